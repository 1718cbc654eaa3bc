//! `pqmesh compare` on made-up campaigns.

mod builds;
mod gate;

use std::sync::Arc;

use pqmesh_collector::store::Store;
use pqmesh_measurement::{
    Algorithm, Body, Distribution, Histogram, Host, Key, Measurement, Operation, Origin, Record,
    build,
};
use serde_json::json;

use crate::output::{assert_contains, number, table};
use crate::user::{User, words};

/// A thousand ML-DSA-65 signatures, half of them 10% below the mean and half 10% above.
fn signing(provider: &str, mean_us: u64) -> Measurement {
    let key = Key::new(provider, Algorithm::named("ML-DSA-65"), Operation::Sign);
    let samples_ns = [mean_us * 900, mean_us * 1100].repeat(500);
    let latency = Distribution::Histogram(Histogram::of(samples_ns).unwrap());

    let mut measurement = Measurement::new(key, latency);
    measurement.conditions.contended_share = Some(0.0);
    measurement
}

/// Three runs of one build that differ by 1 µs, for both signing and verifying.
fn runs_of(provider: &str, build: &str, mean_us: u64) -> Vec<Body> {
    let mut runs = Vec::new();
    for operation in [Operation::Sign, Operation::Verify] {
        for mean_us in mean_us - 1..=mean_us + 1 {
            let mut run = signing(provider, mean_us);
            run.key.operation = operation;
            run.key.build = build.into();
            runs.push(Body::Crypto(run));
        }
    }
    runs
}

/// Stores one campaign of ML-DSA-65 signing, with a run for each mean.
fn store(user: &User, campaign: &str, [platform, provider, kernel]: [&str; 3], means_us: &[u64]) {
    let runs = means_us.iter().map(|&mean_us| signing(provider, mean_us));
    store_results(
        user,
        campaign,
        [platform, kernel],
        runs.map(Body::Crypto).collect(),
    );
}

fn store_results(user: &User, campaign: &str, [platform, kernel]: [&str; 2], results: Vec<Body>) {
    std::fs::create_dir_all(user.path("pqmesh-data")).unwrap();
    let mut store = Store::open(&user.path("pqmesh-data").join(Store::FILE)).unwrap();

    // Each campaign is later than those stored before it.
    let time_ms = store.stored_campaigns().unwrap().len() as i64 + 1;
    let host = build!(Host {
        kernel: kernel.into(),
        ..Host::default()
    });
    let origin = Arc::new(build!(Origin {
        node: "node".into(),
        platform: platform.into(),
        host,
        ..Origin::default()
    }));

    let mut records = Vec::new();
    for (run, body) in (1..).zip(results) {
        let id = format!("{campaign}-{run}");
        let mut record = Record::new(id, origin.clone(), body);
        record.campaign = Some(campaign.to_owned());
        record.run = run;
        record.time_ms = time_ms;
        records.push(record);
    }
    store.add(&records).unwrap();
}

#[test]
fn a_slowdown_fails_the_check_only_if_its_whole_interval_is_above_the_limit() {
    let user = User::new();
    store(&user, "monday", ["box", "liboqs", "6.1"], &[99, 100, 101]);
    store(
        &user,
        "tuesday",
        ["box", "liboqs", "6.12"],
        &[114, 115, 116],
    );

    let output = user.json(&["compare", "previous", "latest"]);
    let row = &table(&output, "comparison")[0];
    assert!((number(row, "ratio") - 1.15).abs() < 1e-9, "{row}");
    assert_eq!(row["verdict"], "slower");
    assert_eq!(
        table(&output, "provenance"),
        [json!({"fact": "kernel", "a": "6.1", "b": "6.12"})]
    );
    assert_eq!(output["warnings"], json!([]));

    let failed = user.run(&["compare", "mon", "tue", "--fail-above", "10%"]);
    assert_contains(&failed.stdout, "1.15");
    assert_contains(&failed.failure(3), "ML-DSA-65 sign");

    user.ok(&["compare", "mon", "tue", "--fail-above", "14%"]);
    user.ok(&["compare", "tue", "mon", "--fail-above", "0%"]);
}

#[test]
fn platforms_and_providers_compare_like_with_like_and_a_single_run_is_warned_of() {
    let user = User::new();
    store(&user, "c1", ["old", "liboqs", ""], &[200]);
    store(&user, "c2", ["new", "liboqs", ""], &[100]);
    store(&user, "c3", ["new", "aws-lc-rs", ""], &[25]);

    for (a, b, ratio) in [("old", "new", 0.5), ("liboqs", "aws-lc-rs", 0.25)] {
        let output = user.json(&["compare", a, b]);

        let [row] = table(&output, "comparison") else {
            panic!("{output}")
        };
        assert!((number(row, "ratio") - ratio).abs() < 1e-9, "{row}");
        assert_eq!(row["verdict"], "faster");

        let warnings = output["warnings"].to_string();
        assert_contains(&warnings, "single run");
        assert_contains(&warnings, "left out");
    }
}

#[test]
fn sides_that_cannot_be_compared_are_refused_with_the_cause() {
    let user = User::new();
    assert_contains(&user.fails(2, &["compare", "a", "b"]), "there are none");

    store(&user, "c1", ["box", "liboqs", ""], &[100]);
    store(&user, "c2", ["box", "aws-lc-rs", ""], &[100]);

    for (line, cause) in [
        ("compare libqos aws-lc-rs", "did you mean \"liboqs\""),
        ("compare box liboqs", "not of one kind"),
        ("compare c2 latest", "the same results"),
        ("compare c latest", "several ways"),
        ("compare c1 c2 --fail-above 0.1", "such as 10%"),
    ] {
        assert_contains(&user.fails(2, &words(line)), cause);
    }
}
