//! `pqmesh doctor`

use std::process::Command;

use serde_json::Value;

use crate::background::Background;
use crate::output::{assert_contains, table, text};
use crate::prerequisites::needs_root;
use crate::user::{Outcome, User, words};

/// The exit status, and the checks by name.
fn examine(command: &mut Command) -> (Option<i32>, Value) {
    let outcome = Outcome::of(command.args(["--format", "json"]));
    let output: Value =
        serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome:#?}"));

    let checks = table(&output, "checks")
        .iter()
        .map(|row| (text(row, "check").to_owned(), row.clone()))
        .collect();
    (outcome.status, checks)
}

#[test]
fn what_is_only_missing_is_a_warning_and_what_is_broken_fails() {
    let user = User::new();

    let mut doctor = user.command(&["doctor", "--label", "instance-type=t3.micro"]);
    let (status, checks) = examine(doctor.env("PATH", ""));
    assert_eq!(status, Some(0));
    for name in ["terraform", "instance type"] {
        assert_eq!(checks[name]["status"], "warning", "{checks:#}");
        assert!(checks[name]["remedy"].is_string(), "{checks:#}");
    }
    assert!(!user.path("pqmesh-data").exists());

    user.write_program("bin/terraform", "");
    let mut doctor = user.command(&["doctor", "--pkcs11", "absent.so"]);
    let (status, checks) = examine(doctor.env("PATH", user.path("bin")));
    assert_eq!(status, Some(3));
    assert_eq!(checks["terraform"]["status"], "ok");
    assert_eq!(checks["provider pkcs11"]["status"], "failed");
}

#[test]
fn a_collector_is_checked_with_the_credential_of_an_operator_or_a_node() {
    let user = User::new();
    let collector = Background::start(user.command(&["collector", "--listen", "127.0.0.1:0"]));
    let token = user.ok(&["token"]);
    user.ok(&["agent", "--enrol-only", "--join", token.trim()]);

    let (status, checks) = examine(&mut user.command_without_java(&["doctor"]));
    assert_eq!(status, Some(0));
    assert_eq!(checks["collector, as operator"]["status"], "ok");
    assert_eq!(checks["collector, as node"]["status"], "ok");

    drop(collector);
    let (status, checks) = examine(&mut user.command_without_java(&["doctor"]));
    assert_eq!(status, Some(3));
    assert_eq!(checks["collector, as operator"]["status"], "failed");
    assert_eq!(checks["collector, as node"]["status"], "failed");
}

#[test]
fn without_permission_for_icmp_it_says_how_to_grant_it() {
    if !needs_root() {
        return;
    }
    // In a new network namespace no group may ping.
    let without_icmp = words("unshare --net setpriv --bounding-set=-net_raw --inh-caps=-net_raw");
    let without_java = words("env PATH=");
    let wrapper = [without_icmp, without_java].concat();

    let (_, checks) = examine(&mut User::new().command_under(&wrapper, &["doctor"]));

    assert_contains(text(&checks["ICMP"], "remedy"), "ping_group_range");
}
