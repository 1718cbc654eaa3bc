//! What each crate must not know, and the licences of what is linked.

mod flow;
mod modules;
mod source;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use crate::user::{Outcome, repository};

/// The crates at the top level. All others are under `crates/`.
const PARTS: [&str; 5] = ["agent", "collector", "deploy", "proto", "simulator"];

/// Each crate, and the packages on which it must not depend, however indirectly.
const FORBIDDEN: [(&str, &str); 13] = [
    ("agent", "pqmesh-collector pqmesh-simulator"),
    ("clock", "pqmesh-measurement"),
    ("collector", "oqs-sys pqmesh-simulator"),
    ("deploy", "pqmesh-simulator"),
    ("files", "pqmesh-import pqmesh-profile tokio"),
    ("import", "pqmesh-profile pqmesh-simulator"),
    ("measurement", "pqmesh-files tokio tonic rusqlite oqs-sys"),
    ("profile", "tokio tonic rusqlite oqs-sys"),
    ("proto", "rusqlite oqs-sys"),
    ("report", "tonic rusqlite oqs-sys"),
    ("simulator", "tokio tonic rusqlite oqs-sys pqmesh-report"),
    ("table", "pqmesh-measurement serde"),
    ("traffic", "pqmesh-profile pqmesh-simulator"),
];

const PERMISSIVE: [&str; 9] = [
    "MIT",
    "MIT-0",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "ISC",
    "Zlib",
    "Unicode-3.0",
    "CC0-1.0",
];

/// The library crates, each without the `pqmesh-` of its package.
pub(crate) fn crates() -> [&'static str; 13] {
    FORBIDDEN.map(|(name, _)| name)
}

/// The `src` folder of a library crate.
pub(crate) fn source(name: &str) -> PathBuf {
    if PARTS.contains(&name) {
        repository(&format!("{name}/src"))
    } else {
        repository(&format!("crates/{name}/src"))
    }
}

/// The root file of each library, and of the binary.
fn roots() -> impl Iterator<Item = PathBuf> {
    let libraries = crates().map(|name| source(name).join("lib.rs"));
    libraries.into_iter().chain([repository("src/main.rs")])
}

/// A line in `cargo tree`'s `format` for the package and each crate that it links.
fn linked(package: &str, format: &str) -> String {
    let mut tree = Command::new(env!("CARGO"));
    tree.args(["tree", "--locked", "--edges", "normal", "--prefix", "none"])
        .args(["--package", package, "--format", format])
        .current_dir(repository(""));
    Outcome::of(&mut tree).success()
}

/// The names of the package and of each crate that it links.
fn dependencies(package: &str) -> BTreeSet<String> {
    linked(package, "{p}")
        .lines()
        .map(|line| line.split(' ').next().unwrap().to_owned())
        .collect()
}

/// Whether a choice of licences, such as `MIT OR Apache-2.0`, has a permissive one.
fn is_permissive(choice: &str) -> bool {
    choice
        .split([' ', '/', '(', ')'])
        .any(|licence| PERMISSIVE.contains(&licence))
}

#[test]
fn no_crate_depends_on_what_it_must_not_know() {
    let all = dependencies("pqmesh");

    for (package, forbidden) in FORBIDDEN {
        let known = dependencies(&format!("pqmesh-{package}"));
        for name in forbidden.split(' ') {
            assert!(
                all.contains(name),
                "{name} is no longer used, so this rule holds nothing"
            );
            assert!(!known.contains(name), "{package} depends on {name}");
        }
    }
}

#[test]
fn the_top_level_has_the_five_parts_and_no_other_crate() {
    let folders = std::fs::read_dir(repository("")).unwrap();
    let mut with_a_crate: Vec<_> = folders
        .map(|folder| folder.unwrap().path())
        .filter(|folder| folder.join("Cargo.toml").exists())
        .collect();
    with_a_crate.sort();

    assert_eq!(with_a_crate, PARTS.map(repository));
}

#[test]
fn every_linked_crate_has_a_permissive_licence() {
    for line in linked("pqmesh", "{l}|{p}").lines() {
        let expression = line.split('|').next().unwrap();
        assert!(expression.split(" AND ").all(is_permissive), "{line}");
    }
}
