//! The commands and options, as the help lists them.

use std::collections::BTreeSet;

use super::holds;
use crate::user::User;

/// Options that the help no longer offers: the command, the option's syntax, and values for it.
const HIDDEN: [(&str, &str, &[&str]); 3] = [
    (
        "rehearse",
        "--outage <POOL[=UNITS]@FROM-TO>",
        &["hub=2@10:00-10:30"],
    ),
    ("rehearse", "--pools <POOLS>", &["apart", "shared"]),
    ("rehearse", "--profile-of <WHO=PROFILE>", &["hub=paper"]),
];

#[test]
fn every_command_and_option_stays() {
    let mut facts = BTreeSet::new();
    add_help_facts(&User::new(), &[], &mut facts);
    add_hidden_facts(&User::new(), &mut facts);
    holds("commands", facts);
}

/// Adds the hidden options, each once it has been accepted. Options are read in order, so an
/// unknown one fails before `-h` is reached.
fn add_hidden_facts(user: &User, facts: &mut BTreeSet<String>) {
    for (command, syntax, values) in HIDDEN {
        let (flag, _) = syntax.split_once(' ').unwrap();
        let option = format!("pqmesh {command} {syntax}");

        for value in values {
            user.ok(&[command, flag, value, "-h"]);
        }
        // Several values are all of the option's choices.
        if values.len() > 1 {
            facts.extend(values.iter().map(|value| format!("{option} takes {value}")));
        }
        facts.insert(option);
    }
}

/// Adds the commands, arguments, options, defaults and choices in the help of `command` and of all
/// beneath it.
fn add_help_facts(user: &User, command: &[&str], facts: &mut BTreeSet<String>) {
    let help = user.ok(&[command, &["-h"]].concat());
    let name = [&["pqmesh"], command].concat().join(" ");

    for subcommand in subcommands(&help) {
        add_help_facts(user, &[command, &[subcommand]].concat(), facts);
    }
    for entry in entries(&help) {
        if entry.starts_with(['-', '<', '[']) {
            add_option_facts(&name, &entry, facts);
        }
    }
    facts.insert(name);
}

/// The names under `Commands:`, except `help`.
fn subcommands(help: &str) -> impl Iterator<Item = &str> {
    help.lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
}

/// Each entry of the help on one line. An entry begins near the margin, and its further lines are
/// indented deeper.
fn entries(help: &str) -> Vec<String> {
    let mut entries = Vec::<String>::new();
    for line in help.lines().filter(|line| line.starts_with("  ")) {
        match entries.last_mut() {
            Some(entry) if line.starts_with("       ") => *entry += &format!(" {}", line.trim()),
            _ => entries.push(format!("{} ", line.trim())),
        }
    }
    entries
}

/// Adds what one entry says of an option or argument of `command`.
fn add_option_facts(command: &str, entry: &str, facts: &mut BTreeSet<String>) {
    let syntax = entry.split("  ").next().unwrap().trim();
    let option = format!("{command} {syntax}");
    let entry = entry.split_whitespace().collect::<Vec<_>>().join(" ");

    if let Some(value) = note(&entry, "[default: ").filter(|value| !value.contains(' ')) {
        facts.insert(format!("{option} defaults to {value}"));
    }
    if let Some(variable) = note(&entry, "[env: ") {
        facts.insert(format!("{option} reads {variable}"));
    }
    if let Some(values) = note(&entry, "[possible values: ") {
        for value in values.split(", ") {
            facts.insert(format!("{option} takes {value}"));
        }
    }
    facts.insert(option);
}

/// The text between `opening` and the next `]`.
fn note<'a>(entry: &'a str, opening: &str) -> Option<&'a str> {
    let (_, rest) = entry.split_once(opening)?;
    let (value, _) = rest.split_once(']')?;
    Some(value)
}
