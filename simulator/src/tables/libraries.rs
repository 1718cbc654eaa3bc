//! One platform's verdicts with each of its libraries, and whether they differ.

use std::collections::BTreeMap;

use pqmesh_table::{Output, Table};

use super::Tabulate;
use super::wording::list;
use crate::results::{LibraryCase, LibraryComparison, RouteVerdict};

/// A sentence spells out this many differences, and counts the rest.
const DIFFERENCES_SHOWN: usize = 3;

/// The table `libraries`, and sentences that say where the verdict or the units depend on the
/// library. It is empty if no algorithm has two libraries.
impl Tabulate for LibraryComparison {
    fn output(&self) -> Output {
        if self.cases.is_empty() {
            return Output::default();
        }

        let mut output = Output::from(table(&self.cases));
        output.summary = summary(&self.cases);
        output
    }
}

fn table(cases: &[LibraryCase]) -> Table {
    let rows = cases.iter().flat_map(|case| &case.by_library);
    Table::of("libraries", "The verdict with each library", rows)
        .column("algorithm", |(_, row)| row.subject.algorithm.name())
        .column("route", |(_, row)| row.route.as_str())
        .column("provider", |(library, _)| library.as_str())
        .column("verify_and_sign_ms", |(_, row)| row.verify_and_sign_ms)
        .column("verdict", |(_, row)| row.verdict.name())
        .column("units_needed", |(_, row)| row.units_needed)
        .finish()
        .into_detail()
}

fn summary(cases: &[LibraryCase]) -> Vec<String> {
    let differences = [
        ("The verdict depends", differences(cases, describe_verdict)),
        (
            "The units needed depend",
            differences(cases, describe_units),
        ),
    ];

    let mut sentences = Vec::new();
    for (subject, mut found) in differences {
        if found.len() > DIFFERENCES_SHOWN {
            let more = found.split_off(DIFFERENCES_SHOWN).len();
            found.push(format!("`--table libraries` has {more} more"));
        }
        if !found.is_empty() {
            sentences.push(format!("{subject} on the library. {}.", found.join(". ")));
        }
    }

    if sentences.is_empty() {
        sentences.push(agreement(cases));
    }
    sentences
}

fn describe_verdict(row: &RouteVerdict) -> String {
    row.verdict.name().to_owned()
}

fn describe_units(row: &RouteVerdict) -> String {
    match row.units_needed {
        Some(units) if row.needs_units_everywhere => format!("{units} in every pool"),
        Some(units) => units.to_string(),
        None => "none are enough".into(),
    }
}

/// Such as `ML-DSA-65 on NPP: passes with liboqs, saturates with jdk and openssl`, for each case
/// in which `describe` gives several answers.
fn differences(cases: &[LibraryCase], describe: fn(&RouteVerdict) -> String) -> Vec<String> {
    let mut found = Vec::new();
    for case in cases {
        let mut fastest_first: Vec<_> = case.by_library.iter().collect();
        fastest_first.sort_by(|a, b| a.1.verify_and_sign_ms.total_cmp(&b.1.verify_and_sign_ms));

        let mut answers: Vec<(String, Vec<&str>)> = Vec::new();
        for (library, row) in fastest_first {
            let answer = describe(row);
            match answers.iter_mut().find(|(known, _)| *known == answer) {
                Some((_, libraries)) => libraries.push(library),
                None => answers.push((answer, vec![library])),
            }
        }

        if answers.len() > 1 {
            let parts: Vec<_> = answers
                .iter()
                .map(|(answer, libraries)| format!("{answer} with {}", list(libraries)))
                .collect();
            let LibraryCase {
                algorithm, route, ..
            } = case;
            found.push(format!("{algorithm} on {route}: {}", parts.join("; ")));
        }
    }
    found
}

/// Names the libraries of each algorithm, since an old OpenSSL or Java has only the classical ones.
fn agreement(cases: &[LibraryCase]) -> String {
    let mut by_libraries = BTreeMap::<Vec<&str>, Vec<&str>>::new();
    for case in cases {
        let libraries = case.by_library.iter().map(|(name, _)| name.as_str());
        let algorithms = by_libraries.entry(libraries.collect()).or_default();
        algorithms.push(case.algorithm.name());
        algorithms.dedup();
    }

    let groups: Vec<_> = by_libraries
        .iter()
        .map(|(libraries, algorithms)| format!("with {} for {}", list(libraries), list(algorithms)))
        .collect();
    format!(
        "The verdict and the units are the same {}.",
        groups.join("; and ")
    )
}
