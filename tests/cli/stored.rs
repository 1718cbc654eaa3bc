//! What version 0.1 stored in a data directory opens whole. The fixtures are never written again.

mod v0_2;

use serde_json::Value;

use crate::background::wait_until;
use crate::fleet::Fleet;
use crate::output::{table, text};
use crate::user::{User, repository};

/// The bytes of a file that version 0.1 wrote or read.
pub(crate) fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository("tests/fixtures/v0.1").join(name)).unwrap()
}

/// A user whose data directory holds the database of version 0.1.
pub(crate) fn with_the_database() -> User {
    let user = User::new();
    user.write("pqmesh-data/pqmesh.db", fixture("pqmesh.db"));
    user
}

/// Asserts that `rows` have every cell of the first table in a fixture that version 0.1 printed.
#[track_caller]
fn assert_kept(rows: &[Value], fixture_name: &str) {
    assert_has_cells(rows, &fixture(fixture_name));
}

/// The same for any output in JSON.
#[track_caller]
fn assert_has_cells(rows: &[Value], old_json: &[u8]) {
    let old_output: Value = serde_json::from_slice(old_json).unwrap();
    let old_tables = old_output["tables"].as_object().unwrap();
    let old_rows = old_tables.values().next().unwrap().as_array().unwrap();

    assert!(!old_rows.is_empty());
    assert_eq!(old_rows.len(), rows.len());
    for (old_row, row) in old_rows.iter().zip(rows) {
        for (column, cell) in old_row.as_object().unwrap() {
            assert_eq!(&row[column], cell, "{column} of {old_row}");
        }
    }
}

#[test]
fn the_database_keeps_its_results_nodes_and_campaigns() {
    let fleet = Fleet::on_loopback(with_the_database(), &[]);

    assert_kept(&fleet.rows(&["table", "crypto"], "crypto"), "crypto.json");
    assert_kept(&fleet.rows(&["table", "rtt"], "rtt"), "rtt.json");
    assert_kept(&fleet.rows(&["table", "rtt"], "gaps"), "gaps.json");
    assert_kept(&fleet.rows(&["campaigns"], "campaigns"), "campaigns.json");
    assert_eq!(
        fleet.rows(&["nodes"], "nodes")[0]["labels"],
        "city=Sydney, platform=first"
    );
    assert_eq!(fleet.rows(&["imports"], "imports").len(), 1);
}

#[test]
fn the_spool_and_the_settings_of_an_agent_are_taken_up() {
    let fleet = Fleet::new();
    fleet
        .user
        .write("one/spool/000000000001.batch", fixture("spooled.batch"));
    fleet.user.write("one/agent.toml", fixture("agent.toml"));

    let _agent = fleet.agent(&[], "one", &[]);
    wait_until("delivery", || fleet.count("results") > 0);

    assert_kept(&fleet.rows(&["table", "crypto"], "crypto"), "spooled.json");
    assert_eq!(
        fleet.rows(&["nodes"], "nodes")[0]["labels"],
        "city=Sydney, platform=first"
    );
}

#[test]
fn a_plan_with_every_key_runs_as_it_did() {
    let fleet = Fleet::new();
    let _agent = fleet.agent(&[], "one", &["--label", "city=Sydney"]);
    let plan = String::from_utf8(fixture("plan.toml")).unwrap();

    let output = fleet.campaign(&plan);

    // One step of pings, and two runs of two algorithms at two message sizes.
    assert_eq!(table(&output, "campaign")[0]["done"], 1 + 2 * 2 * 2);
    let signs: Vec<String> = table(&output, "crypto")
        .iter()
        .filter(|row| row["operation"] == "sign")
        .map(|row| {
            let algorithm = text(row, "algorithm");
            format!("{algorithm} {} {}", row["message_bytes"], row["samples"])
        })
        .collect();
    assert_eq!(
        signs,
        [
            "ECDSA-P256 64 40",
            "ECDSA-P256 1024 40",
            "ML-DSA-44 64 40",
            "ML-DSA-44 1024 40"
        ]
    );
}

/// Each key or certificate of a PEM file, without the text between them.
fn pem_sections(pem: &str) -> Vec<String> {
    pem.split("-----BEGIN ")
        .skip(1)
        .map(|rest| {
            let end = rest.rfind("-----").unwrap() + "-----".len();
            format!("-----BEGIN {}\n", &rest[..end])
        })
        .collect()
}

/// No private key is kept in the repository, so the layout of version 0.1 is put together here from
/// fresh parts.
#[test]
fn keys_in_the_first_layout_are_read() {
    let mut fleet = Fleet::new();
    let operator = pem_sections(&fleet.user.read("pqmesh-data/operator.pem"));
    let ca = pem_sections(&fleet.user.read("pqmesh-data/ca.pem"));
    assert_eq!(operator.len(), 3);
    assert_eq!(ca.len(), 2);
    assert!(operator[0].starts_with("-----BEGIN PRIVATE KEY"));
    assert!(ca[0].starts_with("-----BEGIN PRIVATE KEY"));

    let header = format!("pqmesh-credential: 1\ncollector: {}\n", fleet.address);
    fleet.user.write("first.pem", header + &operator.concat());
    fleet.user.write("pqmesh-data/ca.pem", ca.concat());

    fleet.start_collector(&[]);
    fleet.ok(&["nodes", "--credential", "first.pem"]);
}
