//! The output of benchmark harnesses. In `tests/tools`, that of Google Benchmark, `bssl`, `mtr` and
//! OpenSSL is from the tools themselves, and the rest is written after their formats.

use crate::{dataset, find, links, refusal, timings, timings_with, warnings};

fn output(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/tools/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn google_benchmarks_repetitions_count_and_its_aggregates_and_failures_do_not() {
    assert_eq!(
        timings(&output("google-benchmark-1.7.txt")),
        [
            "google-benchmark (1024) ML-DSA-65 sign 466 x60",
            "google-benchmark Falcon-512 verify 163.58 x20",
            "google-benchmark Falcon-512 verify 163.24 x20",
            "google-benchmark Falcon-512 verify 163.55 x20",
        ]
    );

    let aggregates = "BM_Ed448_Sign_mean  300 us  300 us  5\nBM_Ed448_Sign_stddev  2 us  2 us  5\n";
    assert_eq!(timings(aggregates), ["google-benchmark Ed448 sign 300"]);
}

#[test]
fn google_benchmarks_time_on_several_threads_is_that_of_one_operation_in_every_version() {
    // Each operation sleeps for 400 µs. Version 1.7 reports 118 µs on four threads.
    for file in ["google-benchmark-1.7.json", "google-benchmark-1.9.json"] {
        let dataset = dataset(output(file));
        let on_four = &dataset.crypto[1];

        assert_eq!(on_four.key.concurrency, 4);
        assert!(
            (400e3..900e3).contains(&on_four.latency.mean_ns()),
            "{file}"
        );
    }
    assert!(warnings(&output("google-benchmark-1.7.txt")).contains("--benchmark_format=json"));
    assert!(refusal(&output("google-benchmark-1.9.json")[..400]).contains("cut short"));
}

#[test]
fn go_keeps_packages_apart_and_corrects_parallel_benchmarks() {
    let log = "pkg: crypto/ed25519\nBenchmarkSigning-8  \t 50000\t 20000 ns/op\n\
        BenchmarkSignParallel-8 \t 400000\t 3000 ns/op\n\
        pkg: a/fast\nBenchmarkVerify/ML-DSA-65 \t 9000\t 100000 ns/op\n\
        pkg: a/slow\nBenchmarkVerify/ML-DSA-65 \t 3000\t 300000 ns/op\n";
    assert_eq!(
        timings(log),
        [
            "go Ed25519 sign 20 x50000",
            "go (Parallel) Ed25519 sign 24 x400000",
            "go (a/fast) ML-DSA-65 verify 100 x9000",
            "go (a/slow) ML-DSA-65 verify 300 x3000",
        ]
    );
}

#[test]
fn a_benchmark_without_an_algorithm_needs_the_option() {
    let log = "BenchmarkSign-4 100 250000 ns/op\nBenchmarkSignVerify-4 100 350000 ns/op\n";
    assert!(refusal(log).contains("--algorithm"));

    let given = timings_with(log, |options| {
        options.algorithm = Some("mldsa44".to_owned().into())
    });
    assert_eq!(given, ["go ML-DSA-44 sign 250 x100"]);
}

#[test]
fn criterion_is_read_in_each_of_its_formats() {
    assert_eq!(
        timings(&output("criterion.txt")),
        [
            "criterion Falcon-512 sign 250",
            "criterion (a portable build) ML-DSA-65 sign 1250",
            "criterion Ed25519 verify 45.5",
        ]
    );
}

#[test]
fn jmh_gives_its_best_mode_and_a_throughput_for_each_thread() {
    let console = output("jmh-console.txt");
    assert_eq!(
        timings(&console),
        [
            "jmh ML-DSA-65 verify 200",
            "jmh ML-DSA-65 sign 700 x14000",
            "jmh Ed25519 keygen 50",
        ]
    );

    let figures = find(&dataset(&console), "ML-DSA-65 sign").latency.figures();
    assert_eq!((figures.sd_ns, figures.p99_ns), (None, Some(2.2e6)));
    assert_eq!(timings(&output("jmh.json")), ["jmh Dilithium3 sign 500"]);
}

#[test]
fn bssls_names_are_read() {
    let real = timings(&output("bssl.txt"));
    assert_eq!(real[0], "bssl ECDSA-P256 sign 197.78 x6000");
    assert_eq!(real[6], "bssl X25519 decaps 225.96 x5000");

    let log = "Did 2000 MLDSA sign (randomized) operations in 1000000us (2000.0 ops/sec)\n\
        Did 9000 ML-KEM-768 generate + decap operations in 1000000us (9000.0 ops/sec)\n\
        Did 40000 RSA 2048 verify (same key) operations in 1000000us (40000.0 ops/sec)\n\
        Did 25000 RSA 2048 verify (fresh key) operations in 1000000us (25000.0 ops/sec)\n\
        Did 90000 SHA-256 (16 bytes) operations in 1000000us (90000.0 ops/sec): 1.4 MB/s\n";
    assert_eq!(
        timings(log),
        [
            "bssl ML-DSA-65 sign 500 x2000",
            "bssl RSA-2048 verify 25 x40000",
            "bssl (fresh key) RSA-2048 verify 40 x25000",
        ]
    );
}

#[test]
fn wolfssl_is_read_from_the_figure_with_more_digits() {
    assert_eq!(
        timings(&output("wolfssl.txt")),
        [
            "wolfssl RSA-2048 sign 500 x2000",
            "wolfssl ML-KEM-768 encaps 25 x40000",
            "wolfssl ECDSA-P256 verify 50 x20000",
            "wolfssl Ed25519 sign 20 x50000",
            "wolfssl Falcon-1024 sign 30000000 x2",
        ]
    );
}

#[test]
fn openssl_4_names_its_curves_and_numbers_its_lines_anew() {
    let table = timings(&output("openssl-4.0.txt"));
    assert_eq!(table[0], "openssl ECDSA-P256 sign 26.2");
    assert_eq!(table[2], "openssl Ed25519 sign 38.67");

    let lines = timings(&output("openssl-4.0-mr.txt"));
    for expected in [
        "openssl Ed25519 sign 39.88",
        "openssl ML-KEM-768 encaps 23.9",
        "openssl ML-DSA-44 sign 850",
    ] {
        assert!(lines.contains(&expected.to_owned()), "{lines:?}");
    }
}

#[test]
fn an_openssl_rate_that_rounds_to_zero_is_read_from_its_time() {
    let log = "keygen signs verify keygens/s sign/s verify/s\n\
        SLH-DSA-SHA2-256s 0.500000s 25.000000s 0.081300s 2.0 0.0 12.3\n";
    let means = Vec::from_iter(dataset(log).crypto.iter().map(|row| row.latency.mean_ns()));
    assert_eq!(means, [0.5e9, 25e9, 81.3e6]);
}

#[test]
fn mtrs_own_reports_are_read() {
    assert_eq!(links(output("mtr.json")), ["127.0.0.1 2/2 0.057"]);
    assert_eq!(links(output("mtr.csv")), ["127.0.0.1 2/2 0.060"]);
}

#[test]
fn a_counter_that_is_not_a_number_does_not_refuse_google_benchmarks_json() {
    let json = output("google-benchmark-1.9.json");
    let with_nan = json.replace("\"threads\":", "\"retries\": NaN, \"threads\":");
    assert_eq!(timings(&with_nan), timings(&json));
}

#[test]
fn jmhs_csv_may_have_been_through_a_spreadsheet() {
    let csv = "UNIT; SCORE; SCORE ERROR (99.9%); MODE; BENCHMARK\n\
        us/op; 20,5; 0,1; avgt; a.Ed25519Bench.sign\nus/op; n/a; ; avgt; a.Ed25519Bench.verify\n";
    assert_eq!(timings(csv), ["jmh Ed25519 sign 20.5"]);
    assert!(warnings(csv).contains("line 3 is skipped"));
}
