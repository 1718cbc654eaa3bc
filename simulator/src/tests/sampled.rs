//! The sampled engine.

use std::sync::LazyLock;

use pqmesh_measurement::Algorithm;
use pqmesh_profile::Profile;
use pqmesh_table::{Output, Row};

use super::fixtures::{assert_near, lognormal_signer, select};
use crate::sampled::{self, Settings};
use crate::{Configuration, Model, Progress, on_threads, tables};

const SPHINCS: &str = "SPHINCS+-SHA2-128s";

/// The paper's own run, which several tests share.
static PAPER: LazyLock<Output> =
    LazyLock::new(|| simulate(&Model::built_in(), Profile::paper(), &[], 1000));

fn simulate(model: &Model, profile: Profile, algorithms: &[&str], days: u32) -> Output {
    let algorithms: Vec<_> = algorithms.iter().map(|name| name.to_string()).collect();
    let selection = Configuration::select(model, &[profile], &algorithms).unwrap();
    let settings = Settings {
        days,
        ..Settings::default()
    };

    tables::sampled(model, &selection, &settings, &Progress::default()).unwrap()
}

fn simulate_on_threads(threads: usize, algorithms: &[&str]) -> Output {
    on_threads(Some(threads), || {
        Ok(simulate(
            &Model::built_in(),
            Profile::paper(),
            algorithms,
            60,
        ))
    })
    .unwrap()
}

fn row<'a>(output: &'a Output, table: &str, route: &str, algorithm: &str) -> Row<'a> {
    let mut rows = output.table(table).unwrap().iter();
    rows.find(|row| row.text("route") == Some(route) && row.text("algorithm") == Some(algorithm))
        .unwrap()
}

/// Each algorithm of one of the paper's tables, with its figures.
fn published(csv: &str) -> Vec<(&str, Vec<f64>)> {
    let mut rows = Vec::new();
    for line in csv.lines().skip(1) {
        let (algorithm, figures) = line.split_once(',').unwrap();
        let figures = figures.split(',').map(|ms| ms.parse().unwrap()).collect();
        rows.push((algorithm, figures));
    }
    rows
}

#[test]
fn npp_matches_the_papers_table_2() {
    let mut table = published(include_str!("../../tests/paper/table02_npp.csv"));
    table.retain(|(algorithm, _)| *algorithm != SPHINCS);
    assert_eq!(table.len(), 7);

    for (algorithm, figures) in table {
        let ours = row(&PAPER, "latency", "NPP", algorithm);
        assert_near(ours.number("p50_ms"), figures[0], 0.02);
        assert_near(ours.number("p95_ms"), figures[1], 0.01);
        assert_near(ours.number("p99_ms"), figures[2], 0.01);
        assert_eq!(ours.number("payments"), Some(1e7));
        assert_eq!(ours.flag("passes"), Some(true));
    }
}

#[test]
fn rits_and_swift_match_the_papers_tables_12_and_13() {
    for (route, csv) in [
        ("RITS", include_str!("../../tests/paper/table12_rits.csv")),
        ("SWIFT", include_str!("../../tests/paper/table13_swift.csv")),
    ] {
        let table = published(csv);
        assert_eq!(table.len(), 8);

        for (algorithm, figures) in table {
            let ours = row(&PAPER, "latency", route, algorithm);
            assert_near(ours.number("p99_ms"), figures[0], 0.01);
            assert_eq!(ours.number("within_sla"), Some(1.0));
            assert_eq!(ours.flag("passes"), Some(true));
        }
    }
}

#[test]
fn sphincs_saturates_npp_and_gets_no_placeholder() {
    let latency = row(&PAPER, "latency", "NPP", SPHINCS);
    assert_eq!(latency.number("saturated_days"), Some(1000.0));
    assert_eq!(latency.number("within_sla"), Some(0.0));
    assert_eq!(latency.number("p99_ms"), None);
    assert_eq!(latency.number("cdi"), None);

    let verdict = row(&PAPER, "verdict", "NPP", SPHINCS);
    assert_eq!(verdict.text("busiest_pool"), Some("hub"));
    // The busiest 60 minutes, from 10:06, bring 75.07 units' worth of signing and verifying.
    assert_eq!(verdict.number("stable_units"), Some(76.0));
    assert_near(verdict.number("utilisation"), 75.07 / 2.0, 0.001);
}

#[test]
fn a_120_ms_signer_saturates_on_christmas_days_only() {
    let model = Model::built_in();
    let christmas = model.scenario_index("christmas").unwrap();
    let configurations = select(&model, &[lognormal_signer(120.0, 0.1)]).configurations;
    let settings = Settings::default();

    let run = sampled::run(&model, &configurations, &settings, &Progress::default()).unwrap();

    let npp = run.outcome(0, 0).unwrap();
    for (percentiles, &scenario) in npp.daily_ms.iter().zip(&run.scenarios) {
        assert_eq!(percentiles.is_none(), scenario == christmas);
    }
    // 8.2% of 1,000 days, give or take three standard deviations.
    assert!((56..=108).contains(&npp.saturated_days));
    assert!(npp.p99_ms().is_some());
    assert!(npp.within_sla() <= 1.0 - f64::from(npp.saturated_days) / 1000.0);
}

#[test]
fn a_20_ms_signer_passes_the_papers_pool_and_fails_at_the_hub() {
    let profile = lognormal_signer(20.0, 0.1);

    let output = simulate(&Model::built_in(), profile, &["ML-DSA-65"], 50);

    let latency = row(&output, "latency", "NPP", "ML-DSA-65");
    assert_eq!(latency.flag("saturated"), Some(false));
    assert_eq!(latency.number("within_sla"), Some(1.0));
    assert_eq!(latency.flag("passes"), Some(false));
    assert_eq!(latency.text("busiest_pool"), Some("hub"));
    assert_eq!(latency.number("cdi"), None, "the baseline was not run");

    let mut summary = output.summary.iter();
    assert!(summary.any(|line| line.contains("passes with 6 units in every pool")));
}

#[test]
fn the_mean_of_the_drawn_payments_is_the_closed_form_with_its_wait() {
    let mut model = Model::built_in();
    model.set_units(5);
    model.set_hsm("network").unwrap();
    model.overheads.integration_ms = 0.5;
    let selection = Configuration::select(&model, &[Profile::paper()], &[SPHINCS.into()]).unwrap();
    let sphincs = &selection.configurations[0];
    let settings = Settings {
        scenario: Some(0),
        ..Settings::default()
    };

    let days = sampled::payments(&model, sphincs, 0, 0..100, &settings).unwrap();
    let payments = days.iter().flatten().flatten();
    let total_ms: f64 = payments.map(|payment| payment.latency_ms).sum();

    let legs_ms = 2.0 * (0.467 * 0.8 + 0.460 * 9.2 + 0.073 * (0.8 + 9.2 + 5.8) / 3.0);
    let other_links_ms = 2.4 + 8.25;
    let crypto_ms = 4.001 * (279.33 + 0.3);
    let overheads_ms = 4.0 * 3.0;
    let wait_ms = 106.639;
    let expected_ms = legs_ms + other_links_ms + crypto_ms + overheads_ms + wait_ms;
    assert_near(total_ms / 1e6, expected_ms, 0.0005);
}

#[test]
fn results_depend_on_neither_the_threads_nor_the_other_algorithms() {
    let all = simulate_on_threads(1, &[]);
    assert_eq!(all, simulate_on_threads(5, &[]));

    let alone = simulate_on_threads(2, &["Falcon-512"]);
    assert_eq!(
        row(&all, "latency", "NPP", "Falcon-512").number("p99_ms"),
        row(&alone, "latency", "NPP", "Falcon-512").number("p99_ms")
    );
}

#[test]
fn what_a_profile_lacks_is_borrowed_and_marked_or_warned_of() {
    let mut profile = lognormal_signer(1.0, 0.1);
    let sign = profile.timings.values().next().unwrap().clone();
    for name in ["Falcon-512", "RSA-2048"] {
        let mut timing = sign.clone();
        timing.key.algorithm = Algorithm::named(name);
        let key = (timing.key.algorithm.clone(), timing.key.operation);
        profile.timings.insert(key, timing);
    }

    let output = simulate(&Model::built_in(), profile, &[], 2);

    for (algorithm, borrowed) in [
        ("ML-DSA-65", None),
        ("Falcon-512", Some("verify")),
        ("ECDSA-P256", Some("sign, verify")),
    ] {
        let latency = row(&output, "latency", "NPP", algorithm);
        assert_eq!(latency.text("borrowed_operations"), borrowed);
    }

    for row in output.tables[0].iter() {
        assert_ne!(row.text("algorithm"), Some("RSA-2048"));
    }
    let mut warnings = output.warnings.iter();
    assert!(warnings.any(|warning| warning.contains("no verify time for RSA-2048")));
}
