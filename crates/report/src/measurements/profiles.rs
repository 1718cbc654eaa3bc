//! The list of what can be simulated.

use std::collections::BTreeSet;

use pqmesh_measurement::{Operation, Source};
use pqmesh_profile::{Choice, Dataset, Profile};
use pqmesh_table::{Output, Table};

/// What can be simulated: the stored platforms, then the built-in profiles.
pub fn profiles(dataset: &Dataset) -> Output {
    let mut output = Output::default();
    let mut profiles = Vec::new();
    for name in dataset.platforms().into_iter().chain(Profile::BUILT_IN) {
        match Profile::named(name, dataset, &Choice::default()) {
            Ok(profile) => profiles.push(profile),
            Err(error) => output.warn(error.to_string()),
        }
    }

    let table = Table::of("profiles", "Profiles", profiles)
        .column("profile", |profile| profile.name.clone())
        .column("source", sources)
        .column("providers", |profile| providers(profile, dataset))
        .column("signatures", |profile| profile.signatures().len())
        .column("worst_grade", worst_grade)
        .detail("algorithms", algorithms);
    output.tables.push(table.finish());
    output
}

fn sources(profile: &Profile) -> String {
    join_distinct(profile.timings.values().map(|timing| timing.source.name()))
}

/// Every provider that the platform has results from, and not only those that the profile uses.
fn providers(profile: &Profile, dataset: &Dataset) -> String {
    let stored = dataset
        .crypto
        .iter()
        .filter(|merged| merged.platform == profile.name)
        .map(|merged| &merged.key);
    let used = profile.timings.values().map(|timing| &timing.key);
    join_distinct(stored.chain(used).map(|key| key.provider.as_str()))
}

/// The worst grade among the timings that pqmesh measured itself. No payment waits for a key to
/// be generated, so that is left out.
fn worst_grade(profile: &Profile) -> Option<&'static str> {
    let worst = profile
        .timings
        .values()
        .filter(|timing| timing.source == Source::Measured)
        .filter(|timing| timing.key.operation != Operation::Keygen)
        .map(|timing| timing.grade.level())
        .max()?;
    Some(worst.name())
}

fn algorithms(profile: &Profile) -> String {
    let signatures = profile.signatures();
    let names: Vec<_> = signatures
        .iter()
        .map(|algorithm| algorithm.name())
        .collect();
    names.join(", ")
}

fn join_distinct<'a>(words: impl Iterator<Item = &'a str>) -> String {
    let distinct: BTreeSet<_> = words.collect();
    Vec::from_iter(distinct).join(", ")
}
