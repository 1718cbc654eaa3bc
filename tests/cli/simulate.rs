//! `simulate`, `capacity` and `model`.

use std::process::Command;

use crate::background::{Background, wait_until};
use crate::output::{assert_contains, column, number, table};
use crate::prerequisites::python_tool;
use crate::user::{Outcome, User, repository, words};

#[test]
fn with_nothing_stored_it_simulates_the_paper_and_says_so() {
    let user = User::new();

    let output = user.json(&words("simulate --days 5"));

    let rows = table(&output, "latency");
    assert_eq!(rows.len(), 8 * 3);
    let columns = "profile route algorithm payments p50_ms p95_ms p99_ms within_sla \
                   saturated saturated_days cdi";
    for name in words(columns) {
        assert!(!rows[0][name].is_null(), "{name}");
    }
    assert_contains(output["warnings"][0].as_str().unwrap(), "`paper`");
    assert!(!user.path("pqmesh-data").exists());
}

#[test]
fn the_same_seed_gives_the_same_bytes_on_any_threads() {
    let user = User::new();

    for command in [
        "simulate --days 30",
        "simulate --engine events --days 3 --burst 0.01@00:10-24:00",
    ] {
        let line = format!("{command} --algorithms mldsa44,p256 --format json");
        let one_thread = user.ok(&words(&format!("{line} --threads 1")));
        let seven_threads = user.ok(&words(&format!("{line} --threads 7")));
        let other_seed = user.ok(&words(&format!("{line} --seed 43")));

        assert_eq!(one_thread, seven_threads);
        assert_ne!(one_thread, other_seed);
    }
}

#[test]
fn stored_platforms_stand_side_by_side_with_what_is_known_against_them() {
    let user = User::new();
    user.write(
        "hsm.csv",
        "platform,algorithm,operation,mean_us\nfast,ML-DSA-65,sign,90\nslow,ML-DSA-65,sign,9000\n",
    );
    user.ok(&words("import hsm.csv"));

    let output = user.json(&words("simulate --days 5 --algorithms ML-DSA-65"));

    let mut npp = table(&output, "latency").to_vec();
    npp.retain(|row| row["route"] == "NPP");
    assert_eq!(column(&npp, "profile"), ["fast", "slow"]);
    assert_eq!(column(&npp, "passes"), [true, false]);
    assert_eq!(
        column(&npp, "caveats"),
        ["borrowed, imported, assumed CV"; 2]
    );

    for word in ["borrowed", "imported", "assumed"] {
        assert_contains(&output["warnings"].to_string(), word);
    }
}

#[test]
fn a_measured_leg_replaces_the_models_and_the_others_are_named() {
    let user = User::new();
    user.write(
        "rtt.csv",
        "source,source_city,target,target_city,mean_ms,sd_ms\na,Melbourne,b,Sydney,100,0.1\n",
    );
    user.ok(&words("import rtt.csv"));

    let line = "simulate --profile paper --days 5 --algorithms p256 --network measured";
    let output = user.json(&words(line));

    let mut measured = table(&output, "network").to_vec();
    measured.retain(|leg| leg["measured"] == true);
    assert_eq!(column(&measured, "leg"), ["Melbourne-hub", "rits-network"]);
    assert_contains(&output["warnings"].to_string(), "Sydney to Singapore");

    // Nearly a quarter of NPP payments take the Melbourne leg twice.
    let npp = &table(&output, "latency")[0];
    assert!((110.0..115.0).contains(&number(npp, "p95_ms")), "{npp}");
    let rits = &table(&output, "latency")[1];
    assert!((number(rits, "p50_ms") - 363.09).abs() < 0.05, "{rits}");
}

#[test]
fn the_printed_model_reads_back_as_the_built_in_one() {
    let user = User::new();
    let with_crlf = user.ok(&["model"]).replace('\n', "\r\n");
    user.write("mine.toml", format!("\u{feff}{with_crlf}"));

    let from_file = user.json(&words("simulate --days 3 --model mine.toml"));
    let built_in = user.json(&words("simulate --days 3"));

    assert_eq!(from_file, built_in);
}

#[test]
fn a_model_file_of_version_0_1_runs_on_both_engines_and_in_capacity() {
    let user = User::new();
    let model = repository("tests/fixtures/v0.1/model.toml");
    let options = vec![
        "--algorithms",
        "mldsa65",
        "--model",
        model.to_str().unwrap(),
    ];

    for line in ["simulate --days 5", "simulate --engine events"] {
        let output = user.json(&[words(line), options.clone()].concat());

        let routes = column(table(&output, "latency"), "route");
        assert_eq!(routes, ["instant", "cross-system"]);
        assert_contains(&output["warnings"].to_string(), "illustrative");
    }

    let capacity = [words("capacity --unit-price 10"), options].concat();
    let pools = user.rows(&capacity, "capacity");
    assert_eq!(pools.len(), 8);
    assert_eq!(pools[7]["pool"], "gateway");
    assert_eq!(number(&pools[7], "cost"), 10.0);
}

#[test]
fn a_mistake_in_a_model_gets_its_file_line_and_cause() {
    let user = User::new();
    let model = user.ok(&["model"]);

    for (good, bad, cause) in [
        (
            "deadline_ms = 30_000",
            "deadlin_ms = 30_000",
            r#"did you mean "deadline_ms"?"#,
        ),
        ("mean_ms = 9.2", "mean_ms = -9.2", "mean_ms is -9.2"),
        ("amplitude = 0.15", "amplitude = nan", "finite"),
        ("per_day = 550 ", "per_day = inf ", "finite"),
        (
            "institutions = [",
            r#"institutions = [{ name = "X", share = 0.1, city = "Sydney" },"#,
            "add up to 1.1000",
        ),
        (
            r#"{ sign = "hub" }"#,
            r#"{ sign = "hubb" }"#,
            r#"unknown pool "hubb"; did you mean "hub"?"#,
        ),
        (
            r#"{ link = "payid" }"#,
            r#"{ link = "pay-id" }"#,
            "unknown link",
        ),
        ("default = 2", "default = 0", "1 to 100000 units"),
        (r#"name = "WBC""#, r#"name = "cba""#, "already in use"),
        ("version = 1", "version = 2", "version 1, not 2"),
    ] {
        let line = 1 + model[..model.find(good).unwrap()].matches('\n').count();
        user.write("m.toml", model.replacen(good, bad, 1));

        let error = user.fails(1, &words("simulate --model m.toml"));

        assert_contains(&error, &format!("m.toml:{line}: "));
        assert_contains(&error, cause);
    }
}

#[test]
fn wrong_options_are_refused_with_the_cause() {
    let user = User::new();
    for (status, line, cause) in [
        (2, "simulate --profile papr", r#"did you mean "paper""#),
        (
            2,
            "simulate --algorithms ML-DSA-66",
            r#"did you mean "ML-DSA-65""#,
        ),
        (2, "simulate --algorithms ML-KEM-768", "key exchange"),
        (2, "simulate --scenario xmas", "christmas"),
        (2, "simulate --engine events --units 0", "1 to 100000 units"),
        (2, "simulate --units hbu=3", r#"did you mean "hub""#),
        (
            2,
            "simulate --engine events --outage hub@10:00-25:00",
            "no time of day",
        ),
        (
            2,
            "simulate --engine events --profile-of hub=papr",
            r#"did you mean "paper""#,
        ),
        (2, "simulate --integration-ms -1", "integration_ms is -1"),
        (2, "capacity --target 99.9", "from 0.5 to 1"),
        (1, "simulate --engine events --days 4000", "1 to 3660 days"),
        (1, "simulate --engine events --year 2090", "limit"),
    ] {
        let error = user.fails(status, &words(line));
        assert!(error.contains(cause), "{line}: {error}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_stops_a_long_run_cleanly() {
    let user = User::new();
    let long_run = words("simulate --engine events --days 3000 --threads 2");
    let mut run = Background::start(user.command(&long_run));

    // The handler is in place once the signal thread and the two workers are there.
    let threads = format!("/proc/{}/task", run.pid());
    wait_until("the run to start", || {
        std::fs::read_dir(&threads).unwrap().count() >= 4
    });
    run.signal("INT");

    assert_eq!(run.wait().code(), Some(1));
    assert_contains(&run.log(), "interrupted");
}

/// The built-in model without its time-of-day curve, and with ten NPP payments a second.
fn flat_model(user: &User) -> String {
    let model = user.ok(&["model"]);
    let (before_curve, rest) = model.split_once("time_of_day = [").unwrap();
    let (_, after_curve) = rest.split_once("\n]\n").unwrap();

    format!("{before_curve}{after_curve}").replace("per_day = 5_200_000", "per_day = 864_000")
}

/// Imports a platform, named `sign_ms`, on which ML-DSA-65 signs in that time with a CV of 0.6.
fn import_times(user: &User, sign_ms: &str, verify_ms: &str) {
    let verify_sd_ms = 0.1 * verify_ms.parse::<f64>().unwrap();
    let sd_ms = 0.6 * sign_ms.parse::<f64>().unwrap();
    let csv = format!(
        "algorithm,operation,mean_ms,sd_ms\n\
         ML-DSA-65,sign,{sign_ms},{sd_ms}\n\
         ML-DSA-65,verify,{verify_ms},{verify_sd_ms}\n"
    );

    user.write("times.csv", csv);
    user.ok(&["import", "times.csv", "--platform", sign_ms]);
}

/// At low load, and with the hub at 70%. The tolerances allow for the sampling error of SimPy's
/// 40,000 payments.
#[test]
fn the_event_engine_agrees_with_simpy() {
    let Some(python) = python_tool("python") else {
        return;
    };
    let user = User::new();
    user.write("flat.toml", flat_model(&user));
    let simulate = "simulate --engine events --model flat.toml --algorithms mldsa65";

    for (sign_ms, verify_ms, tolerance) in [("0.281", "0.102", 0.015), ("80", "60", 0.05)] {
        let mut simpy = Command::new(&python);
        simpy
            .arg(repository("benchmarks/baselines/simpy_day.py"))
            .args(["40000", "10", sign_ms, "0.6", verify_ms, "2"]);
        let theirs = Outcome::of(&mut simpy).json();

        import_times(&user, sign_ms, verify_ms);
        let line = format!("{simulate} --profile {sign_ms}");
        let ours = &user.rows(&words(&line), "latency")[0];

        for percentile in ["p50_ms", "p95_ms"] {
            let ratio = number(ours, percentile) / number(&theirs, percentile);
            assert!((ratio - 1.0).abs() < tolerance, "{ours} {theirs}");
        }
    }
}
