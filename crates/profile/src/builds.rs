//! Telling a provider's builds apart.

use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::{Algorithm, Key};

/// The builds of some measurements.
#[derive(Clone, Debug, Default)]
pub struct Builds<'a> {
    versions: BTreeMap<&'a str, BTreeSet<&'a str>>,
    by_algorithm: BTreeMap<(&'a str, &'a Algorithm), BTreeSet<&'a str>>,
}

impl<'a> FromIterator<&'a Key> for Builds<'a> {
    fn from_iter<I: IntoIterator<Item = &'a Key>>(keys: I) -> Self {
        let mut builds = Self::default();
        for key in keys {
            let versions = builds.versions.entry(&key.provider).or_default();
            versions.extend(version(key));

            let subject = (key.provider.as_str(), &key.algorithm);
            let of_algorithm = builds.by_algorithm.entry(subject).or_default();
            of_algorithm.insert(&key.build);
        }
        builds
    }
}

impl<'a> Builds<'a> {
    /// Whether the provider of `key` comes in several builds. One library may describe itself
    /// differently for each algorithm, so between algorithms only the version counts.
    pub fn are_mixed(&self, key: &'a Key) -> bool {
        let versions = self.versions.get(key.provider.as_str());
        versions.is_some_and(|versions| versions.len() > 1) || self.beside(key).count() > 1
    }

    /// The build of `key` in a sentence: its version, if that tells it from the others.
    pub fn name(&self, key: &'a Key) -> &'a str {
        match self.telling_version(key) {
            Some(version) => version,
            None if key.build.is_empty() => "an unknown build",
            None => &key.build,
        }
    }

    /// The version of `key`, if no other build of its algorithm has that one.
    pub fn telling_version(&self, key: &'a Key) -> Option<&'a str> {
        let own = version(key)?;
        let mut others = self.beside(key).filter(|build| *build != key.build);
        others
            .all(|build| version_in(build) != Some(own))
            .then_some(own)
    }

    /// Every build of the provider and algorithm of `key`.
    fn beside(&self, key: &'a Key) -> impl Iterator<Item = &'a str> {
        let subject = (key.provider.as_str(), &key.algorithm);
        self.by_algorithm
            .get(&subject)
            .into_iter()
            .flatten()
            .copied()
    }
}

fn version(key: &Key) -> Option<&str> {
    version_in(&key.build)
}

/// The first word that looks like `3.5.0`.
fn version_in(build: &str) -> Option<&str> {
    let mut words = build.split([' ', ',']);
    words.find(|word| word.starts_with(|first: char| first.is_ascii_digit()) && word.contains('.'))
}
