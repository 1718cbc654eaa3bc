//! What version 0.2 added to the stored formats: turns, TCP probes, rehearsals, peer ports, message
//! sizes and an agent's lineage.

use super::assert_has_cells;
use crate::background::wait_until;
use crate::fleet::Fleet;
use crate::output::{assert_contains, column, table};
use crate::user::{User, repository, words};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository("tests/fixtures/v0.2").join(name)).unwrap()
}

fn assert_has_the_results(user: &User) {
    for kind in ["crypto", "rtt", "rehearsal"] {
        let rows = user.rows(&["table", kind], kind);
        assert_has_cells(&rows, &fixture(&format!("{kind}.json")));
    }
}

#[test]
fn the_database_keeps_its_results_nodes_and_campaigns() {
    let user = User::new();
    user.write("pqmesh-data/pqmesh.db", fixture("pqmesh.db"));
    assert_has_the_results(&user);

    let fleet = Fleet::on_loopback(user, &[]);
    let campaigns = fleet.rows(&["campaigns"], "campaigns");
    assert_has_cells(&campaigns, &fixture("campaigns.json"));
    let nodes = fleet.rows(&["nodes"], "nodes");
    assert_eq!(column(&nodes, "name"), ["one", "two"]);
}

#[test]
fn the_export_gives_the_same_results() {
    let user = User::new();
    user.write("export.json", fixture("export.json"));

    user.ok(&["import", "export.json"]);

    assert_has_the_results(&user);
    // Version 0.1 must refuse it, since it would take the TCP probes for pings.
    assert_contains(&user.ok(&["export"]), r#""version":2,"#);
}

#[test]
fn an_agents_files_and_a_plan_are_taken_up() {
    let fleet = Fleet::new();
    for name in ["agent.toml", "agent.lineage"] {
        fleet.user.write(&format!("one/{name}"), fixture(name));
    }
    let spooled = fixture("spooled.batch");
    fleet.user.write("one/spool/000000000001.batch", spooled);

    let _one = fleet.agent(&[], "one", &[]);
    wait_until("delivery", || fleet.count("results") > 0);
    let delivered = fleet.rows(&["table", "crypto"], "crypto");
    assert_has_cells(&delivered, &fixture("spooled.json"));

    let _two = fleet.agent(&[], "two", &["--rtt-only"]);
    let output = fleet.campaign(&String::from_utf8(fixture("plan.toml")).unwrap());
    let sizes = column(table(&output, "rtt"), "payload_bytes");
    assert!(sizes.contains(&20_000.into()), "{sizes:?}");
}

#[test]
fn the_model_and_the_fleet_file_open_whole() {
    let user = User::new();
    for name in ["model.toml", "fleet.toml"] {
        user.write(name, fixture(name));
    }

    let line = "simulate --model model.toml --profile paper --algorithms ML-DSA-65 --days 2";
    let messages = user.rows(&words(line), "messages");
    // The leg's own 6,000 bytes, two signatures, a key and the rest of a certificate.
    assert_eq!(messages[0]["message_bytes"], 6000 + 2 * 3309 + 1952 + 500);

    let plan = user.json(&["deploy", "plan"]);
    assert_eq!(column(table(&plan, "nodes"), "provider"), ["aws", "ssh"]);
    assert_contains(&plan.to_string(), "0.25");
}

#[test]
fn the_state_of_a_deployment_opens() {
    let user = User::new();
    let state = fixture("deploy-state.json");
    user.write("pqmesh-data/deploy/state.json", state);

    let nodes = user.rows(&["deploy", "status"], "nodes");

    assert_eq!(column(&nodes, "stage"), ["planned"]);
    assert_contains(&nodes[0].to_string(), "reach");
}
