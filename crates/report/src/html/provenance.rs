//! What the figures rest on, and how to get them again.

use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::Source;
use pqmesh_profile::Profile;
use pqmesh_simulator::results::{ConfigurationSummary, Provenance, SampledResults};
use pqmesh_table::{Table, known};

use super::{Contents, Page, distinct_names};

/// With more platforms or hosts than this, their tables are folded.
const MAX_OPEN_PLATFORMS: usize = 5;
const MAX_OPEN_HOSTS: usize = 10;

pub(super) fn add(report: &Contents, page: &mut Page) {
    page.section("Provenance");
    if let Some(results) = report.results {
        page.table(&inputs(results));
    }
    page.note(
        "Measured times were taken by pqmesh, and graded by what else went on at the time. \
         Imported ones come from other tools. Built-in and borrowed ones come from Sammo, Lura \
         and Nowrozy, arXiv 2605.02276. Volumes, deadlines and pools are those of the model, \
         whose file says where each figure is from.",
    );
    page.text(network_legs(report));

    let libraries = libraries(report.profiles);
    if report.profiles.len() > MAX_OPEN_PLATFORMS {
        page.folded_table(&libraries);
    } else {
        page.table(&libraries);
    }

    let hosts = crate::measurements::hosts(report.dataset);
    if report.dataset.origins.len() > MAX_OPEN_HOSTS {
        page.folded_table(&hosts);
    } else {
        page.table(&hosts);
    }

    page.text("With the same stored results, this command makes the report again:");
    page.command(report.command);
}

/// Points to the table of network legs, if the page has one.
fn network_legs(report: &Contents) -> &'static str {
    if report.has_measured_network {
        "Network legs are measured where the table “Network legs” says so, \
         and are the model's elsewhere."
    } else {
        "Network legs are the model's. \
         Measured round trips enter the simulation only with --network measured."
    }
}

/// One simulated platform, with each of its algorithms.
struct Platform<'a> {
    name: &'a str,
    subjects: Vec<&'a ConfigurationSummary>,
}

impl Platform<'_> {
    /// The different labels of its algorithms, in one line; `None` if none has a label.
    fn labels(&self, label: fn(&Provenance) -> Option<&'static str>) -> Option<String> {
        let labels = self
            .subjects
            .iter()
            .filter_map(|subject| label(&subject.provenance));
        known(&distinct_names(labels).join(", "))
    }

    /// Names those of its algorithms of which something holds.
    fn algorithms_where(&self, holds: fn(&Provenance) -> bool) -> String {
        let names: Vec<_> = self
            .subjects
            .iter()
            .filter(|subject| holds(&subject.provenance))
            .map(|subject| subject.algorithm.name())
            .collect();

        match names.len() {
            0 => "none".into(),
            count if count == self.subjects.len() => "every algorithm".into(),
            _ => names.join(", "),
        }
    }
}

fn inputs(results: &SampledResults) -> Table {
    let subjects = results.demands.iter().map(|demand| &demand.subject);
    let names = distinct_names(subjects.clone().map(|subject| subject.profile.as_str()));
    let platforms = names.into_iter().map(|name| Platform {
        name,
        subjects: subjects
            .clone()
            .filter(|subject| subject.profile == name)
            .collect(),
    });

    Table::of("inputs", "Where each platform's times come from", platforms)
        .column("platform", |platform| platform.name)
        .column("source", |platform| {
            platform.labels(|provenance| Some(provenance.source.name()))
        })
        .column("grades", |platform| {
            platform.labels(Provenance::grade_label)
        })
        .column("partly_borrowed", |platform| {
            platform.algorithms_where(Provenance::is_borrowed)
        })
        .column("spread_assumed", |platform| {
            platform.algorithms_where(|provenance| provenance.assumed_spread)
        })
        .finish()
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Library<'a> {
    provider: &'a str,
    build: &'a str,
}

/// Each library that was timed, and on which platforms.
fn libraries(profiles: &[Profile]) -> Table {
    let mut platforms: BTreeMap<Library, BTreeSet<&str>> = BTreeMap::new();
    for profile in profiles {
        for timing in profile.timings.values() {
            if timing.source == Source::BuiltIn {
                continue;
            }
            let library = Library {
                provider: &timing.key.provider,
                build: &timing.key.build,
            };
            platforms.entry(library).or_default().insert(&profile.name);
        }
    }

    Table::of("libraries", "Libraries", platforms)
        .column("provider", |(library, _)| library.provider)
        .column("build", |(library, _)| known(library.build))
        .column("platforms", |(_, names)| {
            names.iter().copied().collect::<Vec<_>>().join(", ")
        })
        .finish()
}
