//! The systemd units, Kubernetes manifests, CI workflow and Debian package, each read by an
//! independent checker.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::output::assert_contains;
use crate::prerequisites::{needs, python_tool};
use crate::user::{Outcome, PQMESH, User, repository, stdout_of};

fn installed(program: &str) -> bool {
    needs(
        program,
        Command::new(program).arg("--version").output().is_ok(),
    )
}

/// Copies a file from `deploy/` to the user's directory, so that it names the built binary.
fn copy_unit(user: &User, from: &str, to: &str) -> PathBuf {
    let unit = fs::read_to_string(repository("deploy").join(from)).unwrap();
    user.write(to, unit.replace("/usr/bin/pqmesh", PQMESH));
    user.path(to)
}

#[test]
fn systemd_accepts_the_units_and_rates_the_services_as_well_confined() {
    if !installed("systemd-analyze") {
        return;
    }
    let user = User::new();
    copy_unit(
        &user,
        "systemd/raw-icmp.conf",
        "pqmesh-agent.service.d/raw-icmp.conf",
    );
    let services = ["pqmesh-agent.service", "pqmesh-collector.service"]
        .map(|name| copy_unit(&user, &format!("systemd/{name}"), name));
    let expiry = ["pqmesh-expiry.service", "pqmesh-expiry.timer"]
        .map(|name| copy_unit(&user, &format!("terraform/aws/{name}"), name));

    let verified = Outcome::of(
        Command::new("systemd-analyze")
            .args(["verify", "--man=no"])
            .args(&services)
            .args(expiry),
    );
    assert!(!verified.stderr.contains("pqmesh-"), "{verified:#?}");
    verified.success();

    // An exposure of 2.0 on a scale to 10; a service without confinement has 9.6.
    let rate = ["security", "--offline=true", "--threshold=20"];
    stdout_of(Command::new("systemd-analyze").args(rate).args(services));
}

#[test]
fn the_kubernetes_manifests_and_the_workflow_fit_their_schemas() {
    let Some(validate) = python_tool("kubernetes-validate") else {
        return;
    };
    let Some(check_schema) = python_tool("check-jsonschema") else {
        return;
    };

    let report = stdout_of(
        Command::new(validate)
            .args(["--strict", "-k", "1.33"])
            .arg(repository("deploy/kubernetes/collector.yaml"))
            .arg(repository("deploy/kubernetes/agent.yaml")),
    );
    assert_eq!(report.matches("passed for resource").count(), 5, "{report}");

    stdout_of(
        Command::new(check_schema)
            .args(["--builtin-schema", "vendor.github-workflows"])
            .arg(repository(".github/workflows/ci.yml")),
    );
}

/// Standard output of `dpkg-deb`, run in the user's working directory.
fn dpkg_deb(user: &User, args: &[&str]) -> String {
    stdout_of(
        Command::new("dpkg-deb")
            .args(args)
            .current_dir(user.path(".")),
    )
}

#[test]
fn the_debian_package_holds_a_binary_that_runs_with_its_units_manual_and_completions() {
    if !installed("dpkg-shlibdeps") {
        return;
    }
    let user = User::new();

    let mut build = Command::new(repository("deploy/debian/build"));
    build.arg(PQMESH).arg(user.path("."));
    // The usual level takes many seconds over a debug build.
    build.env("DPKG_DEB_COMPRESSOR_LEVEL", "1");

    let printed = stdout_of(&mut build);
    let package = printed.trim();
    dpkg_deb(&user, &["--extract", package, "root"]);

    let dependencies = dpkg_deb(&user, &["--field", package, "Depends"]);
    assert_contains(&dependencies, "libc6 (>= ");

    let version = dpkg_deb(&user, &["--field", package, "Version"]);
    let reported = stdout_of(Command::new(user.path("root/usr/bin/pqmesh")).arg("--version"));
    assert_eq!(reported, format!("pqmesh {version}"));

    for path in [
        "bash-completion/completions/pqmesh",
        "zsh/vendor-completions/_pqmesh",
        "fish/vendor_completions.d/pqmesh.fish",
    ] {
        let completions = user.read(&format!("root/usr/share/{path}"));
        assert!(completions.contains("operator-range"), "{path}");
    }

    for unit in ["pqmesh-agent.service", "pqmesh-collector.service"] {
        assert!(
            user.path("root/lib/systemd/system").join(unit).exists(),
            "{unit}"
        );
    }

    let page = user.path("root/usr/share/man/man1/pqmesh-deploy-down.1.gz");
    assert_contains(&stdout_of(Command::new("zcat").arg(page)), r"\-\-force");
}
