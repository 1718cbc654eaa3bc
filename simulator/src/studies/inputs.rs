//! What a user gives the studies.

use pqmesh_measurement::{Algorithm, Sizes};
use pqmesh_profile::{Dataset, Profile};

use crate::{Model, sampled};

/// What the studies are about.
#[non_exhaustive]
pub struct Inputs<'a> {
    /// The payment system, with the studies' parameters.
    pub model: &'a Model,
    /// Each is studied in turn, and the rows are told apart by the column `profile`.
    pub profiles: &'a [Profile],
    /// Further profiles that the model gives to single parties. The verdicts need them.
    pub party_profiles: Vec<Profile>,
    /// The stored measurements, for other platforms' signing times and the measured round trips.
    pub dataset: &'a Dataset,
    /// The algorithms to study beside the baseline; all of a profile's if there are none.
    pub algorithms: Vec<String>,
    /// Its `route` is the one studied in depth, in place of the model's choice.
    pub settings: sampled::Settings,
    /// Asks the library that implements an algorithm for sizes that a profile does not record.
    pub library_sizes: fn(&Algorithm) -> Option<Sizes>,
}

impl<'a> Inputs<'a> {
    /// Every algorithm, the default settings, and no sizes but the profiles' own.
    pub fn new(model: &'a Model, profiles: &'a [Profile], dataset: &'a Dataset) -> Self {
        Self {
            model,
            profiles,
            party_profiles: Vec::new(),
            dataset,
            algorithms: Vec::new(),
            settings: sampled::Settings::default(),
            library_sizes: |_| None,
        }
    }
}
