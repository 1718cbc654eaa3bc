//! Measuring in turns: what is stored, paired comparisons, precision, and excluding a campaign.

use std::collections::BTreeSet;
use std::process::Command;

use pqmesh_collector::store::{Filter, Store};
use pqmesh_measurement::{Algorithm, Operation};
use pqmesh_profile::{Choice, Dataset, Profile};
use serde_json::Value;

use crate::background::{Background, wait_for};
use crate::output::{assert_contains, column, number, table, text};
use crate::user::{Outcome, User, stdout_of, words};

/// The paper's count, which is the least for an operation in a run unless its budget ends first.
const ITERATIONS: f64 = 1000.0;
/// An option with which the budget never does, however slow the machine.
const AMPLE_BUDGET: &str = "--budget-ms 3600000";

/// The crypto results of the user's export.
fn exported(user: &User) -> Vec<Value> {
    let export = user.run(&["export"]).json();
    let records = export["records"].as_array().unwrap();
    records
        .iter()
        .map(|record| record["body"]["crypto"].clone())
        .collect()
}

/// The turns of all runs of a row's measurement.
fn turns_of<'a>(row: &Value, results: &'a [Value]) -> Vec<&'a Value> {
    results
        .iter()
        .filter(|run| run["key"]["provider"] == row["provider"])
        .filter(|run| run["key"]["operation"] == row["operation"])
        .flat_map(|run| run["turns"]["taken"].as_array().unwrap())
        .collect()
}

fn mean_us(turns: &[&Value]) -> f64 {
    let total_ns: f64 = turns.iter().map(|turn| number(turn, "total_ns")).sum();
    let samples: f64 = turns.iter().map(|turn| number(turn, "samples")).sum();
    total_ns / samples / 1e3
}

/// The manual's definition: the mean over the tenth of the turns whose verifications were fastest,
/// and those within 1% of them. Speeds are told apart to 0.2%, so the cut lies from 1% to 1.2%.
/// It is never above the mean of all turns.
#[track_caller]
fn assert_undisturbed_time_is_that_of_the_fastest(row: &Value, mut turns: Vec<&Value>) {
    let check_ns = |turn: &Value| number(turn, "check_ns");
    turns.retain(|turn| turn["check_ns"].is_number());
    turns.sort_by(|a, b| check_ns(a).total_cmp(&check_ns(b)));

    let tenth_ns = check_ns(turns[turns.len().div_ceil(10) - 1]);
    let within = |ratio: f64| turns.partition_point(|turn| check_ns(turn) <= tenth_ns * ratio);
    let allowed_us: Vec<f64> = (within(1.01)..=within(1.0121))
        .map(|count| mean_us(&turns[..count]).min(number(row, "mean_us")))
        .collect();

    let shown_us = number(row, "undisturbed_us");
    let is_allowed = allowed_us
        .iter()
        .any(|us| (shown_us / us - 1.0).abs() < 1e-9);
    assert!(is_allowed, "none of {allowed_us:?} is in {row}");
}

#[test]
fn providers_take_turns_and_are_compared_round_by_round_even_after_an_export() {
    let user = User::new();
    let bench = format!(
        "bench --algorithms ML-DSA-44 --providers liboqs,aws-lc-rs --runs 2 \
         --operations sign,verify {AMPLE_BUDGET}"
    );

    let measured = user.rows(&words(&bench), "crypto");

    assert_eq!(
        column(&measured, "operation"),
        ["sign", "sign", "verify", "verify"]
    );
    let results = exported(&user);
    for row in &measured {
        assert!(number(row, "samples") >= 2.0 * ITERATIONS, "{row}");
        assert_undisturbed_time_is_that_of_the_fastest(row, turns_of(row, &results));
        assert!(row["ratio_grade"].is_string(), "{row}");
    }
    let rotations = results.iter().map(|run| text(&run["turns"], "rotation"));
    assert_eq!(BTreeSet::from_iter(rotations).len(), 2);

    let compare = words("compare liboqs aws-lc-rs");
    let compared = user.rows(&compare, "comparison");
    assert_eq!(column(&compared, "paired_runs"), [2, 2]);
    let of_table = number(&measured[0], "mean_us") / number(&measured[1], "mean_us");
    assert!((number(&compared[0], "ratio") / of_table - 1.0).abs() < 1e-9);

    let colleague = User::new();
    colleague.write("results.json", user.ok(&["export"]));
    colleague.ok(&["import", "results.json"]);
    let imported = colleague.rows(&compare, "comparison");
    assert_eq!(column(&imported, "paired_runs"), [2, 2]);
}

#[test]
fn an_operation_gets_the_papers_count_although_fewer_would_fill_its_time() {
    // Signing is to last 220 ms, which is a few hundred of these signatures.
    let bench = format!("bench --algorithms Falcon-1024 --operations sign --runs 1 {AMPLE_BUDGET}");

    let row = &User::new().rows(&words(&bench), "crypto")[0];

    assert!(number(row, "samples") >= ITERATIONS, "{row}");
}

#[test]
fn an_export_whose_turns_do_not_fit_their_run_is_refused() {
    let user = User::new();
    user.ok(&words("bench --algorithms p256 --runs 1 --iterations 20"));
    let export = user.run(&["export"]).json();

    for (field, value, cause) in [
        ("round", 9999, "not in the order"),
        ("samples", 0, "has no samples"),
        ("samples", u64::MAX, "do not add up"),
        ("total_ns", u64::MAX, "do not add up"),
    ] {
        let mut damaged = export.clone();
        damaged["records"][0]["body"]["crypto"]["turns"]["taken"][0][field] = value.into();
        user.write("damaged.json", damaged.to_string());
        assert_contains(&user.fails(1, &["import", "damaged.json"]), cause);
    }
}

#[test]
fn a_worker_that_dies_costs_only_its_own_results() {
    let user = User::new();
    let line = "bench --algorithms p256,ML-DSA-44 --runs 1 --iterations 10000000 --budget-ms 1000 \
                --operations sign";
    let mut bench = Background::start(user.command(&words(line)));

    // The second worker starts only when the first has joined the rotation.
    let mut list_workers = Command::new("pgrep");
    list_workers.args(["-P", &bench.pid().to_string()]);
    let first = wait_for("both workers", || {
        let workers = Outcome::of(&mut list_workers).stdout;
        let (first, others) = workers.trim().split_once('\n')?;
        (!others.is_empty()).then(|| first.to_owned())
    });
    stdout_of(Command::new("kill").args(["-KILL", &first]));

    assert!(bench.wait().success());
    let output = user.json(&["table", "crypto"]);
    assert_eq!(table(&output, "crypto").len(), 1);
    assert_contains(text(&table(&output, "gaps")[0], "reason"), "SIGKILL");
}

#[test]
fn a_precision_adds_runs_until_it_is_reached_or_the_time_is_up() {
    let bench = "bench --algorithms ML-DSA-44 --operations verify --runs 1 --iterations 300";

    let loose = User::new().json(&words(&format!("{bench} --precision 100% --max-time 2m")));
    let row = &table(&loose, "crypto")[0];
    assert_eq!(table(&loose, "precision")[0]["reached"], true);
    assert!(number(row, "runs") >= 3.0, "{row}");
    assert!(number(row, "ci95_us") <= number(row, "mean_us"), "{row}");
    assert_eq!(number(row, "samples"), 300.0 * number(row, "runs"));

    let tight = User::new().json(&words(&format!("{bench} --precision 0.001% --max-time 2s")));
    assert_eq!(table(&tight, "precision")[0]["reached"], false);
    assert_contains(&tight["warnings"].to_string(), "--max-time ended first");
}

#[test]
fn options_that_cannot_be_met_are_refused() {
    let user = User::new();
    for (options, cause) in [
        ("--operations sing", "did you mean \"sign\""),
        (
            "--operations encaps --algorithms p256",
            "none of the algorithms",
        ),
        ("--precision 1", "such as 10%"),
        ("--precision 0%", "from 0.001% to 100%"),
        ("--max-time 2d", "from 1 to 86400"),
        ("--spread 8d", "from 0 to 604800"),
        ("--spread 1h --runs 1", "one run cannot be spread"),
    ] {
        assert_contains(&user.fails(2, &words(&format!("bench {options}"))), cause);
    }
}

#[test]
fn an_excluded_campaign_is_left_out_until_it_is_named_or_included() {
    let user = User::new();
    for iterations in [10, 20] {
        let line = format!("bench --algorithms p256 --runs 1 --iterations {iterations}");
        user.ok(&words(&line));
    }

    let listed = user.rows(&words("campaigns --exclude latest"), "campaigns");
    let id = text(&listed[1], "campaign");
    assert_eq!(column(&listed, "excluded"), [false, true]);
    assert_eq!(column(&listed, "results_here"), [3, 3]);

    let without = user.json(&["table", "crypto"]);
    assert_eq!(table(&without, "crypto")[0]["samples"], 10);
    assert_contains(&without["warnings"].to_string(), "excluded campaigns");
    assert_eq!(exported(&user).len(), 3);
    let named = user.rows(&["table", "crypto", "--campaign", id], "crypto");
    assert_eq!(named[0]["samples"], 20);

    // A mistake changes nothing.
    user.fails(2, &["campaigns", "--include", id, "--exclude", "none"]);
    assert_eq!(exported(&user).len(), 3);

    user.ok(&["campaigns", "--include", id]);
    assert_eq!(user.rows(&["table", "crypto"], "crypto")[0]["samples"], 30);
}

#[test]
fn a_profile_has_the_throughput_on_all_cores_only_where_that_was_measured() {
    let user = User::new();
    let bench = "bench --algorithms p256 --iterations 50 --platform box";
    let cores = user.rows(&words(bench), "hosts")[0]["cores"].clone();
    let loaded = format!(
        "{bench} --operations sign --concurrency {}",
        cores.as_u64().unwrap() + 1
    );
    let loaded = &user.rows(&words(&loaded), "crypto")[0];

    let store = Store::open(&user.path("pqmesh-data").join(Store::FILE)).unwrap();
    let dataset: Dataset = store.collect(&Filter::default()).unwrap();
    let profile = Profile::named("box", &dataset, &Choice::default()).unwrap();
    let [sign, verify] = [Operation::Sign, Operation::Verify]
        .map(|operation| profile.timing(&Algorithm::baseline(), operation).unwrap());

    assert_eq!(cores, profile.cores.unwrap());
    let (low_ns, high_ns) = sign.mean_interval_ns.unwrap();
    assert!(0.0 < low_ns && low_ns < sign.latency.mean_ns() && sign.latency.mean_ns() < high_ns);
    // One thread fills a machine of one core.
    if cores != 1 {
        let measured = number(loaded, "throughput_per_second");
        assert!((sign.all_cores.unwrap().per_second / measured - 1.0).abs() < 1e-9);
        assert_eq!(verify.all_cores, None);
    }
}
