//! Files that version 0.1 imported, imported again.
//!
//! Version 0.1 wrote the fixture's database, and it is never written again. It imported each file
//! with `--platform` set to the file's name without its extension.

use serde_json::Value;

use crate::output::{assert_contains, number, text};
use crate::user::{User, repository};

/// The files that version 0.1 accepted and misread.
const MISREAD: [&str; 10] = [
    "decorated-names",
    "message-size",
    "openssl-slow-rate",
    "ping-linux-translated-loss",
    "ping-translated-two-hosts",
    "ping-windows-translated-loss",
    "split-column",
    "total-time",
    "trial-rows",
    "openssl-4.0",
];

fn with_old_imports() -> User {
    let user = User::new();
    let database = repository("tests/fixtures/v0.1-imports/pqmesh.db");
    user.write("pqmesh-data/pqmesh.db", std::fs::read(database).unwrap());
    user
}

fn import(user: &User, file: &str, platform: &str) -> Value {
    user.json(&["import", file, "--platform", platform])
}

fn added(output: &Value) -> f64 {
    number(&output["tables"]["imports"][0], "added")
}

#[test]
fn no_file_counts_twice_under_any_name_however_it_was_read() {
    let user = with_old_imports();
    let before = user.run(&["export"]).json();
    let old_imports = user.rows(&["imports"], "imports");
    assert_eq!(old_imports.len(), 21);

    for old in &old_imports {
        // In version 0.1 the crates were at the top of the repository.
        let path = repository("crates").join(text(old, "file"));
        let name = path.file_stem().unwrap().to_str().unwrap();
        user.write("renamed", std::fs::read(&path).unwrap());

        let output = import(&user, "renamed", name);
        let remedy = format!("pqmesh imports --remove {}", text(old, "id"));
        let is_told = output["warnings"].to_string().contains(&remedy);

        // Version 0.1 left out one column of this file, and read the rest rightly.
        assert_eq!(added(&output), f64::from(name == "sign-heading"), "{name}");
        assert_eq!(is_told, MISREAD.contains(&name), "{name}");
    }

    let after = user.run(&["export"]).json();
    let (_, kept) = after["records"].as_array().unwrap().split_last().unwrap();
    assert_eq!(before["records"].as_array().unwrap(), kept);
}

#[test]
fn a_misread_file_is_put_right_by_removing_its_import() {
    let user = with_old_imports();
    let path = repository("crates/import/tests/published/total-time.csv");
    let file = path.to_str().unwrap();

    let dry_run = user.ok(&["import", file, "--platform", "total-time", "--dry-run"]);
    assert_contains(&dry_run, "read it differently");

    let old_imports = user.rows(&["imports"], "imports");
    let mut old_imports = old_imports.iter();
    let old = old_imports.find(|old| file.ends_with(text(old, "file")));
    user.ok(&["imports", "--remove", text(old.unwrap(), "id")]);
    assert_eq!(added(&import(&user, file, "total-time")), 2.0);

    let rows = user.rows(&["table", "crypto"], "crypto");
    let on_platform = rows.iter().filter(|row| row["platform"] == "total-time");
    let means = Vec::from_iter(on_platform.map(|row| number(row, "mean_us")));
    assert_eq!(means, [465.0, 142.0]);
}

#[test]
fn another_run_of_a_misread_file_is_not_taken_for_it() {
    let user = with_old_imports();

    for (file, figure, other) in [
        ("trial-rows.csv", "2.48", "2.49"),
        ("split-column.csv", "3.10", "3.20"),
        ("ping-windows-translated-loss.txt", "28", "29"),
    ] {
        let path = repository("crates/import/tests/published").join(file);
        let original = std::fs::read_to_string(path).unwrap();
        user.write(file, original.replace(figure, other));

        let (platform, _) = file.split_once('.').unwrap();
        assert!(added(&import(&user, file, platform)) > 0.0, "{file}");
    }
}
