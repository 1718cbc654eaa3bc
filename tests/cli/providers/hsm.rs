//! The PKCS#11 provider against SoftHSM2 and kryoptic, and how it treats keys and PINs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{brief, distinct};
use crate::background::{Background, wait_until};
use crate::libraries::{Hsm, PIN, installed};
use crate::output::{assert_contains, column, table};
use crate::user::{Outcome, User, repository, stdout_of, words};

/// Every file in a folder and in the folders below it.
fn files_under(folder: &Path) -> BTreeSet<PathBuf> {
    let mut files = BTreeSet::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(files_under(&path));
        } else {
            files.insert(path);
        }
    }
    files
}

#[test]
fn an_hsm_signs_in_several_sessions_and_neither_keys_nor_the_pin_are_left_behind() {
    let user = User::new();
    let Some(hsm) = Hsm::of(&user) else { return };
    let before = files_under(&user.path("tokens"));
    user.write("pin", format!("\u{feff}{PIN}\r\n\r\n"));

    let line = "bench --runs 1 --providers pkcs11 --algorithms p256,p384,RSA-2048 \
                --concurrency 3 --pkcs11-pin-file pin";
    let output = Outcome::of(&mut hsm.command(&brief(line))).json();

    let crypto = table(&output, "crypto");
    assert_eq!(
        distinct(crypto, &["algorithm", "provider", "concurrency"]),
        [
            "ECDSA-P256 pkcs11 3",
            "ECDSA-P384 pkcs11 3",
            "RSA-2048 pkcs11 3"
        ]
    );
    assert_eq!(files_under(&user.path("tokens")), before);
    for file in files_under(&user.path("pqmesh-data")) {
        let bytes = std::fs::read(&file).unwrap();
        assert!(!String::from_utf8_lossy(&bytes).contains(PIN), "{file:?}");
    }
}

/// Measures ECDSA-P256 on the HSM, with the right PIN in the environment.
fn bench(hsm: &Hsm, options: &[&str]) -> Outcome {
    let line = "bench --runs 1 --providers pkcs11 --algorithms p256";
    let mut command = hsm.command(&brief(line));
    Outcome::of(command.args(options).env("PQMESH_PKCS11_PIN", PIN))
}

#[test]
fn no_pin_is_tried_on_a_token_that_may_not_be_the_one_meant() {
    let user = User::new();
    let Some(hsm) = Hsm::of(&user) else { return };
    hsm.add_token("cards");

    assert_contains(&bench(&hsm, &[]).stdout, "2 tokens could be meant");

    let misspelt = bench(&hsm, &["--pkcs11-token", "crads"]);
    assert_contains(&misspelt.stdout, "did you mean");

    user.write("pins", "1234\n5678\n");
    let two_pins = bench(&hsm, &words("--pkcs11-token cards --pkcs11-pin-file pins"));
    assert_contains(&two_pins.stderr, "on one line");

    let mut algorithms = hsm.command(&["algorithms", "--pkcs11-token", "cards"]);
    // Or it would start a JVM, which takes seconds.
    algorithms.env("PATH", "");
    let listed = stdout_of(algorithms.env("PQMESH_PKCS11_PIN", PIN));
    assert_contains(&listed, "token cards");
    assert_eq!(hsm.logins(), 0);

    bench(&hsm, &["--pkcs11-token", "cards"]).success();
    assert_eq!(hsm.logins(), 1);
}

/// Starts an agent that has this HSM and PIN, and joins the operator's collector.
fn start_agent(operator: &User, name: &str, hsm: &Hsm, pin: &str) -> Background {
    let token = operator.ok(&["token"]);
    let mut agent = hsm.command(&["agent", "--name", name, "--join", token.trim()]);
    agent.env("PQMESH_PKCS11_PIN", pin);
    Background::start(agent)
}

#[test]
fn campaigns_use_each_nodes_own_hsm_and_try_a_wrong_pin_once() {
    let operator = User::new();
    let right_node = User::new();
    let wrong_node = User::new();
    let Some(right_hsm) = Hsm::of(&right_node) else {
        return;
    };
    let Some(wrong_hsm) = Hsm::of(&wrong_node) else {
        return;
    };

    let _collector = Background::start(operator.command(&["collector", "--listen", "127.0.0.1:0"]));
    let _right = start_agent(&operator, "right", &right_hsm, PIN);
    let _wrong = start_agent(&operator, "wrong", &wrong_hsm, "0000");
    wait_until("both agents", || {
        column(&operator.rows(&["nodes"], "nodes"), "connected") == [true, true]
    });

    let plan = "[crypto]\nruns = 2\nproviders = ['pkcs11', 'aws-lc-rs']\n[mesh]\nechoes = 0\n";
    operator.write("plan.toml", plan);
    for _ in 0..2 {
        operator.ok(&brief("campaign --plan plan.toml --algorithms p256,p384"));
    }

    assert_eq!(wrong_hsm.logins(), 1);

    let right = operator.rows(&["table", "crypto", "--node", "right"], "crypto");
    assert_eq!(distinct(&right, &["provider"]), ["aws-lc-rs", "pkcs11"]);

    let wrong = operator.json(&["table", "crypto", "--node", "wrong"]);
    let providers = distinct(table(&wrong, "crypto"), &["provider"]);
    let reasons = distinct(table(&wrong, "gaps"), &["reason"]);
    assert_eq!(providers, ["aws-lc-rs"]);
    assert_contains(&reasons[0], "refused the PIN");
}

#[test]
fn a_signature_takes_one_call_in_a_read_only_session() {
    let user = User::new();
    let Some(hsm) = Hsm::of(&user) else { return };

    bench(&hsm, &[]).success();

    assert!(hsm.calls("sign") > 0);
    assert_eq!(hsm.calls("length query"), 0);
    assert_eq!(hsm.calls("read-write session"), 0);
}

#[test]
fn a_fussy_token_is_measured_and_nothing_is_written_to_it() {
    for (quirk, workaround) in [
        ("no read-only sessions", "read-write session"),
        ("no keys when read-only", "read-write session"),
        ("roomy buffer", "buffer too small"),
    ] {
        let user = User::new();
        let Some(hsm) = Hsm::of(&user) else { return };
        let hsm = hsm.with_quirk(quirk);
        let before = files_under(&user.path("tokens"));

        let output = bench(&hsm, &[]).json();

        assert_eq!(table(&output, "crypto").len(), 3, "{quirk}");
        assert!(hsm.calls(workaround) > 0, "{quirk}");
        assert!(hsm.calls("buffer too small") <= 1, "{quirk}");
        assert_eq!(files_under(&user.path("tokens")), before, "{quirk}");
    }
}

#[test]
fn a_token_that_would_store_its_keys_is_refused_and_left_clean() {
    let user = User::new();
    let Some(hsm) = Hsm::of(&user) else { return };
    let hsm = hsm.with_quirk("stores every key");
    let before = files_under(&user.path("tokens"));

    assert_contains(&bench(&hsm, &[]).stdout, "stored a key");
    assert_eq!(files_under(&user.path("tokens")), before);
}

#[test]
fn a_token_without_session_keys_signs_with_the_keys_that_are_named() {
    let user = User::new();
    let Some(hsm) = Hsm::of(&user) else { return };
    let hsm = hsm.with_quirk("no session keys");
    hsm.add_key(
        "test ec",
        "01",
        "-algorithm EC -pkeyopt ec_paramgen_curve:P-384",
    );
    hsm.add_key("test rsa", "02", "-algorithm RSA");
    let before = files_under(&user.path("tokens"));

    assert_contains(&bench(&hsm, &[]).stdout, "--pkcs11-key");
    let misspelt = bench(&hsm, &["--pkcs11-key", "tset"]);
    assert_contains(&misspelt.stdout, "0 private keys have the label");
    let other_curve = bench(&hsm, &["--pkcs11-key", "test ec"]);
    assert_contains(&other_curve.stdout, "names is ECDSA-P256");

    let attempts_to_generate = hsm.calls("generate");
    let mut command = hsm.command(&brief("bench --runs 1 --providers pkcs11 --concurrency 2"));
    command.args([
        "--algorithms",
        "p384,RSA-2048",
        "--pkcs11-key",
        "test ec,test rsa",
    ]);
    let output = Outcome::of(command.env("PQMESH_PKCS11_PIN", PIN)).json();

    assert_eq!(
        distinct(table(&output, "crypto"), &["algorithm", "operation"]),
        [
            "ECDSA-P384 sign",
            "ECDSA-P384 verify",
            "RSA-2048 sign",
            "RSA-2048 verify"
        ]
    );
    assert_eq!(hsm.calls("generate"), attempts_to_generate);
    assert_eq!(hsm.calls("destroy"), 0);
    assert_eq!(files_under(&user.path("tokens")), before);
}

#[test]
fn ml_dsa_and_slh_dsa_run_on_a_token_of_version_3_2() {
    let Some(module) = installed("kryoptic.so") else {
        return;
    };
    let user = User::new();
    let database = user.path("token.sql");
    let configuration = format!("[[slots]]\nslot = 0\ndbtype = 'sqlite'\ndbargs = {database:?}\n");
    user.write("token.conf", configuration);

    // The tool must take the libcrypto that the token was built against.
    stdout_of(
        Command::new("softhsm2-util")
            .args(["--module", &module, "--init-token", "--slot", "0"])
            .args([
                "--label",
                "payments",
                "--pin",
                PIN,
                "--so-pin",
                "security officer",
            ])
            .env(
                "LD_LIBRARY_PATH",
                repository("target/providers/openssl-3.5/lib"),
            )
            .env("KRYOPTIC_CONF", user.path("token.conf")),
    );

    let line = "bench --runs 1 --providers pkcs11 --concurrency 2 \
                --algorithms ML-DSA-65,SLH-DSA-SHA2-128f,ML-DSA-44+p256";
    let mut command = user.command(&brief(line));
    command
        .args(["--pkcs11", &module])
        .env("KRYOPTIC_CONF", user.path("token.conf"))
        .env("PQMESH_PKCS11_PIN", PIN);
    let output = Outcome::of(&mut command).json();

    assert_eq!(table(&output, "crypto").len(), 3 * 3, "{output:#}");
}
