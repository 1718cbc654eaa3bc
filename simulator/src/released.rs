//! What was released and has been superseded, as a thin layer over today's code.
//!
//! Each name is re-exported where it was released. No other code of pqmesh uses them.

pub(crate) mod studies;
pub(crate) mod tables;

use pqmesh_measurement::Error;
use pqmesh_profile::{Mesh, Profile};
use pqmesh_table::Output;

use crate::configuration::select;
use crate::rehearsal::Placement;
use crate::results::{ConfigurationSummary, InputNotes};
use crate::tables::Tabulate;
use crate::{Configuration, Model, Selection};

/// Another name for [`Placement`].
pub type Cast = Placement;

/// Another name for [`ConfigurationSummary`].
pub type Subject = ConfigurationSummary;

impl Configuration {
    /// For each profile, the algorithms in `names`. If there are none: all of the profile's own,
    /// the baseline and the model's hybrids. Fails if that leaves nothing to simulate.
    pub fn select(
        model: &Model,
        profiles: &[Profile],
        names: &[String],
    ) -> Result<Selection, Error> {
        let mut selection = select(model, profiles, names)?;
        selection.warnings = sentences(&selection.typed_warnings);
        Ok(selection)
    }
}

impl Model {
    /// Takes half the measured round trip for each city's leg to the hub, and a whole one for each
    /// link that names its `round_trip`. The output says of each leg whether it was measured.
    pub fn use_mesh(&mut self, mesh: &Mesh) -> Output {
        InputNotes::of_mesh(self, mesh).output()
    }
}

fn sentences(warnings: &[impl ToString]) -> Vec<String> {
    warnings.iter().map(ToString::to_string).collect()
}
