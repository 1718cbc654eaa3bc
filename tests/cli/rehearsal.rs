//! `pqmesh rehearse`, on this machine and on a fleet.

use std::process::Command;

use serde_json::Value;

use crate::background::{Background, wait_until};
use crate::fleet::{Fleet, short_runs};
use crate::libraries::{Hsm, PIN, QUICK_COMPILER, installed};
use crate::network::Network;
use crate::output::{assert_contains, column, number, row_where, table, text};
use crate::prerequisites::needs_root;
use crate::user::{Outcome, User, repository, stdout_of, words};

/// One bank in Melbourne, whose payments wait 30 ms and are signed by the hub and by the bank.
const MODEL: &str = r#"
    version = 1
    name = "small"
    hub_city = "Sydney"
    institutions = [{ name = "bank", city = "Melbourne" }]
    cities.Melbourne = { mean_ms = 1 }
    [[routes]]
    name = "pay"
    deadline_ms = 2000
    per_day = 4_320_000
    steps = [
        { sign = "origin" }, { link = "origin-hub" }, { sign = "hub" }, { mean_ms = 30 },
        { link = "hub-destination" },
    ]
"#;

fn user_with_model() -> User {
    let user = User::new();
    user.write("small.toml", MODEL);
    user
}

fn first_row(output: &Value) -> &Value {
    &table(output, "rehearsal")[0]
}

fn stage<'a>(output: &'a Value, name: &str) -> &'a Value {
    row_where(table(output, "stages"), "stage", name)
}

/// The processes whose parent is that one.
fn children(pid: u32) -> Vec<String> {
    let listed = Outcome::of(Command::new("pgrep").args(["-P", &pid.to_string()]));
    listed.stdout.lines().map(str::to_owned).collect()
}

fn wait_for_payments(agent: &Background) {
    agent.wait_for_log("payments are flowing");
}

#[test]
fn a_local_rehearsal_is_stored_exported_and_reported_with_the_same_figures() {
    let user = User::new();
    let line =
        "rehearse --local --algorithms ML-DSA-44,Falcon-512+ECDSA-P256 --rate 50 --seconds 3";

    let output = user.json(&words(line));

    let rows = table(&output, "rehearsal");
    assert_eq!(
        column(rows, "algorithm"),
        ["ML-DSA-44", "Falcon-512+ECDSA-P256"]
    );
    assert_eq!(column(rows, "failed"), [0, 0]);
    assert_eq!(rows[0]["payments"], rows[1]["payments"]);
    assert!((110.0..190.0).contains(&number(&rows[0], "payments")));
    assert_eq!(rows[0]["judgement"], "too few payments");
    // The look-up and the two LANs take 10.65 ms on average.
    for figure in ["measured_p50_ms", "simulated_p50_ms"] {
        assert!(number(&rows[0], figure) > 10.0, "{}", rows[0]);
    }
    assert_eq!(
        column(table(&output, "waits"), "step")[..3],
        ["payid", "lan", "lan"]
    );

    user.ok(&words("export --output export.json"));
    user.ok(&words("import export.json --dir other"));
    assert_eq!(
        user.rows(&words("table rehearsal --dir other"), "rehearsal"),
        rows
    );

    let report = user.ok(&words("report --short --profile paper --output -"));
    assert_contains(&report, "Rehearsed with real payments");
    assert_contains(&report, "ML-DSA-44 on NPP, measured and simulated");
}

#[test]
fn the_rate_is_the_models_peak_or_that_of_a_recorded_day() {
    let user = user_with_model();
    let line = "rehearse --local --model small.toml --algorithms p256 --seconds 2";
    assert!((number(first_row(&user.json(&words(line))), "per_second") - 50.0).abs() < 1e-6);

    let counts = "time,payments\n10:00:00,3\n10:00:01,40\n10:00:02,25\n10:00:03,9\n";
    user.write("day.csv", counts);
    let recorded = user.json(&words(&format!("{line} --traffic day.csv")));
    assert_eq!(first_row(&recorded)["payments"], 65);
}

#[test]
fn a_delayed_link_is_in_the_measurement_and_in_the_prediction() {
    if !needs_root() {
        return;
    }
    let mut network = Network::new(2);
    network.delay(1, 20);
    let fleet = Fleet::on_network(&network);
    fleet.user.write("small.toml", MODEL);
    let _hub = fleet.agent(&network.on(0), "syd", &["--label", "city=Sydney"]);
    // Here the hub's node is the one that dials.
    let listening = words("--label city=Melbourne --peer-listen 0.0.0.0:7444");
    let _bank = fleet.agent(&network.on(1), "mel", &listening);

    let output = fleet.json(&words(
        "rehearse --model small.toml --algorithms p256 --seconds 3",
    ));

    assert_eq!(column(table(&output, "roles"), "node"), ["mel", "syd"]);
    assert_eq!(first_row(&output)["failed"], 0);
    // Two legs, and the acknowledgement's way back over both.
    for side in ["measured_ms", "simulated_ms"] {
        assert!(number(stage(&output, "wire"), side) > 78.0, "{output}");
        assert!(number(stage(&output, "waited"), side) > 30.0, "{output}");
    }

    fleet.ok(&words(
        "pull --dir pulled --credential pqmesh-data/operator.pem",
    ));
    let pulled = fleet.rows(&words("table rehearsal --dir pulled"), "rehearsal");
    assert_eq!(pulled, table(&output, "rehearsal"));
}

#[test]
fn a_ramp_finds_the_rate_that_a_slow_signer_cannot_carry() {
    let user = User::new();
    let Some(hsm) = Hsm::of(&user) else { return };
    let hsm = hsm.with_quirk("takes 15 ms to sign");
    let model = MODEL.replace("deadline_ms = 2000", "deadline_ms = 700");
    user.write("small.toml", model);
    let line = "rehearse --local --model small.toml --algorithms p256 --algorithm-of hub=p384 \
                --provider pkcs11 --units hub=1 --seconds 1 --rate 80 --ramp --format json";

    let output = Outcome::of(hsm.command(&words(line)).env("PQMESH_PKCS11_PIN", PIN)).json();

    let ramp = &table(&output, "ramp")[0];
    let passed = number(ramp, "passed_per_second");
    let missed = number(ramp, "missed_per_second");
    assert!(passed < missed && missed <= passed * 1.04, "{ramp}");
    assert!(number(ramp, "simulated_per_second") > 0.0);

    // No machine gets more through the hub's one unit, in the second and the deadline after it.
    let most_payments = (1000.0 + 700.0) / 15.0;
    for row in table(&output, "rehearsal") {
        let payments = number(row, "payments");
        let met = payments == 0.0 || number(row, "measured_within_sla") >= 0.999;

        assert_eq!(met, number(row, "per_second") <= passed + 1e-6, "{row}");
        assert!(!met || payments <= most_payments, "{row}");
    }
}

#[test]
fn roles_that_crowd_one_core_cannot_judge_the_model() {
    let line = "rehearse --local --model small.toml --algorithms Falcon-1024 --rate 600 \
                --seconds 1 --format json";

    // With this deadline the nodes wait long enough for every payment, even on a busy machine.
    let model = MODEL.replace("deadline_ms = 2000", "deadline_ms = 15000");
    let user = User::new();
    user.write("small.toml", model.replace("{ mean_ms = 30 },", ""));
    let core = rustix::thread::sched_getcpu().to_string();
    let mut command = user.command_under(&["taskset", "-c", &core], &words(line));
    let output = Outcome::of(&mut command).json();

    assert_eq!(first_row(&output)["judgement"], "too few cores");
    assert_contains(&output["tables"]["summary"].to_string(), "cannot judge");
}

#[test]
fn an_hsms_spoilt_signatures_are_counted_as_failures() {
    let user = user_with_model();
    let Some(hsm) = Hsm::of(&user) else { return };
    let hsm = hsm.with_quirk("spoils every tenth signature");
    let line = "rehearse --local --model small.toml --algorithms p256 --provider pkcs11 \
                --seconds 3 --format json";

    let output = Outcome::of(hsm.command(&words(line)).env("PQMESH_PKCS11_PIN", PIN)).json();

    // A payment has two signatures, so 19% of them have a spoilt one.
    let row = first_row(&output);
    let share = number(row, "unverified") / number(row, "payments");
    assert!((0.17..0.21).contains(&share), "{row}");
    assert_eq!(row["failed"], row["unverified"]);
    assert_contains(&output["warnings"].to_string(), "did not verify");
}

#[test]
fn openssl_and_the_jvm_verify_what_another_process_signed() {
    let (Some(openssl), Some(java)) = (
        installed("openssl-3.5/lib/libcrypto.so"),
        installed("jdk-25/bin/java"),
    ) else {
        return;
    };
    let user = user_with_model();

    for provider in ["openssl", "jdk"] {
        let line = "rehearse --local --model small.toml --algorithms ML-DSA-44 --seconds 1";
        let options = [
            "--provider",
            provider,
            "--openssl",
            &openssl,
            "--java",
            &java,
            "--java-options",
            QUICK_COMPILER,
        ];
        let output = user.json(&[&words(line), &options[..]].concat());

        let row = first_row(&output);
        assert_eq!(text(row, "provider"), provider);
        assert_eq!(row["unverified"], 0, "{row}");
        assert!(number(row, "failed") < number(row, "payments"), "{row}");
    }
}

/// A hub that listens and a bank, on loopback.
fn two_nodes() -> (Fleet, Background, Background) {
    let fleet = Fleet::on_loopback(user_with_model(), &[]);
    let hub = fleet.agent(
        &[],
        "h",
        &words("--label role=hub --peer-listen 127.0.0.1:0"),
    );
    let bank = fleet.agent(&[], "b", &[]);
    (fleet, hub, bank)
}

fn start_rehearsal(fleet: &Fleet) -> Background {
    let line = "rehearse --model small.toml --algorithms p256 --seconds 20 --format json";
    Background::start(fleet.user.command(&words(line)))
}

#[test]
fn a_node_that_dies_or_freezes_ends_the_rehearsal_with_what_was_measured() {
    for (signal, cause) in [
        ("KILL", "the connection was closed"),
        ("STOP", "gone silent"),
    ] {
        let (fleet, hub, bank) = two_nodes();
        let mut rehearsal = start_rehearsal(&fleet);
        wait_for_payments(&bank);

        hub.signal(signal);
        wait_until("the bank's part", || fleet.count("rehearsals") == 1);
        drop(hub);

        assert_eq!(rehearsal.wait().code(), Some(1));
        assert_contains(&rehearsal.log(), cause);
        assert_contains(&rehearsal.log(), "h reported nothing");
        let row = &fleet.rows(&["table", "rehearsal"], "rehearsal")[0];
        assert_eq!(row["judgement"], "ended early");
        assert!(signal == "KILL" || number(row, "lost") > 150.0, "{row}");
    }
}

#[test]
fn a_killed_agent_is_named_and_the_others_are_not_blamed() {
    for (seconds, moment) in [(3600, "a rehearsal"), (20, "payments are flowing")] {
        let (fleet, hub, _bystander) = two_nodes();
        let victim = fleet.agent(&[], "victim", &["--label", "role=other"]);
        let banks = r#"institutions = [{ name = "other", city = "Melbourne" }, "#;
        fleet
            .user
            .write("two.toml", MODEL.replace("institutions = [", banks));
        let line = format!("rehearse --model two.toml --role bank=b --rate 5 --seconds {seconds}");
        let mut rehearsal = Background::start(fleet.user.command(&words(&line)));

        // Units start only once the links are open.
        wait_until("the units", || !children(hub.pid()).is_empty());
        victim.wait_for_log(moment);
        victim.signal("KILL");

        assert_eq!(rehearsal.wait().code(), Some(1));
        let log = rehearsal.log();
        assert_contains(&log, "victim dropped out");
        assert!(
            !log.contains("firewall") && !log.contains("lost h"),
            "{log}"
        );
    }
}

#[test]
fn a_rehearsal_behind_a_campaign_says_that_it_waits() {
    let (fleet, _hub, bank) = two_nodes();
    let spread = short_runs(2).replace("[crypto]", "[crypto]\nspread_s = 3600");
    let earlier = fleet.start_campaign(&spread);

    let rehearsal = start_rehearsal(&fleet);
    rehearsal.wait_for_log("Waiting for an earlier campaign");
    assert!(!rehearsal.log().contains("Rehearsing"));

    fleet.ok(&["campaigns", "--cancel", &earlier]);
    rehearsal.wait_for_log("Rehearsing");
    wait_for_payments(&bank);
}

/// Gives every part of a rehearsal in an export a deadline of an hour, and 200 payments that had
/// not come back.
fn leave_payments_under_way(value: &mut Value) {
    if let Some(part) = value.get_mut("rehearsal") {
        part["script"]["deadline_ms"] = 3_600_000.into();
        part["script"]["rates"] = [1000].as_slice().into();
        part["tally"]["timed_out"] = 200.into();
    } else if let Some(items) = value.as_array_mut() {
        items.iter_mut().for_each(leave_payments_under_way);
    } else if let Some(fields) = value.as_object_mut() {
        fields.values_mut().for_each(leave_payments_under_way);
    }
}

#[test]
fn payments_that_version_0_2_gave_up_within_their_deadline_are_undecided() {
    let stored = std::fs::read(repository("tests/fixtures/v0.2/export.json")).unwrap();
    let mut export: Value = serde_json::from_slice(&stored).unwrap();
    leave_payments_under_way(&mut export);
    let user = User::new();
    user.write("export.json", export.to_string());

    user.ok(&["import", "export.json"]);

    let row = &user.rows(&["table", "rehearsal"], "rehearsal")[0];
    assert_eq!(row["undecided"], 400, "{row}");
    assert_eq!(row["failed"], 0);
    assert_eq!(row["timed_out"], 0);
    assert_eq!(row["measured_within_sla"], Value::Null);
    assert_eq!(row["judgement"], "undecided");

    let report = user.ok(&words("report --short --profile paper --output -"));
    assert_contains(
        &report,
        "93 of 493 payments met the deadline, and 400 are undecided",
    );
    assert_contains(&report, "the measured tail is incomplete");
}

#[test]
fn the_what_ifs_on_offer_are_played() {
    let user = User::new();
    let help = user.ok(&["rehearse", "--help"]);
    for hidden in ["--outage", "--profile-of", "--pools"] {
        assert!(!help.contains(hidden), "{help}");
    }

    let line = "rehearse --local --algorithms p256 --seconds 1";
    let plain = user.json(&words(line));
    let changed = user.json(&words(&format!(
        "{line} --burst 0.5@00:00-23:59 --integration-ms 3 --algorithm-of hub=p384 --units hub=3"
    )));

    let [before, after] = [&plain, &changed].map(|it| number(first_row(it), "per_second"));
    assert!((after / before - 0.5).abs() < 1e-6);
    let overheads = row_where(table(&changed, "waits"), "step", "overheads");
    assert!(number(overheads, "mean_ms") >= 6.0);
    let hub = row_where(table(&changed, "roles"), "party", "hub");
    assert_eq!(hub["signs_with"], "ECDSA-P384");
    assert_eq!(hub["units"], 3);
    assert!(!changed["warnings"].to_string().contains("leaves out"));
}

#[test]
fn a_warning_names_each_what_if_that_is_left_out() {
    let line = "rehearse --local --algorithms p256 --seconds 1 --rate 5 --outage hub@10:00-10:30 \
                --profile-of hub=paper --pools shared --year 2035 --burst 3@10:00-11:00";

    let warnings = User::new().json(&words(line))["warnings"].to_string();

    for omission in [
        "the outages of hub (--outage)",
        "the profile of hub (--profile-of)",
        "that share its pools (--pools)",
        "the growth until 2035 (--year)",
        "the bursts (--burst)",
    ] {
        assert_contains(&warnings, omission);
    }
}

#[test]
fn ctrl_c_stops_every_node() {
    let (fleet, hub, bank) = two_nodes();
    let mut rehearsal = start_rehearsal(&fleet);
    wait_for_payments(&bank);
    assert!(!children(hub.pid()).is_empty());

    rehearsal.signal("INT");

    assert_eq!(rehearsal.wait().code(), Some(1));
    assert_eq!(
        fleet.rows(&["campaigns"], "campaigns")[0]["state"],
        "cancelled"
    );
    wait_until("the units to end", || {
        children(hub.pid()).is_empty() && children(bank.pid()).is_empty()
    });
}

#[test]
fn a_killed_local_rehearsal_leaves_no_process() {
    let user = user_with_model();
    let line = "rehearse --local --model small.toml --seconds 100";
    let rehearsal = Background::start(user.command(&words(line)));
    rehearsal.wait_for_log("Rehearsing");
    let agents = children(rehearsal.pid());
    assert_eq!(agents.len(), 2);

    drop(rehearsal);

    wait_until("the agents to end", || {
        let states = stdout_of(Command::new("ps").args(["-eo", "pid=,stat="]));
        let mut living = states.lines().filter(|line| !line.contains('Z'));
        !living.any(|line| {
            agents
                .iter()
                .any(|pid| line.split_whitespace().next() == Some(pid))
        })
    });
}

#[test]
fn what_cannot_be_rehearsed_is_refused_with_its_cause() {
    let fleet = Fleet::on_loopback(user_with_model(), &[]);
    let user = &fleet.user;
    assert_contains(&user.fails(1, &["rehearse"]), "--local");

    let _agents = ["a", "b"].map(|name| fleet.agent(&[], name, &[]));
    for (status, options, cause) in [
        (1, "--seconds 1", "--peer-listen"),
        (2, "--role hub=c", "unknown connected node"),
        (2, "--rate 50001", "up to 50000"),
        (2, "--rate 50000 --seconds 3600", "at most 5000000 payments"),
        (2, "--units 100", "at most 512"),
        (2, "--algorithms ML-KEM-768", "key exchange"),
        (2, "--route PPN", "unknown route"),
        (
            1,
            "--local --provider aws-lc-rs --algorithms Falcon-512",
            "not offered",
        ),
    ] {
        assert_contains(
            &user.fails(status, &words(&format!("rehearse {options}"))),
            cause,
        );
    }
}
