//! Tables in the many shapes that people give them.

use pqmesh_import::Times;
use pqmesh_measurement::Operation;

use crate::{dataset, find, links, read, refusal, timings, timings_with, warnings};

#[test]
fn trials_become_one_result_without_warm_ups_failures_and_summaries() {
    let trials = "run,algorithm,warmup,ok,sign_us,cycles\n\
        0,Ed25519,true,true,900,7\n1,Ed25519,false,true,20,8\n2,Ed25519,false,false,1,9\n\
        3,Ed25519,false,true,40,6\nmean,Ed25519,,,30,\n";
    assert_eq!(timings(trials), ["unknown Ed25519 sign 30 x2"]);

    let numbered_under_n = "algorithm,n,sign_us\nEd25519,1,20\nEd25519,2,30\nEd25519,3,70\n";
    assert_eq!(timings(numbered_under_n), ["unknown Ed25519 sign 40 x3"]);
}

#[test]
fn the_scatter_of_repeated_means_is_not_taken_for_that_of_operations() {
    let rates = "algo,repeat,op,ops_per_sec\nML-DSA-65,1,sign,5000\nML-DSA-65,2,sign,4000\n";
    let dataset = dataset(rates);
    let latency = &find(&dataset, "ML-DSA-65 sign").latency;
    assert_eq!(
        (latency.mean_ns(), latency.assumed_cv()),
        (225e3, Some(0.6))
    );
}

#[test]
fn a_column_of_names_that_separates_rows_splits_them() {
    for (heading, first, second) in [
        ("implementation", "ref", "avx2"),
        ("flavour", "unknown (flavour=ref)", "unknown (flavour=avx2)"),
        ("cpu", "unknown (cpu=ref)", "unknown (cpu=avx2)"),
        ("target", "unknown (target=ref)", "unknown (target=avx2)"),
    ] {
        let table = format!(
            "algorithm,{heading},trial,sign_us\n\
             ML-DSA-44,ref,1,500\nML-DSA-44,ref,2,700\nmldsa44,avx2,1,60\nmldsa44,avx2,2,80\n"
        );
        assert_eq!(
            timings(&table),
            [
                format!("{first} ML-DSA-44 sign 600 x2"),
                format!("{second} ML-DSA-44 sign 70 x2")
            ]
        );
    }

    let paths = "target,via,rtt_ms\nb,vpn,30\nb,vpn,32\nb,direct,10\nb,direct,12\n";
    assert_eq!(
        links(paths),
        ["b (via=direct) 2/2 11.000", "b (via=vpn) 2/2 31.000"]
    );
}

#[test]
fn a_column_of_numbers_that_separates_rows_stops_the_import_until_an_option_settles_it() {
    let table = "algorithm,batch,sign_us\nEd25519,1,20\nEd25519,64,40\n";
    assert!(refusal(table).starts_with("file:3: the column \"batch\" is not understood"));

    assert_eq!(
        timings_with(table, |options| options.split_by = vec!["Batch".into()]),
        [
            "unknown (batch=1) Ed25519 sign 20",
            "unknown (batch=64) Ed25519 sign 40"
        ]
    );
    assert_eq!(
        timings_with(table, |options| options.ignored_columns =
            vec!["batch".into()]),
        ["unknown Ed25519 sign 30 x2"]
    );
}

#[test]
fn titles_and_remarks_keep_timings_of_one_thing_apart() {
    let header = "| Algorithm | Sign (us) |\n|---|---|\n";
    let page = format!(
        "## Server\n\n{header}| Ed25519 | 20 |\n| ML-DSA-44 (ref) | 500 |\n\
         | ML-DSA-44 (AVX2) | 90 |\n\n## Board\n\n{header}| Ed25519 | 400 |\n"
    );
    assert_eq!(
        timings(&page),
        [
            "unknown Ed25519 sign 20",
            "unknown (ref) ML-DSA-44 sign 500",
            "unknown (AVX2) ML-DSA-44 sign 90",
            "unknown (2: Board) Ed25519 sign 400"
        ]
    );
}

#[test]
fn a_total_is_divided_and_a_doubtful_time_is_never_taken_in_silence() {
    let table = |heading: &str, ms: u32| {
        format!("algorithm,operation,iterations,{heading}\nML-DSA-65,sign,2000,{ms}\n")
    };
    let divided = ["unknown ML-DSA-65 sign 465 x2000"];

    assert_eq!(timings(&table("total_time_ms", 930)), divided);
    assert!(warnings(&table("elapsed_ms", 930)).contains("--times each"));
    assert!(warnings(&table("time_ms", 1)).contains("--times total"));
    assert!(refusal(table("time_ms", 930)).contains("--times total"));
    assert!(refusal(table("elapsed_ms", 1)).contains("--times each"));
    assert_eq!(
        timings_with(&table("time_ms", 930), |o| o.times = Some(Times::Total)),
        divided
    );

    let uncounted = "algorithm,operation,total_ms\nML-DSA-65,sign,930\n";
    assert!(refusal(uncounted).contains("--iterations"));
    assert_eq!(
        timings_with(uncounted, |o| o.iterations = Some(2000)),
        divided
    );

    let with_rate = "algorithm,operation,duration_s,ops_per_sec\nML-DSA-65,sign,10,2000\n";
    assert_eq!(timings(with_rate), ["unknown ML-DSA-65 sign 500"]);
}

#[test]
fn every_layout_of_one_result_reads_alike() {
    for table in [
        "┌───────────┬───────────┐\n│ Algorithm │ Sign (ms) │\n╞═══════════╪═══════════╡\n\
         │ ML-DSA-65 │      0.25 │\n└───────────┴───────────┘\n",
        "Algorithm    Sign (ms)\n---------    ---------\nML-DSA-65    0.25\n",
        "Algorithm | Signing time\n:-- | --:\n`ML-DSA-65` | **250 µs** (1.2x)\n",
        "| Operation | ML-DSA-65 |\n|-|-|\n| Avg Sign (ms) | 0.25 |\n| Size (bytes) | 3309 |\n",
        "### ML-DSA-65\n\nAll times in microseconds.\n\n\
         | Operation | Mean |\n|-|-|\n| Sign | 250 |\n",
        "Algorithm,Sign (ms),\n,min,mean\nML-DSA-65,0.1,0.25\n",
        "algorithm,key size,operation,avg ms\nML-DSA,65,sign,0.25\n",
        "algorithm,metric,value\nML-DSA-65,sign_time_ms,0.25\nML-DSA-65,sign_std_ms,0.1\n",
        "| | sign ms |\n|-|-|\n| ML-DSA-65 | 0.25 |\n",
        "config,phase,mean_us\nML-DSA-65,sign,250\n",
        "date,ML-DSA-65 sign (ms)\n2026-01-01,0.25\n",
        "algorithm,trial,sign\n,-,ms\nML-DSA-65,1,0.25\n",
        "benchmark,mean_us\nmldsa65_sign,250\nsha256,1\n",
        "algorithm,sign/encaps (ms)\nML-DSA-65,0.25\nTotal,0.25\n",
        "algorithm,pk bytes\nML-DSA-65,1952\n\nalgorithm;sign_us\nML-DSA-65;250\n",
        "algorithm,sign_us\nML-DSA-65,250\n\nscheme,pk,sk\nML-DSA-65,1952,4032\n",
        "Operation,Time (us): mean\nML-DSA-65,\nsign,250\nfullcycle,400\n",
    ] {
        assert_eq!(timings(table), ["unknown ML-DSA-65 sign 250"], "{table}");
    }
}

#[test]
fn a_spread_is_read_in_every_spelling_and_an_interval_is_not() {
    for (heading, cell, sd_ns) in [
        ("sign_ms", "0.5 +/- 0.25", Some(250e3)),
        ("sign", "0.5 ms ± 250 µs", Some(250e3)),
        ("sign", "0.5 (±0.25) ms", Some(250e3)),
        ("sign_ms", "0.5 ± 2%", None),
        ("Sign (ms; mean ± 95% CI)", "0.5 ± 0.01", None),
    ] {
        let dataset = dataset(format!("algorithm,{heading}\nML-DSA-65,{cell}\n"));
        let figures = find(&dataset, "ML-DSA-65 sign").latency.figures();
        assert_eq!((figures.mean_ns, figures.sd_ns), (500e3, sd_ns), "{cell}");
    }
}

#[test]
fn options_supply_what_a_table_does_not_say_and_never_override_it() {
    let bare = "latency\n20\n40\n";
    assert!(refusal(bare).contains("--algorithm"));
    let supplied = timings_with(bare, |options| {
        options.algorithm = Some("Ed25519".to_owned().into());
        options.operation = Some(Operation::Sign);
        options.unit = "us".parse().ok();
    });
    assert_eq!(supplied, ["unknown Ed25519 sign 30 x2"]);

    let whole = timings_with("algorithm,verify_us\nEd448,300\n", |options| {
        options.algorithm = Some("Ed25519".to_owned().into());
        options.operation = Some(Operation::Sign);
        options.unit = "ms".parse().ok();
    });
    assert_eq!(whole, ["unknown Ed448 verify 300"]);
}

#[test]
fn a_row_that_is_no_timing_is_skipped_with_a_warning() {
    for row in [
        "X25519,derive,52",
        "Ed448,sign,",
        "Ed448,sign,FAILED",
        "Ed448,sign,0",
    ] {
        let table = format!("algorithm,operation,mean_us\n{row}\nEd25519,sign,20\n");
        assert_eq!(timings(&table), ["unknown Ed25519 sign 20"]);
        assert!(warnings(&table).contains("line 2 is skipped"), "{row}");
    }
}

#[test]
fn a_figure_a_thousand_times_off_is_imported_with_a_warning() {
    for (unit, is_doubted) in [("ns", true), ("us", false), ("ms", true)] {
        for row in ["ML-DSA-65,300", "ECDSA-P256,25", "SLH-DSA-SHA2-128s,400000"] {
            let warnings = warnings(&format!("algorithm,sign_{unit}\n{row}\n"));
            assert_eq!(warnings.contains("implausible"), is_doubted, "{row} {unit}");
        }
    }
    assert!(warnings("target,mean_s\nb,14\n").contains("implausible"));
}

#[test]
fn each_result_says_where_its_figures_stand() {
    let imported = read("A title\nalgorithm,sign_ms_mean,sign_us_std\nEd448,0.3,20\n").unwrap();
    let trace = &imported.traces[0];

    assert_eq!(
        (trace.line, &*trace.column, &*trace.unit),
        (3, "sign_ms_mean", "ms")
    );
    assert_eq!(trace.others, ["SD: sign_us_std (µs)"]);
}

#[test]
fn a_line_above_a_table_gives_its_message_size() {
    let table = "algorithm,sign_us\nEd25519,20\n";
    let sizes = dataset(format!(
        "Message size: 32 bytes\n{table}\nMessage size: 1 KB\n{table}"
    ));
    let bytes = Vec::from_iter(sizes.crypto.iter().map(|row| row.key.message_bytes));
    assert_eq!(bytes, [Some(32), Some(1024)]);
}

#[test]
fn a_loss_counts_only_if_it_is_known_to_be_in_percent() {
    assert_eq!(
        links("city,sent,loss %,avg_rtt_ms\nPerth,50,2,41\n"),
        ["Perth 49/50 41.000"]
    );
    assert!(warnings("ip,sent,loss,avg_rtt_ms\n192.0.2.1,50,0.5,41\n").contains("are left out"));
}

#[test]
fn a_cell_that_is_neither_a_figure_nor_a_gap_is_left_out_with_a_warning() {
    let table = "algorithm,sign_us,verify_us\nEd25519,FAILED,70\n";
    assert!(warnings(table).contains("line 2: \"FAILED\" under \"sign_us\""));
    assert!(!warnings(&table.replace("FAILED", "n/a")).contains("left out"));
}
