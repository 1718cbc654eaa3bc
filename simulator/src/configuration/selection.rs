//! From the profiles and algorithms that a user asked for to configurations.

use pqmesh_measurement::{Algorithm, Error, Family};
use pqmesh_profile::Profile;

use super::{Configuration, SelectionWarning, caveats, devices, offers};
use crate::model::Model;

/// Configurations, and what a reader must know of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// By profile, and then in the order of the algorithms.
    pub configurations: Vec<Configuration>,
    /// What was left out, and what weakens the timings of the rest.
    pub warnings: Vec<String>,
    /// The same as values. Only the module `released` uses the sentences.
    pub(crate) typed_warnings: Vec<SelectionWarning>,
    /// The profiles that it was made from, and any that were added.
    pub(crate) profiles: Vec<Profile>,
}

impl Selection {
    /// Adds profiles that the model gives to single parties. A verdict needs them all.
    pub fn add_party_profiles(&mut self, profiles: &[Profile]) {
        self.profiles.extend_from_slice(profiles);
    }
}

/// For each profile, the algorithms in `names`. If there are none: all of the profile's own, the
/// baseline and the model's hybrids. Fails if that leaves nothing to simulate.
pub fn select(model: &Model, profiles: &[Profile], names: &[String]) -> Result<Selection, Error> {
    let known: Vec<_> = profiles.iter().flat_map(Profile::signatures).collect();
    let mut wanted = Vec::new();
    for name in names {
        wanted.push(signature(name, &known)?);
    }

    let mut configurations = Vec::new();
    let mut warnings = Vec::new();
    for profile in profiles {
        let mut algorithms = if wanted.is_empty() {
            default_algorithms(model, profile)
        } else {
            wanted.clone()
        };
        algorithms.sort();
        algorithms.dedup();

        for algorithm in &algorithms {
            match Configuration::new(profile, algorithm) {
                Ok(configuration) => configurations.push(configuration),
                Err(error) => warnings.push(SelectionWarning::NoTimings {
                    cause: error.to_string(),
                }),
            }
        }
    }

    if configurations.is_empty() {
        let causes: Vec<_> = warnings.iter().map(ToString::to_string).collect();
        let cause = format!("there is nothing to simulate: {}", causes.join("; "));
        return Err(Error::Invalid(cause));
    }
    warnings.extend(caveats(&configurations));
    warnings.extend(devices(&configurations));
    Ok(Selection {
        configurations,
        typed_warnings: warnings,
        profiles: profiles.to_vec(),
        ..Selection::default()
    })
}

fn default_algorithms(model: &Model, profile: &Profile) -> Vec<Algorithm> {
    let hybrids = model.hybrids.iter().map(|name| Algorithm::named(name));
    let extras = hybrids
        .chain([Algorithm::baseline()])
        .filter(|algorithm| offers(profile, algorithm));
    profile.signatures().into_iter().chain(extras).collect()
}

/// The signature algorithm that a user named.
pub(crate) fn signature(name: &str, known: &[Algorithm]) -> Result<Algorithm, Error> {
    let algorithm = Algorithm::parse(name, known)?;
    if algorithm.family() == Some(Family::Kem) {
        return Err(Error::Unknown {
            kind: "signature algorithm",
            name: name.to_owned(),
            advice: "that is a key exchange, and payments are signed".into(),
        });
    }
    Ok(algorithm)
}
