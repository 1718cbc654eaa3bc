//! Providers, load and pacing through `bench`, `algorithms` and a campaign.

mod code_path;
mod hsm;
mod jdk;
mod openssl;
mod shared_library;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::background::Background;
use crate::output::{assert_contains, number, row_where, table, text};
use crate::prerequisites::needs;
use crate::user::{Outcome, User, words};

/// The words of a command line, and options that make it brief and print JSON.
fn brief(line: &str) -> Vec<&str> {
    let options = "--warmups 2 --iterations 20 --budget-ms 300 --format json";
    [words(line), words(options)].concat()
}

/// The distinct values of some columns, joined by spaces and sorted.
fn distinct(rows: &[Value], columns: &[&str]) -> Vec<String> {
    let mut values = BTreeSet::new();
    for row in rows {
        let cells: Vec<String> = columns.iter().map(|name| row[name].to_string()).collect();
        values.insert(cells.join(" ").replace('"', ""));
    }
    values.into_iter().collect()
}

#[test]
fn each_algorithm_has_a_usual_provider_and_two_providers_never_merge() {
    let user = User::new();

    let line =
        "bench --runs 1 --algorithms Ed25519,Falcon-padded-512,SLH-DSA-SHA2-128f,ML-KEM-768+X25519";
    let usual = user.run(&brief(line)).json();
    assert_eq!(
        distinct(table(&usual, "crypto"), &["algorithm", "provider"]),
        [
            "Ed25519 aws-lc-rs",
            "Falcon-padded-512 liboqs",
            "ML-KEM-768+X25519 liboqs+aws-lc-rs",
            "SLH-DSA-SHA2-128f fips205"
        ]
    );

    let line = "bench --runs 2 --algorithms ML-DSA-44 --providers liboqs,aws-lc-rs";
    let both = user.run(&brief(line)).json();
    assert_eq!(
        distinct(table(&both, "crypto"), &["provider", "runs"]),
        ["aws-lc-rs 2", "liboqs 2"]
    );

    let comparison = user.rows(&["compare", "liboqs", "aws-lc-rs"], "comparison");
    assert_eq!(comparison.len(), 3);
}

#[test]
fn load_pace_and_message_size_each_make_a_measurement_of_their_own() {
    let line = "bench --runs 1 --algorithms ML-DSA-44 --concurrency 1,3 --pace 0,500 \
                --message-bytes 1,4096";

    let output = User::new().run(&brief(line)).json();

    let mut signs = table(&output, "crypto").to_vec();
    signs.retain(|row| row["operation"] == "sign");
    let conditions = distinct(&signs, &["concurrency", "pace_per_second", "message_bytes"]);
    assert_eq!(conditions.len(), 8);

    for row in signs.iter().filter(|row| row["pace_per_second"] == 500) {
        let per_thread = number(row, "throughput_per_second") / number(row, "concurrency");
        assert!(per_thread <= 500.0 * 1.1, "{row}");
    }
}

/// The number of the first core on which this process may run, where Linux tells.
fn first_allowed_core() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let cores = status
        .lines()
        .find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    cores.trim().split([',', '-']).next().map(str::to_owned)
}

/// Checks that signing is blamed on other load when that `bench` shares its core with a busy loop.
fn assert_a_busy_loop_is_seen(bench: &[&str]) {
    let core = first_allowed_core();
    let has_statistics = core.is_some() && Path::new("/proc/self/schedstat").exists();
    if !needs("Linux's scheduler statistics", has_statistics) {
        return;
    }
    let core = core.unwrap();

    let mut busy_loop = Command::new("taskset");
    busy_loop.args(["-c", &core, "sh", "-c", "while :; do :; done"]);
    let _busy_loop = Background::start(busy_loop);

    let user = User::new();
    let output = Outcome::of(&mut user.command_under(&["taskset", "-c", &core], bench)).json();

    let sign = row_where(table(&output, "crypto"), "operation", "sign");
    assert_eq!(sign["grade"], "unreliable", "{sign}");
    assert_contains(text(sign, "grade_reasons"), "other load");
}

#[test]
fn a_busy_loop_on_the_same_core_lowers_the_grade() {
    assert_a_busy_loop_is_seen(&words(
        "bench --runs 1 --algorithms ML-DSA-65 --format json",
    ));
}
