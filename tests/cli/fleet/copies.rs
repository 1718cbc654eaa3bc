//! A machine that is cloned with its agent's data directory.

use std::process::Command;

use super::{Fleet, short_runs};
use crate::output::{assert_contains, column, table};
use crate::user::stdout_of;

const REMEDY: &str = "pqmesh agent --new-identity --name NAME --join TOKEN";

fn copy(fleet: &Fleet, from: &str, to: &str) {
    let paths = [from, to].map(|name| fleet.user.path(name));
    stdout_of(Command::new("cp").arg("-a").args(paths));
}

#[test]
fn a_copy_is_refused_until_it_has_an_identity_of_its_own() {
    let fleet = Fleet::new();
    let first = fleet.agent(&[], "a", &[]);
    copy(&fleet, "a", "copy");

    for _ in 0..3 {
        let error = fleet.user.fails(1, &["--dir", "copy", "agent"]);
        assert_contains(&error, REMEDY);
    }
    assert_contains(&first.log(), REMEDY);
    assert_contains(&fleet.collector.as_ref().unwrap().log(), REMEDY);
    assert_contains(&fleet.json(&["nodes"])["warnings"].to_string(), REMEDY);
    assert_eq!(first.log().matches("connected to the").count(), 1);

    let token = fleet.token(&[]);
    let options = ["--new-identity", "--name", "b", "--join", &token];
    let second = fleet.resume(&[], "copy", &options);
    second.wait_for_log("connected to the");

    let output = fleet.campaign(&short_runs(1));
    assert_eq!(column(table(&output, "campaign"), "node"), ["a", "b"]);
    assert_eq!(table(&output, "campaign")[0]["state"], "complete");
}

#[test]
fn a_copy_is_still_refused_while_the_first_is_off() {
    let fleet = Fleet::new();
    fleet.enrol("a", &fleet.token(&[]));
    copy(&fleet, "a", "copy");
    fleet.resume(&[], "a", &[]).wait_for_log("connected to the");

    let error = fleet.user.fails(1, &["--dir", "copy", "agent"]);

    assert_contains(&error, REMEDY);
    fleet.resume(&[], "a", &[]).wait_for_log("connected to the");
}

#[test]
fn kills_of_the_agent_and_of_the_collector_make_no_copy() {
    let mut fleet = Fleet::new();
    drop(fleet.agent(&[], "a", &[]));

    for round in 0..6 {
        if round % 2 == 1 {
            fleet.start_collector(&[]);
        }
        fleet.resume(&[], "a", &[]).wait_for_log("connected to the");
    }

    assert_eq!(fleet.json(&["nodes"])["warnings"].to_string(), "[]");
}
