//! Whole deployments, over real SSH and through the real `terraform`.
//!
//! Each test is one long scenario. Its stages are the functions below it, in order.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use super::terraform;
use super::testbed::Testbed;
use crate::background::{Background, wait_until};
use crate::output::{assert_contains, row_where, text};
use crate::user::{Outcome, PQMESH, User, repository, stdout_of, words};

/// A name that breaks a shell, Terraform or systemd unless it is quoted.
const AWKWARD: &str = r#"it's "odd" $(touch /opt/ran) ${x} %i"#;
/// An algorithm so slow that a test can act while it is being measured.
const SLOW: &str = "SPHINCS+-SHA2-128s";
const UP: &[&str] = &["deploy", "up"];
const STATUS: &[&str] = &["deploy", "status"];
const DOWN: &[&str] = &["deploy", "down"];
const CAMPAIGN: &[&str] = &[
    "campaign",
    "--quick",
    "--algorithms",
    "ECDSA-P256,ML-DSA-44",
    "--require-complete",
];

/// A fleet file's table for a node that is reached by SSH, with the further keys `more`.
fn ssh_node(name: &str, host: &str, more: &str) -> String {
    format!(
        "[[node]]\nname = {}\nprovider = 'ssh'\nhost = '{host}'\nidentity_file = 'key'\n{more}\n",
        json!(name)
    )
}

fn write_fleet(testbed: &Testbed, parts: &[&str]) {
    let fleet = format!("ssh_config = 'ssh_config'\n{}", parts.concat());
    testbed.user.write("fleet.toml", fleet);
}

/// Gives a host's ping range to a group that the agent is not in.
fn reserve_ping_range(testbed: &Testbed, host: usize) {
    let sysctl = ["sysctl", "-w", "net.ipv4.ping_group_range=5 5"];
    testbed.network.run(host, &sysctl);
}

/// The local database has every ordered pair of three nodes, and timings to simulate with.
fn assert_results_are_local(testbed: &Testbed) {
    let links = testbed.rows(&["table", "rtt"], "rtt");
    let answered = links
        .iter()
        .filter(|link| link["probe"] == "icmp" && link["received"].as_u64() > Some(0));
    assert_eq!(answered.count(), 6, "{links:#?}");

    let simulate = words("simulate --profile bench --algorithms ML-DSA-44 --days 1");
    let latency = testbed.rows(&simulate, "latency");
    assert!(!latency.is_empty());
    assert!(
        latency.iter().all(|row| row["profile"] == "bench"),
        "{latency:#?}"
    );
}

#[test]
fn own_hosts_are_deployed_resumed_measured_and_cleaned() {
    let Some(mut testbed) = Testbed::new() else {
        return;
    };
    let labels = format!(
        "city = 'Melbourne'\nlabels = {{ platform = 'bench', note = {} }}",
        json!(AWKWARD)
    );
    let hub = ssh_node("hub", "root@10.77.0.1", "collector = true\nrtt_only = true");
    let awkward = ssh_node(AWKWARD, "tester@10.77.0.2", &labels);
    let late = ssh_node("late", "root@alias", "rtt_only = true");
    write_fleet(&testbed, &[&hub, &awkward, &late]);
    reserve_ping_range(&testbed, 2);

    up_resumes_once_the_late_host_boots(&mut testbed);
    assert_services_are_unprivileged(&testbed);
    assert_awkward_label_stays_text(&testbed);

    // Neither another deployment nor an edit may take a node away.
    let refusal = testbed.fails(&["--dir", "other", "deploy", "up"]);
    assert_contains(&refusal, "this host already serves as");
    testbed.ok(&["--dir", "other", "deploy", "down"]);
    write_fleet(&testbed, &[&hub, &awkward]);
    assert_contains(
        &testbed.fails(UP),
        r#"the deployed node "late" was removed"#,
    );

    testbed.ok(CAMPAIGN);
    testbed.ok(&["pull"]);
    assert_results_are_local(&testbed);

    down_refuses_an_absent_host_or_a_changed_key(&mut testbed);
    down_leaves_only_the_results(&testbed);
}

fn up_resumes_once_the_late_host_boots(testbed: &mut Testbed) {
    testbed.boot(0);
    testbed.boot(1);

    assert_contains(&testbed.fails(UP), "late failed at the step reach");
    assert_eq!(testbed.status("stage"), ["enrolled", "enrolled", "planned"]);
    assert_contains(
        &testbed.ok(STATUS),
        "  ssh: connect to host 10.77.0.3 port 22: Connection refused",
    );
    let before = testbed.services(0, "Pid:");
    assert_eq!(before.len(), 2);

    testbed.boot(2);
    testbed.ok(UP);

    assert_eq!(testbed.status("connected"), [true; 3]);
    assert_eq!(
        testbed.services(0, "Pid:"),
        before,
        "resuming restarts nothing"
    );
}

fn assert_services_are_unprivileged(testbed: &Testbed) {
    for user_ids in testbed.services(0, "Uid:") {
        assert!(!user_ids.starts_with("0\t"));
    }
    assert_eq!(testbed.services(1, "CapEff:"), ["0000000000000000"]);
    assert_eq!(
        testbed.services(2, "CapEff:"),
        ["0000000000002000"],
        "CAP_NET_RAW, since another group has the ping range"
    );
}

fn assert_awkward_label_stays_text(testbed: &Testbed) {
    let nodes = testbed.rows(&["nodes"], "nodes");
    let node = row_where(&nodes, "name", AWKWARD);

    assert_contains(text(node, "labels"), &format!("note={AWKWARD}"));
    assert!(!testbed.disk(1, "opt/ran").exists());
}

/// A host that cannot be asked may hold results; one with another key is not that host.
fn down_refuses_an_absent_host_or_a_changed_key(testbed: &mut Testbed) {
    testbed.power_off(2);
    assert_contains(&testbed.fails(DOWN), "these nodes may hold more:\n  late:");

    let own_key = fs::read(testbed.disk(2, "key")).unwrap();
    fs::remove_file(testbed.disk(2, "key.pub")).unwrap();
    fs::copy(testbed.disk(1, "key"), testbed.disk(2, "key")).unwrap();
    testbed.boot(2);
    assert_contains(&testbed.fails(DOWN), "its host key is not the pinned one");

    testbed.power_off(2);
    fs::write(testbed.disk(2, "key"), own_key).unwrap();
    testbed.boot(2);
}

fn down_leaves_only_the_results(testbed: &Testbed) {
    testbed.ok(DOWN);

    for host in 0..3 {
        testbed.assert_clean(host);
    }
    let read_ping_range = ["sysctl", "-n", "net.ipv4.ping_group_range"];
    assert_eq!(testbed.network.run(1, &read_ping_range), "1\t0\n");

    assert!(!testbed.user.path("pqmesh-data/operator.pem").exists());
    assert_contains(&testbed.fails(STATUS), "no fleet is deployed");
    assert_results_are_local(testbed);
}

#[test]
fn a_mixed_fleet_goes_through_terraform_and_down_saves_its_results_first() {
    let Some(mut testbed) = terraform().and_then(|_| Testbed::new()) else {
        return;
    };
    write_mock_module(&testbed, "aws");
    write_mock_module(&testbed, "azure");
    write_mixed_fleet(&testbed);
    testbed
        .user
        .write("host-0/etc/pqmesh-expires-at", "2000-01-01T00:00:00Z");
    for host in 0..3 {
        testbed.boot(host);
    }

    testbed.ok(UP);
    assert_modules_got_their_variables(&testbed);
    assert_time_limit_is_four_hours(&testbed);
    assert_no_secret_in_state_or_logs(&testbed);
    testbed.ok(CAMPAIGN);

    stop_the_collector_with_a_result_undelivered(&mut testbed);
    let refusal = testbed.fails(DOWN);
    assert_contains(&refusal, "nothing was removed");
    assert_contains(&refusal, "start it with: start-machine hub");
    assert!(machine_file(&testbed, 0).exists());
    assert!(machine_file(&testbed, 1).exists());

    down_starts_the_collector_and_meets_a_cloud_outage(&mut testbed);

    // The results are safe, so the second attempt needs no collector.
    testbed.power_off(0);
    fs::remove_file(testbed.user.path("outage")).unwrap();
    testbed.ok(DOWN);

    assert!(!machine_file(&testbed, 0).exists());
    assert!(!machine_file(&testbed, 1).exists());
    testbed.assert_clean(2);
    assert_results_are_local(&testbed);
    let crypto = testbed.rows(&["table", "crypto"], "crypto");
    assert!(crypto.iter().any(|row| row["algorithm"] == SLOW));
}

/// Writes a Terraform module that has a cloud's real variables, but hands out the testbed's hosts.
fn write_mock_module(testbed: &Testbed, cloud: &str) {
    let user = &testbed.user;
    let main = fs::read(repository("tests/deploy/module/main.tf")).unwrap();
    let variables = fs::read(repository(&format!(
        "deploy/terraform/{cloud}/variables.tf"
    )))
    .unwrap();
    let locals = json!({ "locals": { "lab": user.path(".") } });

    user.write(&format!("{cloud}/main.tf"), main);
    user.write(&format!("{cloud}/variables.tf"), variables);
    user.write(&format!("{cloud}/lab.tf.json"), locals.to_string());
}

/// Host 0 stands for a machine on AWS and host 1 for one on Azure. Host 2 is the operator's own.
fn write_mixed_fleet(testbed: &Testbed) {
    let awkward = json!(AWKWARD);
    let clouds = format!(
        "name = {awkward}\nowner = {awkward}\noperator_ranges = ['10.77.0.4']\n\
         modules = {{ aws = 'aws', azure = 'azure' }}
         [[node]]\nname = 'hub'\nprovider = 'aws'\nregion = 'xx-test-1'\n\
         instance_type = 'c6i.host0'
         collector = true\nrtt_only = true
         [[node]]\nname = {awkward}\nprovider = 'azure'\nregion = 'test'\n\
         instance_type = 'Standard_Host1'
         labels = {{ platform = 'bench' }}\n"
    );
    let own = ssh_node("own", "root@10.77.0.3", "rtt_only = true");

    write_fleet(testbed, &[&clouds, &own]);
}

/// The file that the mock module keeps for as long as a machine exists.
fn machine_file(testbed: &Testbed, host: usize) -> PathBuf {
    testbed.user.path(&format!("machine-{host}.json"))
}

/// The variables with which the mock module created a machine.
fn machine_variables(testbed: &Testbed, host: usize) -> Value {
    serde_json::from_slice(&fs::read(machine_file(testbed, host)).unwrap()).unwrap()
}

fn assert_modules_got_their_variables(testbed: &Testbed) {
    let aws = machine_variables(testbed, 0);
    assert_eq!(aws["owner"], AWKWARD);
    assert_eq!(aws["operator_ranges"], json!(["10.77.0.4/32"]));
    assert_eq!(aws["collector"], true);
    assert_eq!(aws["peer_addresses"], json!(["10.77.0.3", "10.77.0.2"]));

    let azure = machine_variables(testbed, 1);
    assert_eq!(azure["collector"], false);
    assert_eq!(azure["peer_addresses"], json!(["10.77.0.3", "10.77.0.1"]));
}

fn assert_time_limit_is_four_hours(testbed: &Testbed) {
    let aws = machine_variables(testbed, 0);
    let expiry = text(&aws, "expires_at").to_owned();
    assert!(
        (hours_from_now(3.8)..=hours_from_now(4.0)).contains(&expiry),
        "{expiry}"
    );

    let on_machine = fs::read_to_string(testbed.disk(0, "etc/pqmesh-expires-at")).unwrap();
    assert_eq!(on_machine.trim(), expiry);
}

fn hours_from_now(hours: f64) -> String {
    pqmesh_clock::utc(pqmesh_clock::now_ms() + (hours * 3.6e6) as i64).unwrap()
}

fn assert_no_secret_in_state_or_logs(testbed: &Testbed) {
    let token = testbed.ok(&["token"]);

    let found = Outcome::of(
        Command::new("grep")
            .args(["-rlF", "-e", "PRIVATE KEY", "-e", &token[..12]])
            .args(["terraform", "logs", "state.json"])
            .current_dir(testbed.user.path("pqmesh-data/deploy")),
    );

    assert_eq!(found.status, Some(1), "{found:?}");
}

/// As at the time limit: the collector's machine is off, nothing has been pulled, and an agent
/// holds a result.
fn stop_the_collector_with_a_result_undelivered(testbed: &mut Testbed) {
    testbed.ok(&[
        "campaign",
        "--quick",
        "--detach",
        "--node",
        AWKWARD,
        "--algorithms",
        SLOW,
    ]);
    wait_until("the agent's worker", || {
        testbed.services(1, "Pid:").len() > 1
    });

    testbed.power_off(0);

    let spool = testbed.disk(1, "var/lib/pqmesh-agent/spool");
    wait_until("its result", || {
        let mut files = fs::read_dir(&spool).unwrap().flatten();
        files.any(|file| file.path().extension() == Some("batch".as_ref()))
    });
}

fn down_starts_the_collector_and_meets_a_cloud_outage(testbed: &mut Testbed) {
    let start_machine = format!("#!/bin/sh\ntouch {:?}/started-$1\n", testbed.user.path("."));
    testbed
        .user
        .write_program("bin/start-machine", &start_machine);
    // The mock module cannot destroy anything while this file exists.
    testbed.user.write("outage", "");

    let mut down = Background::start(testbed.command(DOWN));
    wait_until("the start command", || {
        testbed.user.path("started-hub").exists()
    });
    testbed.boot(0);

    assert!(!down.wait().success());
    assert_contains(&down.log(), "Resources may still bill");
    assert_contains(&testbed.fails(UP), "partly removed");
}

#[test]
fn a_node_of_another_architecture_gets_the_named_binary_or_builds_its_own() {
    let Some(mut testbed) = Testbed::new() else {
        return;
    };
    let uname = "#!/bin/sh\nif [ $1 = -m ]; then echo riscv64; else echo Linux; fi\n";
    testbed.user.write_program("host-0/bin/uname", uname);
    testbed.boot(0);
    let node = ssh_node("only", "root@10.77.0.1", "");
    let installed = testbed.disk(0, "opt/pqmesh/bin/pqmesh");
    let build = testbed.disk(0, "opt/pqmesh/build");

    write_fleet(&testbed, &[&node]);
    assert_contains(&testbed.fails(UP), "name a binary for riscv64");

    // The binary that is named does not run there, so the node builds from a checkout.
    write_checkout(&testbed.user);
    testbed.user.write("checkout/untracked.pem", "");
    testbed
        .user
        .write_program("unfit", "#!/lib/another-libc.so\n");
    let settings = "source = 'checkout'\nbinaries = { riscv64 = 'unfit' }\n";
    write_fleet(&testbed, &[settings, &node]);
    testbed.ok(UP);
    assert!(String::from_utf8_lossy(&fs::read(&installed).unwrap()).contains("built here"));
    assert!(build.join("source/Cargo.lock").exists());
    assert!(!build.join("source/untracked.pem").exists());

    // It builds from a Git URL.
    let checkout = testbed.user.path("checkout");
    let settings = format!("source = 'file://{}#v1'\n", checkout.display());
    write_fleet(&testbed, &[&settings, &node]);
    testbed.ok(UP);
    let cargo_record = fs::read_to_string(build.join(".crates.toml")).unwrap();
    assert_contains(&cargo_record, "git+file://");

    // A named binary that runs there is installed as it is.
    write_fleet(&testbed, &["binaries = { riscv64 = 'real' }\n", &node]);
    testbed.ok(UP);
    assert!(fs::read(&installed).unwrap() == fs::read(PQMESH).unwrap());

    only_force_gives_up_an_absent_host(&mut testbed);
}

/// Copies the built binary to `real`, and makes `checkout`: a Git repository, tagged `v1`, of a
/// tiny program that only hands over to that copy.
fn write_checkout(user: &User) {
    fs::copy(PQMESH, user.path("real")).unwrap();

    let main = format!(
        "fn main() {{ use std::os::unix::process::CommandExt;
            panic!(\"built here: {{}}\", std::process::Command::new({:?})\
            .args(std::env::args().skip(1)).exec()) }}",
        user.path("real")
    );
    let manifest = "[package]\nname = \"pqmesh\"\nedition = \"2024\"\n";
    let lock = "version = 4\n[[package]]\nname = \"pqmesh\"\nversion = \"0.0.0\"\n";
    user.write("checkout/src/main.rs", main);
    user.write("checkout/Cargo.toml", manifest);
    user.write("checkout/Cargo.lock", lock);

    for line in [
        "init -q",
        "add .",
        "-c user.name=test -c user.email=test@example.com commit -qm source",
        "tag v1",
    ] {
        stdout_of(
            Command::new("git")
                .args(words(line))
                .current_dir(user.path("checkout")),
        );
    }
}

fn only_force_gives_up_an_absent_host(testbed: &mut Testbed) {
    testbed.power_off(0);
    testbed.fails(DOWN);

    let forced = Outcome::of(&mut testbed.command(&["deploy", "down", "--force"]));

    assert_contains(&forced.stderr, "results may be lost");
    assert_contains(&forced.stderr, "still on these hosts");
    forced.success();
    assert!(!testbed.user.path("pqmesh-data/deploy").exists());
}

#[test]
fn a_host_with_systemd_gets_units_that_start_its_services_and_loses_them_again() {
    let Some(mut testbed) = Testbed::new() else {
        return;
    };
    let systemctl = fs::read_to_string(repository("tests/deploy/systemctl.sh")).unwrap();
    testbed
        .user
        .write_program("host-0/bin/systemctl", &systemctl);
    reserve_ping_range(&testbed, 0);
    testbed.boot(0);
    let node = ssh_node(AWKWARD, "root@10.77.0.1", "");
    write_fleet(&testbed, &["collector_port = 9000\n", &node]);
    let units = [
        "pqmesh-agent.service",
        "pqmesh-collector.service",
        "pqmesh-agent.service.d/raw-icmp.conf",
    ]
    .map(|name| testbed.disk(0, &format!("etc/systemd/system/{name}")));

    testbed.ok(UP);
    assert_eq!(testbed.status("connected"), [true]);
    for unit in &units {
        assert!(!fs::read_to_string(unit).unwrap().contains("odd"));
    }
    assert!(!testbed.disk(0, "opt/pqmesh/agent.pid").exists());

    testbed.ok(DOWN);
    testbed.assert_clean(0);
    assert!(units.iter().all(|unit| !unit.exists()));
}
