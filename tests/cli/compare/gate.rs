//! `compare --fail-above` passes nothing in silence.

use pqmesh_measurement::{Algorithm, Body, Gap};

use super::{runs_of, signing, store, store_results};
use crate::output::{assert_contains, column, number, row_where, table};
use crate::user::{User, words};

const GATE: &str = "compare previous latest --fail-above 10%";

fn gate_with(options: &'static str) -> Vec<&'static str> {
    [words(GATE), words(options)].concat()
}

/// A baseline of two libraries at 100 µs, and then a campaign with these results.
fn user_with(latest: &[Vec<Body>]) -> User {
    let user = User::new();
    let baseline = [runs_of("openssl", "OpenSSL 3.0.19", 100), aws_lc()];
    store_results(&user, "monday", ["box", ""], baseline.concat());
    store_results(&user, "tuesday", ["box", ""], latest.concat());
    user
}

fn aws_lc() -> Vec<Body> {
    runs_of("aws-lc-rs", "AWS-LC 5.16.0", 100)
}

fn openssl_gap() -> Vec<Body> {
    vec![Body::Gap(Gap {
        subject: "ML-DSA-65 (openssl)".into(),
        reason: "the worker crashed".into(),
        remedy: "try another build".into(),
    })]
}

#[test]
fn a_library_whose_build_changed_is_compared_beside_one_that_did_not() {
    let user = user_with(&[runs_of("openssl", "OpenSSL 3.5.9", 800), aws_lc()]);

    let error = user.fails(3, &words(GATE));
    assert_contains(&error, "slower for openssl ML-DSA-65 sign");

    let output = user.json(&words("compare previous latest"));
    let row = row_where(table(&output, "comparison"), "provider_a", "openssl");
    assert!((number(row, "ratio") - 8.0).abs() < 1e-9, "{row}");
    assert_eq!(row["build_changed"], true);
    assert_eq!(
        output["warnings"][0],
        "the build of openssl changed: A has 3.0.19, and B has 3.5.9"
    );

    user.ok(&gate_with("--providers aws-lc-rs --strict"));
    user.fails(3, &gate_with("--providers openssl"));
    user.fails(2, &gate_with("--providers opensl"));
}

#[test]
fn every_row_that_is_left_out_is_named() {
    let algorithms = [
        "ML-DSA-44",
        "ML-DSA-87",
        "Falcon-512",
        "Ed25519",
        "RSA-2048",
    ];
    let new_rows = algorithms.map(|name| {
        let mut run = signing("liboqs", 100);
        run.key.algorithm = Algorithm::named(name);
        Body::Crypto(run)
    });
    let user = user_with(&[aws_lc(), new_rows.into()]);

    let output = user.json(&words(GATE));

    let warnings = output["warnings"].to_string();
    assert_contains(
        &warnings,
        "openssl ML-DSA-65 sign, openssl ML-DSA-65 verify",
    );
    for name in algorithms {
        assert_contains(&warnings, &format!("liboqs {name} sign"));
    }
    assert_eq!(table(&output, "left_out").len(), 7);

    for options in ["--strict", "--providers openssl,aws-lc-rs"] {
        assert_contains(&user.fails(1, &gate_with(options)), "cannot check openssl");
    }
}

#[test]
fn a_library_that_could_not_be_measured_does_not_pass() {
    let user = user_with(&[aws_lc(), openssl_gap()]);

    let outcome = user.run(&words(GATE));

    assert_contains(&outcome.stdout, "the worker crashed");
    assert_contains(&outcome.failure(1), "cannot check openssl ML-DSA-65 sign");
    user.ok(&gate_with("--providers aws-lc-rs"));
}

#[test]
fn another_library_does_not_stand_in_for_one_that_failed() {
    let user = User::new();
    store(&user, "monday", ["box", "openssl", ""], &[99, 100, 101]);
    store_results(
        &user,
        "tuesday",
        ["box", ""],
        [aws_lc(), openssl_gap()].concat(),
    );

    user.fails(1, &words(GATE));
}

#[test]
fn a_latest_campaign_that_measured_nothing_is_not_skipped() {
    let user = user_with(&[aws_lc()]);
    store_results(&user, "wednesday", ["box", ""], openssl_gap());

    assert_contains(&user.fails(1, &words(GATE)), "no measurement in common");
}

#[test]
fn a_row_whose_interval_holds_the_limit_is_undecided() {
    let user = User::new();
    store(&user, "monday", ["box", "liboqs", ""], &[99, 100, 101]);
    store(&user, "tuesday", ["box", "liboqs", ""], &[105, 120, 135]);

    let output = user.json(&words(GATE));

    assert_eq!(column(table(&output, "comparison"), "gate"), ["undecided"]);
    assert_contains(
        &output["warnings"].to_string(),
        "liboqs ML-DSA-65 sign: undecided",
    );
    assert_contains(&user.fails(1, &gate_with("--strict")), "cannot rule out");
}

#[test]
fn a_ratio_above_the_limit_does_not_pass_for_want_of_an_interval() {
    let user = User::new();
    let times = "platform,algorithm,operation,mean_us,sd_us,samples
a,ML-DSA-65,sign,100,,
b,ML-DSA-65,sign,800,,
a,ML-DSA-65,verify,50,5,1000
b,ML-DSA-65,verify,50,5,1000
";
    user.write("times.csv", times);
    user.ok(&["import", "times.csv"]);

    let error = user.fails(1, &words("compare a b --fail-above 10%"));

    assert_contains(&error, "ML-DSA-65 sign: the ratio is above the limit");
}
