//! The provider `openssl`, against OpenSSL 3.5 and 4.0.

use std::process::Command;

use super::{brief, distinct};
use crate::libraries::{compile, installed};
use crate::output::{assert_contains, row_where, table, text};
use crate::prerequisites::skipped;
use crate::user::{Outcome, User, repository, stdout_of, words};

#[test]
fn two_releases_measure_every_family_and_never_merge() {
    let user = User::new();
    let line = "bench --runs 1 --providers openssl --concurrency 2 --algorithms \
                p256,Ed25519,RSA-2048,ML-DSA-44,SLH-DSA-SHA2-128f,ML-KEM-512,ML-DSA-44+p256";

    for release in ["3.5", "4.0"] {
        let Some(library) = installed(&format!("openssl-{release}/lib/libcrypto.so")) else {
            return;
        };
        let output = Outcome::of(user.command(&brief(line)).args(["--openssl", &library])).json();

        let crypto = table(&output, "crypto");
        assert_eq!(crypto.len(), 7 * 3, "{output:#}");
        for build in distinct(crypto, &["build"]) {
            assert_contains(&build, &format!("OpenSSL {release}."));
            assert_contains(&build, &format!("provider default {release}."));
            assert_contains(&build, "-O2");
        }
    }

    assert_eq!(user.rows(&["table", "crypto"], "crypto").len(), 2 * 7 * 3);
}

#[test]
fn what_another_of_its_providers_serves_is_kept_apart() {
    let Some(prefix) = installed("openssl-3.5") else {
        return;
    };
    let user = User::new();
    let library = format!("{prefix}/lib/libcrypto.so");
    stdout_of(
        Command::new("cc")
            .args(["-shared", "-fPIC", &format!("-I{prefix}/include")])
            .arg(repository("tests/fixtures/providers/relay_provider.c"))
            .args([&library, "-o"])
            .arg(user.path("relay.so")),
    );
    let configuration = format!(
        "openssl_conf = main\n[main]\nproviders = list\n[list]\nrelay = relay\n\
         [relay]\nmodule = {}\nactivate = 1\n",
        user.path("relay.so").display()
    );
    user.write("openssl.cnf", configuration);

    let mut bench = user.command(&brief(
        "bench --runs 1 --providers openssl --algorithms ML-DSA-44",
    ));
    stdout_of(bench.env("PQMESH_OPENSSL", &library));
    stdout_of(bench.env("OPENSSL_CONF", "openssl.cnf"));

    let builds = distinct(&user.rows(&["table", "crypto"], "crypto"), &["build"]);
    assert_eq!(builds.len(), 2);
    assert_contains(&builds[0], "provider default 3.5.");
    assert_contains(&builds[1], "provider relay 7.7.7");
}

#[test]
fn an_absent_or_old_library_is_a_gap_with_the_remedy() {
    let user = User::new();
    compile(&user, "old_libcrypto");
    user.write("notes.txt", "not a library");

    for (library, reason) in [
        ("absent.so", "absent.so"),
        ("notes.txt", "cannot load OpenSSL"),
        ("old_libcrypto.so", "OpenSSL 1.1.1w"),
    ] {
        let line = "bench --runs 1 --providers liboqs,openssl --algorithms ML-DSA-44";
        let output = Outcome::of(user.command(&brief(line)).args(["--openssl", library])).json();

        let gap = &table(&output, "gaps")[0];
        assert_contains(text(gap, "reason"), reason);
        assert_contains(text(gap, "remedy"), "--openssl");
        assert_eq!(table(&output, "crypto").len(), 3);
    }

    let mut doctor = user.command_without_java(&words("doctor --openssl old_libcrypto.so"));
    assert_contains(&Outcome::of(&mut doctor).failure(3), "provider openssl");
}

#[test]
fn a_system_library_from_before_ml_dsa_measures_what_it_has() {
    let user = User::new();
    let mut doctor = user.command_without_java(&words("doctor --format json"));
    let examined = Outcome::of(&mut doctor).json();
    let check = row_where(table(&examined, "checks"), "check", "provider openssl");
    let found = text(check, "finding");
    if !found.contains("OpenSSL 3.0.") {
        return skipped("a system whose OpenSSL is 3.0");
    }

    let line = "bench --runs 1 --providers openssl --algorithms p256,Ed25519,ML-DSA-65";
    let output = user.run(&brief(line)).json();

    assert_eq!(
        distinct(table(&output, "crypto"), &["algorithm"]),
        ["ECDSA-P256", "Ed25519"]
    );
    assert_contains(text(&table(&output, "gaps")[0], "remedy"), "OpenSSL 3.5");
}

#[test]
fn a_run_says_when_the_verdict_depends_on_the_library() {
    let Some(libraries) = installed("openssl-3.5/lib") else {
        return;
    };
    let user = User::new();
    stdout_of(
        Command::new("cc")
            .args(["-shared", "-fPIC"])
            .arg(repository("tests/fixtures/providers/slow_libcrypto.c"))
            .args(["-Wl,--no-as-needed", &format!("{libraries}/libcrypto.so")])
            .args([&format!("-Wl,-rpath,{libraries}"), "-ldl", "-o"])
            .arg(user.path("slow.so")),
    );

    // At 25 a second, one unit cannot keep up with 50 ms each. liboqs takes a hundredth of that.
    let model = "version = 1\nname = 'mine'\n[[routes]]\nname = 'pay'\ndeadline_ms = 5000\n\
                 per_day = 2_160_000\nsteps = [{ sign = 'hub' }]\n[units]\nhub = 1\n";
    user.write("model.toml", model);

    let run = "run --quick --algorithms ML-DSA-65 --model model.toml --openssl slow.so";
    let output = user.json(&words(run));

    assert_eq!(
        distinct(table(&output, "libraries"), &["provider", "verdict"]),
        ["liboqs passes", "openssl saturates"]
    );
    assert_contains(
        &output["tables"]["summary"].to_string(),
        "ML-DSA-65 on pay: passes with liboqs; saturates with openssl",
    );
}
