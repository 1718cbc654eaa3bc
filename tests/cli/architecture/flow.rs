//! Data moves one way: the simulator computes a typed result, and only then is it tabulated.

use std::path::Path;

use super::source::read_crate;
use super::{roots, source};
use crate::user::repository;

/// The released functions that compute and tabulate in one call, or take such tables.
const SUPERSEDED: [&str; 13] = [
    "Configuration :: select",
    ". use_mesh",
    "Report :: new",
    "pqmesh_report :: screen",
    "studies :: list",
    "studies :: run",
    "studies :: run_all",
    "tables :: capacity",
    "tables :: capacity_for",
    "tables :: events",
    "tables :: libraries",
    "tables :: ramps",
    "tables :: sampled",
];

#[test]
fn what_computes_a_result_knows_nothing_of_tables() {
    let simulator = source("simulator").join("lib.rs");
    let presenters = ["internal", "released", "tables"];

    for (path, module) in read_crate(&simulator) {
        if path.first().is_some_and(|top| presenters.contains(&&**top)) {
            continue;
        }

        let mut used = module.paths.iter().filter_map(|used| used.first());
        assert!(!used.any(|top| presenters.contains(&&**top)), "{path:?}");
        assert!(!has(&module.words, "pqmesh_table"), "{path:?}");
    }
}

/// Whatever simulates can be interrupted, and so can fail.
#[test]
fn the_tables_compute_nothing() {
    let simulator = source("simulator").join("lib.rs");

    for phrase in ["Progress", "Error"] {
        let mut users = modules_with(&simulator, phrase);
        users.retain(|module| module.starts_with("tables"));
        assert_eq!(users, [""; 0], "{phrase}");
    }
}

#[test]
fn only_the_released_layers_hide_a_result_in_its_tables() {
    let mut users = Vec::new();
    for root in roots() {
        users.extend(modules_with(&root, ". made_from"));
        users.extend(modules_with(&root, ". typed"));
    }

    assert!(!users.is_empty(), "so this rule holds nothing");
    users.retain(|module| !is_released(module));
    assert_eq!(users, [""; 0]);
}

#[test]
fn the_commands_and_the_report_use_nothing_that_is_superseded() {
    for root in [repository("src/main.rs"), source("report").join("lib.rs")] {
        for phrase in SUPERSEDED {
            let users = modules_with(&root, phrase);
            assert_eq!(users, [""; 0], "{phrase}");
        }
    }
}

#[test]
fn no_crate_uses_its_own_released_layer() {
    for root in roots() {
        for (path, module) in read_crate(&root) {
            let mut used = module.paths.iter().map(|used| used.join("::"));
            let is_user = used.any(|used| is_released(&used));
            assert!(!is_user || is_released(&path.join("::")), "{path:?}");
        }
    }
}

fn is_released(path: &str) -> bool {
    path.split("::").any(|name| name == "released")
}

/// The modules of a crate whose code has those words in a row.
fn modules_with(root: &Path, phrase: &str) -> Vec<String> {
    let mut modules = read_crate(root);
    modules.retain(|_, module| has(&module.words, phrase));
    modules.keys().map(|path| path.join("::")).collect()
}

fn has(words: &[String], phrase: &str) -> bool {
    let wanted: Vec<_> = phrase.split(' ').collect();
    words.windows(wanted.len()).any(|some| some == wanted)
}
