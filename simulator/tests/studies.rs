//! The studies, against the paper's figures and against values worked out by hand.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use pqmesh_measurement::{Algorithm, Distribution, Histogram, Operation};
use pqmesh_profile::{Dataset, Profile};
use pqmesh_simulator::studies::{self, Finding, Inputs};
use pqmesh_simulator::{Model, Progress};
use pqmesh_table::{Cell, Output, Row};

const SPHINCS: &str = "SPHINCS+-SHA2-128s";
const ISLANDS: &str = include_str!("../../tests/fixtures/v0.1/studies.toml");

/// Every study of the paper's model and profile.
static PAPER: LazyLock<Output> =
    LazyLock::new(|| study_all(&Model::built_in(), &[Profile::paper()], 100));

fn findings(model: &Model, profiles: &[Profile], days: u32) -> Vec<Finding> {
    let dataset = Dataset::default();
    let mut inputs = Inputs::new(model, profiles, &dataset);
    inputs.settings.days = days;
    studies::run_all(&inputs, &Progress::default()).unwrap()
}

fn joined(findings: Vec<Finding>) -> Output {
    let mut all = Output::default();
    for finding in findings {
        all.append(finding.output);
    }
    all
}

/// Every study's output in one.
fn study_all(model: &Model, profiles: &[Profile], days: u32) -> Output {
    joined(findings(model, profiles, days))
}

/// A small model that shares no name with the paper's, after replacing each old text with the new.
fn islands(edits: &[(&str, &str)]) -> Model {
    let mut text = ISLANDS.to_owned();
    for (old, new) in edits {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    Model::parse("islands.toml", &text).unwrap()
}

/// The paper's profile, with another signing time for one algorithm.
fn paper_with_signing(algorithm: &str, latency: Distribution) -> Profile {
    let mut profile = Profile::paper();
    let key = (Algorithm::named(algorithm), Operation::Sign);
    profile.timings.get_mut(&key).unwrap().latency = latency;
    profile
}

/// The first row that shows each of those values in some column.
#[track_caller]
fn row<'a>(output: &'a Output, table: &str, values: &[&str]) -> Row<'a> {
    let table = output.table(table).unwrap();
    let position = table.rows.iter().position(|cells| {
        let shown: Vec<_> = cells.iter().map(Cell::to_string).collect();
        values
            .iter()
            .all(|value| shown.iter().any(|text| text == value))
    });
    table.row(position.unwrap_or_else(|| panic!("no row with {values:?}")))
}

/// The p99 of ML-DSA-65 in the first of its rows that shows `key`.
#[track_caller]
fn ml_dsa_p99(output: &Output, table: &str, key: &str) -> f64 {
    row(output, table, &[key, "ML-DSA-65"])
        .number("p99_ms")
        .unwrap()
}

#[track_caller]
fn near(row: Row, column: &str, expected: f64, tolerance: f64) {
    let ours = row.number(column).unwrap();
    assert!(
        (ours - expected).abs() <= tolerance,
        "{column} is {ours}, not {expected}"
    );
}

#[test]
fn the_papers_queue_hours_records_and_cost_are_reproduced() {
    for (algorithm, utilisation) in [
        ("ECDSA-P256", 0.0002),
        ("Falcon-512", 0.0009),
        ("ML-DSA-44", 0.0012),
        ("Falcon-1024", 0.0018),
        ("ML-DSA-65", 0.0019),
        ("ML-DSA-65+ECDSA-P256", 0.0021),
        ("ML-DSA-87", 0.0023),
        (SPHINCS, 1.8855),
    ] {
        near(
            row(&PAPER, "queue", &[algorithm]),
            "utilisation",
            utilisation,
            0.00005,
        );
    }

    near(
        row(&PAPER, "queue_units", &[SPHINCS, "13.5", "5"]),
        "mmc_wait_ms",
        106.639,
        0.001,
    );
    near(
        row(&PAPER, "hourly", &[SPHINCS]),
        "saturated_hours",
        16.0,
        0.0,
    );
    near(
        row(
            &PAPER,
            "dilution_platforms",
            &["paper-icelake", "Falcon-1024"],
        ),
        "ratio",
        0.0145,
        0.00005,
    );

    let arrival = row(&PAPER, "hndl_arrivals", &["2030"]);
    near(arrival, "exposed_records", 9_560_492_450.0, 0.0);
    near(arrival, "low_cost_per_year", 459.0, 0.5);
    near(arrival, "high_cost_per_year", 918.0, 0.5);
    near(row(&PAPER, "cost", &["2026"]), "cost", 21.4e6, 0.05e6);
    near(row(&PAPER, "recommend", &["ML-DSA-65"]), "rank", 1.0, 0.0);
}

#[test]
fn tables_6_and_7_are_met_within_one_percent() {
    for (table, key, published) in [
        ("hsm", "software", [43.4, 43.7, 44.6]),
        ("hsm", "pcie", [45.4, 45.7, 46.6]),
        ("hsm", "network", [51.4, 51.7, 52.6]),
        ("growth", "2026", [43.46, 43.76, 44.61]),
        ("growth", "2027", [43.52, 43.82, 44.70]),
        ("growth", "2028", [43.51, 43.81, 44.68]),
        ("growth", "2029", [43.36, 43.66, 44.52]),
    ] {
        for (algorithm, p99) in ["ECDSA-P256", "Falcon-512", "ML-DSA-65"]
            .into_iter()
            .zip(published)
        {
            near(
                row(&PAPER, table, &[key, algorithm]),
                "p99_ms",
                p99,
                0.01 * p99,
            );
        }
    }

    near(
        row(&PAPER, "growth", &["2029"]),
        "per_day",
        8_032_983.0,
        0.0,
    );
}

#[test]
fn where_the_paper_cannot_be_matched_both_figures_stand_with_the_reason() {
    let units = row(&PAPER, "paper", &["peak_stable_units"]);
    assert_eq!(
        (units.number("published"), units.number("ours")),
        (Some(9.0), Some(17.0))
    );
    assert_eq!(
        (units.flag("matches"), units.text("reason")),
        (Some(false), Some("unstable"))
    );
    near(
        row(&PAPER, "paper", &["unloaded_p99_ms"]),
        "ours",
        1181.0,
        3.0,
    );

    // These inputs have no library's sizes and no mesh. Every other figure must find its row.
    for figure in PAPER
        .table("paper")
        .unwrap()
        .iter()
        .filter(|figure| figure.number("ours").is_none())
    {
        let no_input = matches!(figure.text("table"), Some("sizes" | "network_rtt"));
        assert!(
            no_input || figure.text("reason") == Some("placeholder"),
            "{figure:?}"
        );
    }
}

#[test]
fn the_three_tail_methods_agree_on_one_payment_in_a_million() {
    let peaks = row(&PAPER, "tails_peaks", &["ECDSA-P256"]);
    let level = peaks.number("one_in_1e6_ms").unwrap();
    near(peaks, "samples", 1000.0, 1.0);
    assert!(
        peaks.number("one_in_1e6_low_ms") < Some(level)
            && peaks.number("one_in_1e6_high_ms") > Some(level)
    );

    for table in ["tails", "tails_daily"] {
        let other = row(&PAPER, table, &["ECDSA-P256"]);
        assert!(
            other.number("one_in_1e6_low_ms") < peaks.number("one_in_1e6_high_ms"),
            "{table}"
        );
        assert!(
            other.number("one_in_1e6_high_ms") > peaks.number("one_in_1e6_low_ms"),
            "{table}"
        );
    }
}

#[test]
fn a_configuration_that_saturates_on_some_days_is_marked_and_left_out() {
    // Five a second on a quiet day and ten on a market day: three units of 400 ms keep up only
    // with the first.
    let slow = paper_with_signing(SPHINCS, Distribution::lognormal(400e6, 0.03));
    let output = study_all(&islands(&[]), &[slow], 40);

    assert_eq!(
        row(&output, "stress", &["quiet", SPHINCS]).flag("saturated"),
        Some(false)
    );

    for (table, column) in [
        ("effects", "cohens_d"),
        ("tails", "shape"),
        ("tails_peaks", "shape"),
        ("fit", "ks"),
    ] {
        let left_out = row(&output, table, &[SPHINCS]);
        assert_eq!(
            (left_out.flag("saturated"), left_out.cell(column)),
            (Some(true), &Cell::Null),
            "{table}"
        );
        assert!(
            row(&output, table, &["ML-DSA-65"]).number(column).is_some(),
            "{table}"
        );
    }

    near(
        row(
            &output,
            "variance",
            &["daily p99, without saturated", "algorithm"],
        ),
        "freedom",
        6.0,
        0.0,
    );
    near(
        row(
            &output,
            "variance",
            &["daily p99, with saturated", "algorithm"],
        ),
        "freedom",
        7.0,
        0.0,
    );
    assert!(
        output
            .warnings
            .iter()
            .any(|warning| warning.contains("counts it as 900 ms"))
    );
}

#[test]
fn a_signer_that_only_the_one_pool_keeps_up_with_does_not_pass_and_is_warned_of() {
    // At 20 ms the hub's 268 signatures a second are 5.4 units' worth of work.
    let profiles = [paper_with_signing(
        "ML-DSA-65",
        Distribution::lognormal(20e6, 0.1),
    )];
    let model = Model::built_in();
    let dataset = Dataset::default();
    let mut inputs = Inputs::new(&model, &profiles, &dataset);
    inputs.settings.days = 2;
    let output = studies::run("hsm", &inputs, &Progress::default()).unwrap();
    let software = row(&output, "hsm", &["ML-DSA-65"]);
    assert_eq!(
        (software.flag("saturated"), software.flag("passes")),
        (Some(false), Some(false))
    );
    assert!(
        output.warnings[0]
            .contains("ML-DSA-65 saturates the pool hub, which needs at least 6 units"),
        "{:?}",
        output.warnings
    );
}

#[test]
fn when_everything_saturates_no_study_gives_a_latency_or_a_rank() {
    let output = study_all(
        &islands(&[("864_000", "1e11"), ("1_728_000", "1e11")]),
        &[Profile::paper()],
        40,
    );

    for (table, column) in [
        ("effects", "p99_ms"),
        ("tails", "p99_ms"),
        ("seeds", "mean_p99_ms"),
        ("recommend", "rank"),
    ] {
        assert!(
            output
                .table(table)
                .unwrap()
                .iter()
                .all(|row| row.number(column).is_none()),
            "{table}"
        );
    }
}

#[test]
fn too_few_samples_give_a_reason_and_no_number() {
    let output = study_all(
        &islands(&[("per_day = 2_000", "per_day = 100")]),
        &[Profile::paper()],
        1,
    );

    for (table, column) in [
        ("effects", "mann_whitney_p"),
        ("tails", "shape"),
        ("tails_daily", "shape"),
        ("tails_peaks", "shape"),
    ] {
        let refused = row(&output, table, &["ML-DSA-65"]);
        assert_eq!(refused.cell(column), &Cell::Null, "{table}");
        assert!(
            refused.text("note").unwrap().starts_with("too few samples"),
            "{refused:?}"
        );
    }
}

#[test]
fn another_model_gives_its_own_answers() {
    let output = study_all(&islands(&[]), &[Profile::paper()], 40);

    near(
        row(&output, "queue", &[SPHINCS]),
        "utilisation",
        5.0 * 0.27933 / 3.0,
        1e-9,
    );
    near(
        row(&output, "hourly", &[SPHINCS, "market"]),
        "peak_utilisation",
        10.0 * 0.27933 / 3.0,
        1e-9,
    );
    assert!(
        (ml_dsa_p99(&output, "hsm", "remote") - ml_dsa_p99(&output, "hsm", "none") - 5.0).abs()
            < 1e-3
    );
    // Only the far city's 30 ms doubles, and its payments make the tail.
    let [usual, doubled] = [1.0, 2.0].map(|scale| {
        let mut rows = output.table("network_scales").unwrap().iter();
        let own = rows.find(|row| {
            row.number("link_scale") == Some(scale) && row.text("algorithm") == Some("ML-DSA-65")
        });
        own.unwrap().number("p99_ms").unwrap()
    });
    assert!((25.0..45.0).contains(&(doubled - usual)));

    for (table, key, saturated) in [
        ("growth", "2030", false),
        ("growth", "2031", true),
        ("degraded", "fast", true),
    ] {
        let found = row(&output, table, &[key, SPHINCS]).flag("saturated");
        assert_eq!(found, Some(saturated), "{table} {key}");
    }

    assert_eq!(
        row(&output, "dilution", &["fast", "ML-DSA-87"]).flag("negligible"),
        Some(false)
    );
    near(
        row(&output, "network_rtt", &["clearing"]),
        "model_rtt_ms",
        100.0,
        0.0,
    );

    // The cities add 29²/4 to the variance, beside 15² for clearing and 6²/2 for the far leg.
    let stable = findings(
        &islands(&[]),
        &[Profile::named("paper-milan", &Dataset::default(), &Default::default()).unwrap()],
        9,
    );
    near(
        row(&joined(stable), "variance", &["origin city"]),
        "share",
        210.25 / (210.25 + 225.0 + 18.0),
        0.03,
    );
    near(
        row(&output, "becs", &["ML-DSA-65"]),
        "per_payment_us",
        281.0 / 300.0,
        1e-9,
    );
    near(
        row(&output, "becs", &["ML-DSA-65"]),
        "batches_per_day",
        4.0,
        0.0,
    );

    // The records of 2030 are past their two years by 2033; those of 2031 and 2032 are not.
    near(
        row(&output, "hndl_arrivals", &["2033"]),
        "exposed_records",
        864_000.0 * (2.0 + 4.0) * 365.0,
        0.0,
    );
    near(row(&output, "cost", &["build"]), "high_cost", 3.3e6, 1e-6);
    near(row(&output, "recommend", &["ML-DSA-87"]), "rank", 1.0, 0.0);
    assert_eq!(
        row(&output, "recommend_ratings", &["audit"]).text("opinion_of"),
        Some("the author of this file")
    );

    let everything = format!("{output:?}");
    assert!(
        ["NPP", "Sydney", "christmas", "USD"]
            .iter()
            .all(|name| !everything.contains(name))
    );
}

#[test]
fn a_pool_left_without_a_unit_fails_its_route() {
    let model = islands(&[("default = 3", r#"default = 3, "south/slow" = 2"#)]);
    let output = study_all(&model, &[Profile::paper()], 2);

    assert_eq!(
        row(&output, "degraded_routes", &["ML-DSA-65"]).flag("passes"),
        Some(false)
    );
    assert_eq!(
        row(&output, "degraded", &["ML-DSA-65"]).flag("passes"),
        Some(true)
    );
}

#[test]
fn a_model_without_the_section_runs_all_but_the_studies_that_need_its_facts() {
    let model = Model::parse("sepa-instant", Model::BUILT_IN[1].1).unwrap();

    let mut names = BTreeSet::new();
    let mut skipped = Vec::new();
    for Finding { name, output, .. } in findings(&model, &[Profile::paper()], 3) {
        if output.tables.is_empty() {
            assert!(
                output.warnings[0].contains("studies."),
                "{:?}",
                output.warnings
            );
            skipped.push(name);
        } else {
            assert_eq!(output.summary.len(), 1, "{name}");
            assert!(
                output
                    .tables
                    .iter()
                    .all(|table| table.name.starts_with(name) && names.insert(table.name.clone()))
            );
        }
    }
    assert_eq!(skipped, ["becs", "hndl", "cost", "paper"]);
}

#[test]
fn measured_signing_times_are_tested_and_the_price_of_a_lognormal_is_shown() {
    // One signature in fifty stalls for 200 ms. A lognormal of the same mean and CV has a far
    // lower p99.
    let times = (0..1000).map(|i| {
        if i % 50 == 0 {
            200_000_000
        } else {
            1_000_000 + 100 * i
        }
    });
    let latency = Distribution::Histogram(Histogram::of(times).unwrap());
    let mut stalling = paper_with_signing("ML-DSA-65", latency);
    stalling.name = "stalling".into();
    let output = study_all(&islands(&[]), &[Profile::paper(), stalling], 10);

    let signing = row(&output, "fit_signing", &["stalling", "ML-DSA-65"]);
    assert_eq!(
        (signing.flag("ks_rejects"), signing.flag("ad_rejects")),
        (Some(true), Some(true))
    );
    near(signing, "measured_p99_us", 200_000.0, 200.0);
    near(signing, "lognormal_p99_us", 67_200.0, 1000.0);
    assert!(signing.number("route_p99_shift_ms").unwrap() < -50.0);
    assert_eq!(
        row(&output, "fit_signing", &["paper", "ML-DSA-65"]).cell("ks"),
        &Cell::Null
    );

    for table in [
        "effects",
        "dilution",
        "stress",
        "hsm",
        "degraded",
        "growth",
        "network_scales",
        "tails",
        "seeds_runs",
    ] {
        let stalling = ml_dsa_p99(&output, table, "stalling");
        assert!(
            stalling > ml_dsa_p99(&output, table, "paper") + 50.0,
            "{table}"
        );
    }
}

#[test]
fn a_mistake_in_the_section_names_its_line_and_cause() {
    for (old, new, cause) in [
        ("blocks = 50", "blocks = 0", "blocks is 0"),
        ("seeds = [1, 2]", "seeds = [1, 1]", "listed twice"),
        ("peaks = 200", "peeks = 200", r#"did you mean "peaks""#),
        (
            "batch_sizes = [300]",
            "batch_sizes = []",
            "there are 0 batch_sizes",
        ),
        (
            "uncertainty = 0.1",
            "uncertainty = 50",
            "must be from 0 to 1",
        ),
    ] {
        let line = 1 + ISLANDS.lines().position(|line| line.contains(old)).unwrap();
        let error = Model::parse("m.toml", &ISLANDS.replace(old, new))
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with(&format!("m.toml:{line}: ")) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn each_figure_beside_the_papers_is_the_one_that_its_study_prints() {
    let published: toml::Table = include_str!("../data/published.toml").parse().unwrap();
    let mut beside_the_papers = PAPER.table("paper").unwrap().iter();

    for figures in published["figures"].as_array().unwrap() {
        let [table, column, by] =
            ["table", "column", "by"].map(|key| figures[key].as_str().unwrap());
        let only = figures.get("only").and_then(toml::Value::as_table);
        let only = Vec::from_iter(
            only.into_iter()
                .flatten()
                .map(|(name, value)| (&**name, value)),
        );

        for pair in figures["values"].as_array().unwrap() {
            let case = [&only[..], &[(by, &pair[0])]].concat();
            let printed = PAPER.table(table).unwrap().iter().find(|row| {
                let mut wanted = case.iter();
                wanted.all(|(name, value)| value.as_str() == Some(&row.cell(name).to_string()))
            });

            let ours = beside_the_papers.next().unwrap().number("ours");
            let printed = printed.and_then(|row| row.number(column));
            assert_eq!(ours, printed, "{table}, {column}, {case:?}");
        }
    }
}
