//! A liboqs that the user names with `--liboqs`: a working one, and ones that fail or hang.

use std::process::Command;

use super::{brief, distinct};
use crate::background::{Background, wait_for, wait_until};
use crate::libraries::{compile, shared_liboqs};
use crate::output::{assert_contains, table};
use crate::user::{Outcome, User};

#[test]
fn a_shared_liboqs_lists_and_measures_its_own_algorithms() {
    let user = User::new();
    let library = shared_liboqs();

    let mut list = user.command_without_java(&["algorithms", "--format", "json"]);
    let offered = Outcome::of(list.args(["--liboqs", &library])).json();
    let mut listed = table(&offered, "algorithms").to_vec();
    listed.retain(|row| row["provider"] == "liboqs-shared");
    assert_eq!(
        distinct(&listed, &["algorithm"]),
        ["MAYO-1", "ML-DSA-44", "ML-KEM-512"]
    );

    let line = "bench --runs 1 --providers liboqs-shared \
                --algorithms mayo-1,ML-DSA-44,ML-KEM-512,Falcon-512";
    let output = Outcome::of(user.command(&brief(line)).args(["--liboqs", &library])).json();

    let sizes = distinct(table(&output, "sizes"), &["algorithm", "public_key_bytes"]);
    assert_eq!(sizes, ["MAYO-1 1420", "ML-DSA-44 1312", "ML-KEM-512 800"]);
    let builds = distinct(table(&output, "crypto"), &["build"]);
    assert!(builds[0].starts_with("0.13.0 sha256:"));
    let reasons = distinct(table(&output, "gaps"), &["reason"]);
    assert_eq!(reasons, ["Falcon-512 is not offered by liboqs-shared"]);
}

#[test]
fn a_library_that_is_missing_unknown_or_crashes_costs_only_its_own_results() {
    let user = User::new();
    compile(&user, "faulty_liboqs");
    user.write("notes.txt", "no library");
    let line = "bench --runs 1 --algorithms ML-KEM-512 --providers liboqs-shared,liboqs";

    for (library, fault, reason) in [
        ("absent.so", "", "No such file"),
        ("notes.txt", "", "cannot load liboqs"),
        ("faulty_liboqs.so", "0.17.0", "binary interface of liboqs"),
        ("faulty_liboqs.so", "0.9.2", "binary interface of liboqs"),
        ("faulty_liboqs.so", "0.15.0", "OQS_init"),
        ("faulty_liboqs.so", "crash", "SIGABRT"),
    ] {
        let mut bench = user.command(&brief(line));
        let output = Outcome::of(bench.args(["--liboqs", library]).env("FAULT", fault)).json();

        let providers = distinct(table(&output, "crypto"), &["provider"]);
        assert_eq!(providers, ["liboqs"]);
        assert_contains(&distinct(table(&output, "gaps"), &["reason"])[0], reason);
    }
}

/// Whether a process is gone or a zombie.
fn has_ended(pid: &str) -> bool {
    let state = Outcome::of(Command::new("ps").args(["-o", "stat=", "-p", pid])).stdout;
    state.is_empty() || state.contains('Z')
}

#[test]
fn a_hung_worker_does_not_outlive_its_parent() {
    let user = User::new();
    compile(&user, "faulty_liboqs");
    let line = "bench --providers liboqs-shared --liboqs faulty_liboqs.so";
    let pid_file = user.path("hung.pid");

    for signal in ["INT", "KILL"] {
        let mut bench = user.command(&brief(line));
        bench.env("FAULT", "hang");
        let mut parent = Background::start(bench);
        let worker = wait_for("the worker to hang", || {
            let pid = std::fs::read_to_string(&pid_file).ok()?;
            pid.ends_with('\n').then_some(pid)
        });
        std::fs::remove_file(&pid_file).unwrap();

        parent.signal(signal);
        parent.wait();

        wait_until("the worker to end", || has_ended(worker.trim()));
        assert!(!parent.log().contains("crashed"), "{}", parent.log());
    }
}
