//! What a reader should distrust: one sentence for each cause, the gravest first.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use pqmesh_measurement::{Level, Source};
use pqmesh_simulator::internal::{InputNotes, SampledSimulation, Tabulate};
use pqmesh_simulator::results::{ConfigurationSummary, SampledResults};

use crate::measurements::list_some;
use crate::names::distinct_names;

/// A weakness of some times.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Doubt {
    gravity: Reverse<Level>,
    /// Follows "the times of ML-DSA-65".
    predicate: String,
}

/// The doubts about the times, and then the `others`.
pub(crate) fn doubts(results: &SampledResults, others: &[String]) -> Vec<String> {
    let all: Vec<_> = results.demands.iter().map(|it| &it.subject).collect();

    let mut affected = BTreeMap::<Doubt, Vec<&ConfigurationSummary>>::new();
    for &subject in &all {
        for doubt in doubts_about(subject) {
            affected.entry(doubt).or_default().push(subject);
        }
    }

    let of_times = affected
        .iter()
        .map(|(doubt, subjects)| format!("{} {}", whose(subjects, &all), doubt.predicate));
    of_times.chain(others.iter().cloned()).collect()
}

/// The sentences of the warnings that the doubts about the times do not cover.
pub(crate) fn other_warnings(simulation: &SampledSimulation, notes: &InputNotes) -> Vec<String> {
    let mut others = simulation.warnings.clone();
    others.retain(|warning| !simulation.timing_warnings.contains(warning));
    others.extend_from_slice(&notes.warnings);
    others.output().warnings
}

fn doubts_about(subject: &ConfigurationSummary) -> Vec<Doubt> {
    let provenance = &subject.provenance;
    let mut doubts = Vec::new();
    for concern in provenance.grade.concerns() {
        let level = concern.level.name();
        let cause = concern.cause;
        doubts.push(Doubt {
            gravity: Reverse(concern.level),
            predicate: format!("are {level} ({}); {}", cause.name(), cause.remedy()),
        });
    }

    for (holds, predicate) in [
        (
            provenance.source == Source::BuiltIn,
            "come from a published paper, and were not measured on your machines",
        ),
        (
            provenance.source == Source::Imported,
            "were imported, not measured by pqmesh",
        ),
        (
            provenance.is_borrowed(),
            "are partly borrowed from the profile `paper`",
        ),
        (provenance.assumed_spread, "have an assumed spread"),
    ] {
        if holds {
            doubts.push(Doubt {
                gravity: Reverse(Level::Noisy),
                predicate: predicate.into(),
            });
        }
    }
    doubts
}

/// Names the algorithms and the platforms of `some`, unless they are all that there are.
fn whose(some: &[&ConfigurationSummary], all: &[&ConfigurationSummary]) -> String {
    let platforms = distinct_names(some.iter().map(|subject| subject.profile.as_str()));
    let there = all.iter().filter(|it| platforms.contains(&&*it.profile));
    let there = there.count();

    let mut text = if some.len() == there {
        "all times".to_owned()
    } else {
        let algorithms = distinct_names(some.iter().map(|subject| subject.algorithm.name()));
        let names = algorithms.into_iter().map(String::from);
        format!("the times of {}", list_some(names))
    };
    if there < all.len() {
        text += &format!(" on {}", list_some(platforms.into_iter().map(String::from)));
    }
    text
}
