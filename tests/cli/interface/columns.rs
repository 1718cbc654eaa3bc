//! The tables and columns that commands print, and those that the report saves.

use std::collections::BTreeSet;
use std::fs;

use super::holds;
use crate::fleet::Fleet;
use crate::stored::{fixture, with_the_database};
use crate::user::{repository, words};

/// Each command that prints tables, but for `deploy up`, which prints those of `deploy status`.
/// `@NAME` is a fixture.
const COMMANDS: &[&str] = &[
    "bench --algorithms ML-DSA-44 --iterations 20 --platform first",
    "run --quick --algorithms ECDSA-P256 --iterations 20 --dir ran",
    "table crypto",
    "table rtt",
    "table matrix",
    "rehearse --local --seconds 1 --rate 20 --dir rehearsed",
    "table rehearsal --dir rehearsed",
    "profiles",
    "algorithms",
    "nodes",
    "campaigns",
    "campaign --attach 20261221-115858-5",
    "pull",
    "doctor",
    "compare liboqs aws-lc-rs",
    "import @export.json",
    "imports",
    "simulate --profile paper --days 5 --network measured",
    "simulate --profile paper --algorithms ML-DSA-65 --engine events",
    "capacity --profile paper --algorithms ML-DSA-65",
    "study",
    "study all --profile paper --days 5",
    "deploy plan @fleet.toml",
    "deploy status --dir deployed",
];

#[test]
fn every_json_column_stays() {
    let fleet = Fleet::on_loopback(with_the_database(), &[]);
    let state = fixture("deploy-state.json");
    fleet.user.write("deployed/deploy/state.json", state);

    let mut facts = BTreeSet::new();
    for command in COMMANDS {
        add_command_facts(&fleet, command, &mut facts);
    }
    add_report_facts(&fleet, &mut facts);

    holds("columns", facts);
}

/// Runs one of [`COMMANDS`], and adds each column of each table that it prints.
fn add_command_facts(fleet: &Fleet, command: &str, facts: &mut BTreeSet<String>) {
    let name = command_name(command);
    let args: Vec<String> = command.split(' ').map(expand_fixture).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();

    let output = fleet.json(&args);

    for (table, rows) in output["tables"].as_object().unwrap() {
        let mut columns = match rows.get(0) {
            Some(row) => row.as_object().unwrap().keys().cloned().collect(),
            // JSON does not show the columns of an empty table, but CSV has the same.
            None => {
                let as_csv = [&args[..], &["--format", "csv", "--table", table]].concat();
                csv_header(&fleet.ok(&as_csv))
            }
        };

        columns.retain(|column| is_fixed(table, column));
        for column in columns {
            facts.insert(format!("{name}: {table}.{column}"));
        }
    }
}

/// Adds each column of each CSV file that `report --assets` saves.
fn add_report_facts(fleet: &Fleet, facts: &mut BTreeSet<String>) {
    let report = "report --short --profile first --network measured --assets assets";
    fleet.ok(&words(report));

    for file in fs::read_dir(fleet.user.path("assets")).unwrap() {
        let file = file.unwrap();
        if let Some(table) = file.file_name().to_str().unwrap().strip_suffix(".csv") {
            for column in csv_header(&fs::read_to_string(file.path()).unwrap()) {
                if is_fixed(table, &column) {
                    facts.insert(format!("report --assets: {table}.{column}"));
                }
            }
        }
    }
}

/// A matrix also has a column for each target or platform, which is named after that.
fn is_fixed(table: &str, column: &str) -> bool {
    let is_matrix = ["rtt_matrix", "matrix", "measurements-matrix"].contains(&table);
    !is_matrix || ["source", "algorithm", "operation", "provider"].contains(&column)
}

/// A command without its options and files. The event engine has other tables, so it keeps its
/// option.
fn command_name(command: &str) -> String {
    let mut name: Vec<&str> = command
        .split(' ')
        .take_while(|word| !word.starts_with(['-', '@']))
        .collect();
    if command.ends_with("events") {
        name.push("--engine events");
    }
    name.join(" ")
}

/// Turns `@NAME` into the path of that fixture, and leaves other words as they are.
fn expand_fixture(word: &str) -> String {
    match word.strip_prefix('@') {
        Some(name) => repository("tests/fixtures/v0.1")
            .join(name)
            .display()
            .to_string(),
        None => word.to_owned(),
    }
}

fn csv_header(csv: &str) -> Vec<String> {
    let first_line = csv.lines().next().unwrap();
    first_line.split(',').map(str::to_owned).collect()
}
