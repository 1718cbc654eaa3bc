//! `pqmesh study`. The studies' figures are tested in the simulator.

use serde_json::{Value, json};

use crate::output::{assert_contains, number, row_where, table, text};
use crate::user::{User, repository, words};

/// The path of a small model that has settings for every study.
fn study_model() -> String {
    repository("tests/fixtures/v0.1/studies.toml")
        .display()
        .to_string()
}

#[test]
fn each_listed_study_gives_a_sentence_and_alone_gives_what_all_does() {
    let user = User::new();
    let options = "--profile paper --days 10 --algorithms ML-DSA-65";

    let listed = user.rows(&["study"], "studies");
    assert_eq!(listed.len(), 19);

    let all = user.json(&words(&format!("study all {options}")));
    let sentences = table(&all, "summary");
    assert_eq!(sentences.len(), listed.len());

    for study in &listed {
        let line = format!("study {} {options} --threads 1", text(study, "name"));
        let alone = user.json(&words(&line));

        let mut tables = alone["tables"].as_object().unwrap().clone();
        let summary = tables.remove("summary").unwrap();
        assert!(sentences.contains(&summary[0]), "{study}");
        assert!(!tables.is_empty(), "{study}");
        for (name, rows) in &tables {
            assert_eq!(all["tables"][name], *rows, "{study}");
        }
    }
}

/// The columns that `simulate` and the dilution study share.
fn shared_figures(rows: &[Value]) -> Vec<Value> {
    rows.iter()
        .map(|row| json!([row["route"], row["p99_ms"], row["cdi"]]))
        .collect()
}

#[test]
fn a_study_sees_the_very_run_that_simulate_prints() {
    let user = User::new();
    let options = "--profile paper-milan --days 10 --seed 7 --hsm pcie";

    let simulated = user.rows(&words(&format!("simulate {options}")), "latency");
    let studied = user.json(&words(&format!("study dilution {options}")));

    assert_eq!(
        shared_figures(table(&studied, "dilution")),
        shared_figures(&simulated)
    );
    assert_contains(&studied["warnings"].to_string(), "borrowed");
}

#[test]
fn sizes_are_the_libraries_own_and_a_carrier_rules_out_what_it_cannot_hold() {
    let user = User::new();
    let model = study_model();
    let options = ["--profile", "paper", "--model", &model];

    let sizes = user.rows(&[&["study", "sizes"], &options[..]].concat(), "sizes");
    for (algorithm, key, signature, fits) in [
        ("Ed25519", 32, 64, true),
        ("Falcon-512", 897, 752, true),
        ("ML-DSA-65", 1952, 3309, false),
        ("ML-DSA-65+ECDSA-P256", 1952 + 65, 3309 + 72, false),
    ] {
        let row = row_where(&sizes, "algorithm", algorithm);
        assert_eq!(row["public_key_bytes"], key, "{row}");
        assert_eq!(row["signature_bytes"], signature, "{row}");
        assert_eq!(row["fits"], fits, "{row}");
    }

    let recommend = [&["study", "recommend"], &options[..], &["--days", "5"]].concat();
    let ranking = user.rows(&recommend, "recommend");
    assert_eq!(ranking[0]["algorithm"], "ML-DSA-44");
    let largest = row_where(&ranking, "algorithm", "ML-DSA-87");
    assert_eq!(largest["reasons"], "too large for card");
}

#[test]
fn stored_round_trips_and_platforms_reach_the_studies() {
    let user = User::new();
    let round_trips = "source,target,source_city,target_city,mean_ms,sd_ms\na,b,Far,Near,90,3\n";
    let timings = "platform,algorithm,operation,mean_ms,p99_ms\nbox,ML-DSA-65,sign,2,5\n";
    user.write("rtt.csv", round_trips);
    user.write("hsm.csv", timings);
    user.ok(&["import", "rtt.csv", "hsm.csv"]);

    let study = words("study all --days 5 --network measured");
    let all = user.json(&[&study[..], &["--model", &study_model()]].concat());

    let link = row_where(table(&all, "network_rtt"), "link", "Far-hub");
    assert_eq!(link["ratio"], 1.5);

    let platform = row_where(table(&all, "dilution_platforms"), "platform", "box");
    assert!((number(platform, "sign_p99_us") - 5000.0).abs() < 0.01);
    assert_eq!(platform["baseline_borrowed"], true);

    let queue = row_where(table(&all, "queue"), "algorithm", "ML-DSA-65");
    assert_eq!(queue["sign_ms"], 2.0);
}

#[test]
fn what_cannot_be_studied_is_refused_with_the_reason() {
    let user = User::new();

    for (status, line, cause) in [
        (2, "study tials", r#"did you mean "tails""#),
        (2, "study hndl --quantum-year 99999", "quantum_year"),
        (1, "study cost --model sepa-instant", "no studies.cost"),
        (1, "study tails --route RITS", "whole days"),
    ] {
        assert_contains(&user.fails(status, &words(line)), cause);
    }

    let hndl = words("study hndl --model sepa-instant --quantum-year 2028");
    let exposed = user.rows(&hndl, "hndl_arrivals");
    assert_eq!(
        exposed[0]["exposed_records"],
        (3_000_000u64 + 3_750_000) * 365
    );
}

#[test]
fn every_figure_that_differs_from_the_papers_has_a_reason() {
    let figures = User::new().rows(&words("study paper --profile paper"), "paper");

    let differing: Vec<_> = figures
        .iter()
        .filter(|row| row["matches"] == false)
        .collect();
    assert!(!differing.is_empty());
    for figure in differing {
        assert!(figure["explanation"].is_string(), "{figure}");
    }
}
