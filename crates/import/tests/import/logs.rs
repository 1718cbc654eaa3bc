//! The logs of liboqs, OpenSSL, ping and fping.

use pqmesh_import as import;
use pqmesh_profile::{Choice, Profile};

use crate::{dataset, find, links, log, mean_us, options, read, refusal};

/// A log up to the first `end`.
fn before(name: &str, end: &str) -> String {
    log(name).split(end).next().unwrap().to_owned()
}

/// A log from the first `start` on.
fn after(name: &str, start: &str) -> String {
    let whole = log(name);
    whole[whole.find(start).unwrap()..].to_owned()
}

/// Replies to ping with these sequence numbers.
fn replies(numbers: &[u32]) -> String {
    numbers
        .iter()
        .map(|n| format!("64 bytes from ::2: icmp_seq={n} ttl=9 time=1.00 ms\n"))
        .collect()
}

#[test]
fn liboqs_runs_merge_by_their_iterations() {
    let dataset = dataset(log("liboqs.txt"));
    let sign = find(&dataset, "ML-DSA-65 sign");
    assert_eq!(
        (sign.latency.count(), sign.latency.mean_ns()),
        (Some(40_000), 125_000.0)
    );

    let within_and_between = (60f64.powi(2) + 0.75 * 0.25 * 100f64.powi(2)).sqrt();
    assert!((sign.latency.figures().sd_ns.unwrap() / 1e3 - within_and_between).abs() < 0.01);
    assert_eq!(
        sign.key.build,
        "0.15.0 OQS_DIST_BUILD CMAKE_BUILD_TYPE=Release"
    );
    assert_eq!(sign.sizes.signature_bytes, Some(3309));

    let others = ["SLH-DSA-SHA2-128s sign", "MAYO-1 sign", "Kyber768 encaps"]
        .map(|what| mean_us(&dataset, what));
    assert_eq!(others, [2e6, 500.0, 25.0]);
}

#[test]
fn every_line_that_gives_no_result_is_listed() {
    let skipped = read(log("liboqs.txt")).unwrap().skipped;
    assert_eq!(
        Vec::from_iter(skipped.iter().map(|skipped| skipped.line)),
        [1, 16, 23]
    );
}

#[test]
fn a_liboqs_row_is_never_given_to_the_algorithm_before() {
    assert!(
        refusal(log("liboqs.txt").replace("MAYO-1   ", "MAYO-1 | noise"))
            .starts_with("file:22: no row above")
    );
    assert!(refusal(log("liboqs.txt").replace("100.000", "1O0.000")).starts_with("file:15: "));
}

#[test]
fn a_log_that_has_grown_keeps_the_ids_of_its_old_runs() {
    let whole = log("liboqs.txt");
    let before_last_configuration = &whole[..whole.rfind("Configuration").unwrap()];
    let old = read(before_last_configuration).unwrap();
    let new = read(&whole).unwrap();
    assert_eq!(old.records, new.records[..5]);
    assert_ne!(old.id, new.id);
}

#[test]
fn openssl_times_come_from_the_rates() {
    let old = dataset(log("openssl-1.0.txt"));
    let new = dataset(log("openssl-3.5.txt"));
    assert_eq!(
        ["RSA-2048 sign", "ECDSA-P256 sign"].map(|what| mean_us(&old, what)),
        [1250.0, 40.0]
    );

    let wanted = [
        "RSA-2048 sign",
        "RSA-2048 verify",
        "X25519 decaps",
        "ML-KEM-768 encaps",
        "SLH-DSA-SHA2-128s sign",
    ];
    assert_eq!(
        wanted.map(|what| mean_us(&new, what)),
        [500.0, 20.0, 25.0, 20.0, 400_000.0]
    );

    let assumed =
        ["ML-DSA-65 sign", "ML-DSA-65 verify"].map(|what| find(&new, what).latency.assumed_cv());
    assert_eq!(assumed, [Some(0.6), Some(0.1)]);
    assert_eq!(find(&new, "ML-DSA-65 sign").key.build, "3.5.0 -O3");
}

#[test]
fn rates_summed_over_processes_are_corrected_and_still_make_a_profile() {
    let both = dataset(log("openssl-mr.txt"));
    let wanted = [
        "ECDSA-P256 sign",
        "RSA-2048 sign",
        "Ed25519 verify",
        "ML-DSA-44 sign",
    ];
    assert_eq!(
        wanted.map(|what| mean_us(&both, what)),
        [50.0, 500.0, 100.0, 500.0]
    );
    assert_eq!(find(&both, "ECDSA-P256 sign").key.concurrency, 2);
    assert_eq!(
        Profile::named("box", &both, &Choice::default())
            .unwrap()
            .signatures()
            .len(),
        5
    );

    let mut told = options();
    told.processes = Some(4);
    let bare = import::read("file", &b"+F4:3:256:40000.000000:16000.000000\n"[..], &told).unwrap();
    assert_eq!(
        mean_us(&bare.records.into_iter().collect(), "ECDSA-P256 sign"),
        100.0
    );
}

#[test]
fn machine_readable_lines_hold_seconds_in_openssl_1_0_and_no_names_for_kems() {
    assert_eq!(
        mean_us(&dataset("+F2:2:2048:0.001250:0.000040\n"), "RSA-2048 sign"),
        1250.0
    );
    assert!(refusal("+F9:0:25000.0:50000.0:32000.0\n").contains("2>&1"));
}

#[test]
fn the_first_reply_counts_and_a_routers_refusal_is_a_loss() {
    assert_eq!(links(log("ping-iputils.txt")), ["hub.example 2/4 11.500"]);
    assert_eq!(links(log("ping-macos.txt")), ["hub.example 2/4 11.500"]);
    assert_eq!(links(log("ping-windows.txt")), ["hub.example 2/4 1.250"]);
    assert_eq!(
        links(log("fping.txt")),
        ["192.0.2.9 0/3 -", "hub.example 2/3 11.500"]
    );

    for name in ["ping-iputils.txt", "fping.txt"] {
        assert_eq!(
            dataset(log(name)).links.last().unwrap().rtt.duplicates,
            Some(1)
        );
    }
}

#[test]
fn a_log_cut_short_counts_by_its_sequence_numbers() {
    assert_eq!(
        links(before("ping-iputils.txt", "---")),
        ["hub.example 2/4 11.500"]
    );
    assert_eq!(
        links(before("ping-macos.txt", "3.000 ms")),
        ["hub.example 1/3 10.000"]
    );
    assert_eq!(
        links(before("ping-windows.txt", "Ping stat")),
        ["hub.example 2/4 1.250"]
    );
    assert_eq!(
        links(before("fping.txt", "\n\n")),
        ["192.0.2.9 0/1 -", "hub.example 2/3 11.500"]
    );
}

#[test]
fn a_summary_alone_gives_its_figures() {
    assert_eq!(
        links(after("ping-macos.txt", "---")),
        ["hub.example 2/4 11.500"]
    );
    assert_eq!(
        links(after("ping-windows.txt", "Ping stat")),
        ["192.0.2.1 3/4 1.000"]
    );
    assert_eq!(
        links("a : xmt/rcv/%loss = 4/3/25%, min/avg/max = 1.00/2.00/4.00\n"),
        ["a 3/4 2.000"]
    );
}

#[test]
fn sequence_numbers_wrap_and_filtered_runs_start_again() {
    assert_eq!(
        links(replies(&[1, 30_000, 60_000, 65_535, 0, 1, 3, 2])),
        ["::2 8/65539 1.000"]
    );
    assert_eq!(links(replies(&[1, 2, 3, 1, 2, 1])), ["::2 6/6 1.000"]);
}

#[test]
fn a_reply_without_its_unit_is_refused_rather_than_lost() {
    assert!(
        refusal(log("ping-macos.txt").replacen("10.000 ms", "10.000", 1)).starts_with("file:2: ")
    );
}

#[test]
fn a_terminal_session_gives_the_results_of_every_tool_in_it() {
    let names = [
        "liboqs.txt",
        "openssl-3.5.txt",
        "ping-windows.txt",
        "fping.txt",
        "ping-macos.txt",
    ];
    let apart: usize = names
        .iter()
        .map(|name| read(log(name)).unwrap().records.len())
        .sum();
    assert_eq!(read(names.map(log).concat()).unwrap().records.len(), apart);
}

#[test]
fn the_way_of_saving_does_not_change_the_id() {
    for name in [
        "liboqs.txt",
        "openssl-3.5.txt",
        "ping-windows.txt",
        "fping.txt",
        "figures.csv",
    ] {
        let clean = log(name);
        let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
        let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let coloured = String::from_iter(
            clean
                .lines()
                .map(|line| format!("  \x1b[32m{line}\x1b[0m \n\n")),
        );

        for saved in [windows.into_bytes(), utf16, coloured.into_bytes()] {
            assert_eq!(read(saved).unwrap().id, read(&clean).unwrap().id, "{name}");
        }
    }
}
