//! Files in the shapes that people publish. Their names and figures are made up, and
//! `published.tsv` has the model-read value of some results of each.

use pqmesh_import::{self as import, Imported};
use pqmesh_measurement::{Algorithm, Body, Record};
use pqmesh_profile::{Choice, Dataset, Profile};

use crate::{dataset, find, links, options, refusal};

pub(crate) fn published(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/published");
    std::fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

fn imported(name: &str) -> Imported {
    let mut options = options();
    if name.starts_with("no-algorithm") {
        options.algorithm = Some(Algorithm::named("ML-DSA-44"));
    }
    import::read(name, published(name).as_bytes(), &options).unwrap()
}

/// A record's mean in microseconds, if it is of that algorithm or target and that operation.
fn mean_us_if(record: &Record, name: &str, operation: &str) -> Option<f64> {
    let latency = match &record.body {
        Body::Crypto(timing) if timing.key.algorithm == Algorithm::named(name) => {
            Some(&timing.latency).filter(|_| timing.key.operation.name() == operation)
        }
        Body::Rtt(rtt) if rtt.target == name => rtt.latency.as_ref(),
        _ => None,
    };
    Some(latency?.mean_ns() / 1e3)
}

#[test]
fn each_file_gives_its_expected_values() {
    for row in include_str!("../published.tsv").lines().skip(1) {
        let [file, _, name, operation, mean_us] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row} has not five cells");
        };
        let expected: f64 = mean_us.parse().unwrap();

        let records = imported(file).records;
        let means = Vec::from_iter(
            records
                .iter()
                .filter_map(|r| mean_us_if(r, name, operation)),
        );
        assert!(
            means.iter().any(|mean| (mean - expected).abs() < 1e-3),
            "{row}: {means:?}"
        );
    }
}

#[test]
fn counts_and_spreads_are_kept() {
    for (file, what, count, sd_ns) in [
        (
            "liboqs-as-csv.csv",
            "ML-DSA-65 sign",
            Some(12_000),
            Some(151_300.0),
        ),
        (
            "statistic-suffix.csv",
            "ML-DSA-87 sign",
            None,
            Some(380_000.0),
        ),
        ("plus-minus.csv", "ML-DSA-65 sign", None, Some(310_000.0)),
        ("total-time.csv", "ML-DSA-65 sign", Some(2000), None),
        ("wolfssl.txt", "ML-DSA-65 sign", Some(3200), None),
        ("bssl.txt", "ML-DSA-65 sign", Some(2500), None),
        ("go-bench.txt", "ML-DSA-65 sign", Some(2400), None),
        ("google-benchmark.json", "ML-DSA-44 sign", Some(1500), None),
        ("jmh.csv", "ML-DSA-65 sign", None, None),
    ] {
        let figures = find(&dataset(published(file)), what).latency.figures();
        assert_eq!((figures.count, figures.sd_ns), (count, sd_ns), "{file}");
    }

    let trials = dataset(published("trial-rows.csv"));
    assert_eq!(find(&trials, "ML-DSA-65 sign").latency.count(), Some(5));
}

#[test]
fn losses_are_kept() {
    for (file, expected) in [
        (
            "ping-linux-translated-loss.txt",
            &["192.0.2.14 3/6 21.700"][..],
        ),
        (
            "ping-translated-two-hosts.txt",
            &["192.0.2.21 2/2 4.300", "192.0.2.22 2/3 141.000"],
        ),
        (
            "ping-windows-translated-loss.txt",
            &["192.0.2.33 2/4 26.000"],
        ),
        ("ping-other-script.txt", &["192.0.2.50 2/3 43.000"]),
        ("psping.txt", &["192.0.2.60 3/3 12.500"]),
        ("mtr.txt", &["192.0.2.70 49/50 15.200"]),
    ] {
        assert_eq!(links(published(file)), expected);
    }
}

#[test]
fn hosts_are_platforms_and_the_profile_takes_the_usual_message_size() {
    let hosts: Dataset = imported("split-column.csv").records.into_iter().collect();
    assert_eq!(hosts.platforms(), ["big-server", "small-board"]);

    let sizes = dataset(published("message-size.csv"));
    let profile = Profile::named("box", &sizes, &Choice::default()).unwrap();
    let means = Vec::from_iter(profile.timings.values().map(|t| t.latency.mean_ns()));
    assert_eq!(means, [520_000.0, 160_000.0]);
}

#[test]
fn a_matrix_is_read_from_row_to_column_between_cities() {
    let links = dataset(published("matrix.md")).links;
    let from_perth = &links[2];

    assert_eq!(links.len(), 6);
    assert_eq!(from_perth.origin.labels["city"], "Perth");
    assert_eq!(from_perth.rtt.target_labels["city"], "Melbourne");
    assert_eq!(from_perth.rtt.latency.as_ref().unwrap().mean_ns(), 42e6);
    assert!(refusal(published("matrix.md").replace(" in ms", "")).contains("--unit"));
}

#[test]
fn an_algorithm_in_the_files_name_is_suggested_and_not_taken() {
    let name = "no-algorithm-ML-DSA-44.csv";
    let error = import::read(name, published(name).as_bytes(), &options()).unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("suggests --algorithm ML-DSA-44")
    );
}
