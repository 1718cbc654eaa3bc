//! One platform's verdicts with each of its libraries.

use std::collections::BTreeMap;

use pqmesh_measurement::{Algorithm, Error};
use pqmesh_profile::Profile;

use super::verdict::{RouteVerdict, VerdictSettings, verdicts};
use crate::configuration::select;
use crate::model::Model;
use crate::progress::Progress;

/// The verdicts of the algorithms that two libraries or more have.
#[derive(Clone, Debug, Default)]
pub struct LibraryComparison {
    /// By algorithm, then by route.
    pub(crate) cases: Vec<LibraryCase>,
}

/// One algorithm on one route, with each library that has it.
#[derive(Clone, Debug)]
pub(crate) struct LibraryCase {
    pub(crate) algorithm: Algorithm,
    pub(crate) route: String,
    pub(crate) by_library: Vec<(String, RouteVerdict)>,
}

impl LibraryComparison {
    /// `libraries` holds a profile of one platform for each library, with only that library's
    /// timings. `parties` holds the profiles that the model gives to single parties.
    pub fn run(
        model: &Model,
        libraries: &BTreeMap<String, Profile>,
        parties: &[Profile],
        settings: &VerdictSettings,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let mut cases = Vec::new();
        for (library, profile) in libraries {
            let algorithms = shared_algorithms(profile, libraries);
            if algorithms.is_empty() {
                continue;
            }

            let mut selection = select(model, std::slice::from_ref(profile), &algorithms)?;
            selection.add_party_profiles(parties);
            for verdict in verdicts(model, &selection, settings, progress)? {
                add(&mut cases, library, verdict);
            }
        }

        cases.sort_by(|a, b| a.algorithm.cmp(&b.algorithm));
        Ok(Self { cases })
    }
}

/// The names of the signature algorithms that `profile` has in common with another library.
fn shared_algorithms(profile: &Profile, libraries: &BTreeMap<String, Profile>) -> Vec<String> {
    let all: Vec<_> = libraries.values().flat_map(Profile::signatures).collect();
    profile
        .signatures()
        .iter()
        .filter(|&algorithm| all.iter().filter(|&other| other == algorithm).count() > 1)
        .map(Algorithm::to_string)
        .collect()
}

fn add(cases: &mut Vec<LibraryCase>, library: &str, verdict: RouteVerdict) {
    let algorithm = &verdict.subject.algorithm;
    let known = cases
        .iter_mut()
        .find(|case| case.algorithm == *algorithm && case.route == verdict.route);

    match known {
        Some(case) => case.by_library.push((library.to_owned(), verdict)),
        None => cases.push(LibraryCase {
            algorithm: algorithm.clone(),
            route: verdict.route.clone(),
            by_library: vec![(library.to_owned(), verdict)],
        }),
    }
}
