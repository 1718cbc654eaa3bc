//! `run` and `bench` on this machine, and what they do with a database that they cannot use.

use std::process::Stdio;

use crate::background::{Background, wait_for};
use crate::libraries::QUICK_COMPILER;
use crate::network::Network;
use crate::output::{assert_contains, number, table, text};
use crate::prerequisites::needs_root;
use crate::user::{Outcome, User, stdout_of, words};

/// Options that make `run` or `bench` brief.
const SHORT: &str = "--algorithms p256,ML-DSA-44 --runs 2 --iterations 30 --platform=box";

#[test]
fn a_quick_run_measures_every_algorithm_and_gives_a_verdict_for_each_route() {
    let user = User::new();

    let output = user.json(&["run", "--quick"]);

    let crypto = table(&output, "crypto");
    // What the system's OpenSSL adds depends on its version.
    let linked = crypto.iter().filter(|row| row["provider"] != "openssl");
    assert_eq!(linked.count(), 15 * 3, "{}", output["tables"]["gaps"]);
    for row in crypto {
        assert!(row["p99_us"].as_f64() >= row["p50_us"].as_f64(), "{row}");
        assert!(number(row, "mean_us") > 1.0, "{row}");
    }

    assert_eq!(table(&output, "latency").len(), 9 * 3);
    let sphincs = table(&output, "verdict")
        .iter()
        .find(|row| row["algorithm"] == "SPHINCS+-SHA2-128s" && row["route"] == "NPP");
    assert_eq!(sphincs.unwrap()["passes"], false);
    assert_contains(&output["tables"]["summary"].to_string(), "hub");

    // Whether there is a round trip depends on whether this user may ping.
    if let Some(link) = table(&output, "rtt").first() {
        assert_eq!(link["target"], "loopback");
        assert_eq!(link["loopback"], true);
    } else {
        assert_contains(&output["tables"]["gaps"].to_string(), "ping_group_range");
    }

    let platform = text(&crypto[0], "platform");
    let report = user.read("pqmesh-data/report.html");
    assert!(report.contains(&format!("Deadlines on {platform}")));
    assert!(report.contains("<pre>pqmesh report --short --campaign="));

    let profiles = user.rows(&["profiles"], "profiles");
    assert_eq!(profiles[0]["profile"], platform);
    let simulated = user.rows(&["simulate", "--days", "5"], "latency");
    assert_eq!(simulated[0]["profile"], platform);
}

#[test]
fn without_permission_for_icmp_a_run_says_how_to_grant_it_and_carries_on() {
    if !needs_root() {
        return;
    }
    let network = Network::new(1);
    let user = User::new();
    let without_raw_sockets = ["setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw"];
    let wrapper = [&network.on(0)[..], &without_raw_sockets].concat();

    let mut run = user.command_under(&wrapper, &["run"]);
    run.env("JAVA_TOOL_OPTIONS", QUICK_COMPILER);

    let printed = stdout_of(run.args(words(SHORT)));

    assert_contains(&printed, "permission denied");
    assert_contains(&printed, "ping_group_range");
    assert_contains(&printed, "NPP");
}

#[test]
fn bench_stores_what_it_prints_in_every_format() {
    let user = User::new();

    let printed = user.rows(&words(&format!("bench {SHORT}")), "crypto");

    assert_eq!(printed.len(), 6);
    for row in &printed {
        assert_eq!(row["samples"], 60);
        assert_eq!(row["runs"], 2);
        assert_eq!(row["platform"], "box");
    }
    assert_eq!(user.rows(&["table", "crypto"], "crypto"), printed);

    for (format, line) in [
        ("csv", "box,liboqs,ML-DSA-44,sign,"),
        ("markdown", "| box | liboqs | ML-DSA-44 | sign |"),
        ("latex", "platform: box}"),
        ("latex", "\nliboqs & ML-DSA-44 & sign &"),
    ] {
        assert_contains(&user.ok(&["table", "crypto", "--format", format]), line);
    }

    let sizes = user.ok(&words("table crypto --format csv --table sizes"));
    assert_contains(&sizes, "ML-DSA-44,liboqs,1312,2560,2420,");
}

#[test]
fn loaded_figures_and_their_grades_reach_the_simulation() {
    let user = User::new();
    let bench = words("bench --algorithms p256 --runs 1 --iterations 4 --concurrency 1,2");
    let measured = user.rows(&bench, "crypto");

    for sign in measured.iter().filter(|row| row["operation"] == "sign") {
        let concurrency = sign["concurrency"].to_string();
        let output = user.json(&["simulate", "--days", "2", "--concurrency", &concurrency]);

        // The hub's two units verify and sign 268 payments a second in the Christmas peak.
        let verify = measured
            .iter()
            .find(|row| row["operation"] == "verify" && row["concurrency"] == sign["concurrency"])
            .unwrap();
        let expected = 268.0 * (number(sign, "mean_us") + number(verify, "mean_us")) / 2e6;
        let verdict = &table(&output, "verdict")[0];
        let ratio = number(verdict, "utilisation") / expected;
        assert!((ratio - 1.0).abs() < 0.005, "{verdict} for {sign}");
        assert_eq!(verdict["caveats"], "unreliable");
        assert_contains(&output["warnings"].to_string(), "few samples");
    }

    let error = user.fails(1, &["simulate", "--pace", "50"]);
    assert_contains(&error, "was not measured in the way asked for");
}

/// How many runs of the first measurement are stored, if any are.
fn stored_runs(user: &User) -> Option<u64> {
    let rows = user.rows(&["table", "crypto"], "crypto");
    rows.first().map(|row| row["runs"].as_u64().unwrap())
}

#[test]
fn ctrl_c_keeps_every_finished_measurement() {
    let user = User::new();
    let long_bench = words("bench --algorithms p256 --runs 1000 --iterations 2000");
    let mut bench = Background::start(user.command(&long_bench));
    let before = wait_for("a stored run", || stored_runs(&user));

    bench.signal("INT");
    assert_eq!(bench.wait().code(), Some(1));

    let after = stored_runs(&user).unwrap();
    assert!(after >= before);
    let message = format!("interrupted; the {} finished results are kept", 3 * after);
    assert_contains(&bench.log(), &message);

    let spool = std::fs::read_dir(user.path("pqmesh-data/local-spool")).unwrap();
    assert_eq!(spool.count(), 1, "only the lock is left");
}

/// Asserts that commands refuse the database, name `cause`, and leave its bytes as they were.
#[track_caller]
fn assert_database_is_refused(user: &User, cause: &str) {
    let path = user.path("pqmesh-data/pqmesh.db");
    let before = std::fs::read(&path).unwrap();

    for line in ["table crypto", "bench", "collector --listen 127.0.0.1:0"] {
        assert!(user.fails(1, &words(line)).contains(cause), "{line}");
    }

    assert_eq!(std::fs::read(&path).unwrap(), before);
}

fn execute_sql(database: &std::path::Path, sql: &str) {
    let connection = rusqlite::Connection::open(database).unwrap();
    connection.execute_batch(sql).unwrap();
}

#[test]
fn a_newer_or_foreign_database_is_refused_untouched() {
    let user = User::new();
    user.ok(&words(&format!("bench {SHORT}")));
    let path = user.path("pqmesh-data/pqmesh.db");

    execute_sql(&path, "PRAGMA user_version = 999");
    assert_database_is_refused(&user, "from a newer pqmesh");

    std::fs::remove_file(&path).unwrap();
    execute_sql(&path, "CREATE TABLE payroll (name)");
    assert_database_is_refused(&user, "not a pqmesh database");

    for content in ["x", &"my notes\n".repeat(500)] {
        std::fs::write(&path, content).unwrap();
        assert_database_is_refused(&user, "not a pqmesh database");
    }
}

#[test]
fn an_unknown_algorithm_gets_the_nearest_and_leaves_nothing_behind() {
    let user = User::new();

    let error = user.fails(2, &["bench", "--algorithms", "Falcon-521"]);
    assert_contains(&error, r#"did you mean "Falcon-512""#);

    user.ok(&["table", "rtt"]);
    assert!(!user.path("pqmesh-data").exists());
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let user = User::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);

    let mut profiles = user.command(&["profiles"]);
    let outcome = Outcome::of(profiles.stdout(writer).stderr(Stdio::piped()));

    assert_eq!(outcome.status, Some(0), "{outcome:?}");
    assert_eq!(outcome.stderr, "");
}
