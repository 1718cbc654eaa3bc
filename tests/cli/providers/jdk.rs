//! The provider `jdk`, against JDK 25 and Bouncy Castle.

use std::path::Path;

use super::{assert_a_busy_loop_is_seen, brief, distinct};
use crate::background::wait_until;
use crate::libraries::{QUICK_COMPILER, installed};
use crate::output::{assert_contains, number, row_where, table, text};
use crate::prerequisites::needs;
use crate::user::{Outcome, User, words};

const JAVA: &str = "jdk-25/bin/java";
const BOUNCY_CASTLE: &str = "/usr/share/java/bcprov.jar";
const BOUNCY_CASTLE_CLASS: &str = "org.bouncycastle.jce.provider.BouncyCastleProvider";

#[test]
fn it_measures_under_load_and_pace_records_its_flags_and_leaves_nothing_behind() {
    let Some(java) = installed(JAVA) else { return };
    let user = User::new();
    std::fs::create_dir(user.path("tmp")).unwrap();
    user.write_program(
        "java",
        &format!("#!/bin/sh\necho $$ >>pids\nexec '{java}' \"$@\"\n"),
    );

    let line = "bench --runs 1 --providers jdk --algorithms ML-DSA-44+Ed25519,ML-KEM-512 \
                --concurrency 2 --pace 0,100 --java ./java";
    let options = format!("{QUICK_COMPILER} -XX:+UseParallelGC '-Dpassword=open sesame'");
    let mut bench = user.command(&brief(line));
    bench.args(["--java-options", &options]);
    let output = Outcome::of(bench.env("TMPDIR", user.path("tmp"))).json();

    let crypto = table(&output, "crypto");
    assert_eq!(crypto.len(), 2 * 2 * 3, "{output:#}");
    for row in crypto {
        for part in [" 25.", "provider S", "-XX:+UseParallelGC", "-Dpassword"] {
            assert_contains(text(row, "build"), part);
        }
        if row["pace_per_second"] == 100 {
            assert!(number(row, "throughput_per_second") <= 220.0, "{row}");
        }
    }
    assert!(!output.to_string().contains("sesame"));

    assert_eq!(std::fs::read_dir(user.path("tmp")).unwrap().count(), 0);
    wait_until("every JVM to end", || {
        let pids = user.read("pids");
        pids.lines()
            .all(|pid| std::fs::read_link(format!("/proc/{pid}/exe")).is_err())
    });
}

#[test]
fn a_busy_loop_on_the_core_of_the_jvm_lowers_the_grade() {
    let Some(java) = installed(JAVA) else { return };
    let line = "bench --runs 1 --providers jdk --algorithms Ed25519 --operations sign \
                --budget-ms 400 --format json";

    let mut bench = words(line);
    bench.extend(["--java", &java, "--java-options", QUICK_COMPILER]);
    assert_a_busy_loop_is_seen(&bench);
}

#[test]
fn a_provider_on_the_class_path_serves_in_place_of_the_jdks_own() {
    let Some(java) = installed(JAVA) else { return };
    if !needs("Bouncy Castle", Path::new(BOUNCY_CASTLE).exists()) {
        return;
    }
    let user = User::new();
    let line = "bench --runs 1 --providers jdk --algorithms p256";
    let mut bench = user.command(&brief(line));
    bench.args(["--java", &java, "--java-options", QUICK_COMPILER]);
    bench.args(["--java-class-path", BOUNCY_CASTLE]);

    let output = Outcome::of(bench.args(["--java-provider", BOUNCY_CASTLE_CLASS])).json();

    let builds = distinct(table(&output, "crypto"), &["build"]);
    assert_contains(&builds[0], "provider BC 1.");

    // A jar may declare its provider, which then needs no name.
    user.write(
        "jar/META-INF/services/java.security.Provider",
        BOUNCY_CASTLE_CLASS,
    );
    let class_path = format!("jar:{BOUNCY_CASTLE}");
    let list = [
        "algorithms",
        "--java",
        &java,
        "--java-class-path",
        &class_path,
    ];
    let algorithms = user.rows(&list, "algorithms");
    let offered = row_where(&algorithms, "provider", "jdk");
    assert_contains(text(offered, "build"), "provider BC 1.");
}

#[test]
fn a_jvm_that_is_absent_or_does_not_start_is_a_gap_with_the_remedy() {
    let Some(java) = installed(JAVA) else { return };
    let user = User::new();

    for (options, reason) in [
        (vec!["--java", "./absent"], "cannot run ./absent"),
        (
            vec!["--java", &java, "--java-options", "-Xnonsense"],
            "-Xnonsense",
        ),
        (
            vec!["--java", &java, "--java-provider", "Sunn"],
            "Sunn is no class",
        ),
    ] {
        let line = "bench --runs 1 --providers liboqs,jdk --algorithms ML-DSA-44";
        let output = Outcome::of(user.command(&brief(line)).args(options)).json();

        let gap = &table(&output, "gaps")[0];
        assert_contains(text(gap, "reason"), reason);
        assert_contains(text(gap, "remedy"), "--java");
        assert_eq!(table(&output, "crypto").len(), 3);
    }

    let unclosed = user.fails(2, &["bench", "--java-options", "'-Xmx1g"]);
    assert_contains(&unclosed, "quote");
}
