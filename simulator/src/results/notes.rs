//! What a reader must know of how a simulation's inputs were chosen.

use pqmesh_measurement::Source;
use pqmesh_profile::Mesh;

use super::warning::{LegDoubt, LegName, Warning};
use crate::model::{Leg, Model};

/// The notes that go with every result from the same inputs.
#[derive(Clone, Debug, Default)]
pub struct InputNotes {
    /// `None` unless measured round trips were asked for.
    pub(crate) legs: Option<Vec<Leg>>,
    /// About the legs, and about the choice of profiles.
    pub warnings: Vec<Warning>,
}

impl InputNotes {
    /// Puts measured round trips in place of the model's links, and notes which were measured.
    pub fn of_mesh(model: &mut Model, mesh: &Mesh) -> Self {
        model.apply_mesh(mesh);
        let legs = model.legs();

        let doubts = [
            LegDoubt::NotMeasured,
            LegDoubt::Imported,
            LegDoubt::AssumedSpread,
        ];
        let warnings = doubts.into_iter().filter_map(|doubt| warning(doubt, &legs));
        Self {
            warnings: warnings.collect(),
            legs: Some(legs),
        }
    }

    /// Whether measured round trips were asked for.
    pub fn has_legs(&self) -> bool {
        self.legs.is_some()
    }
}

/// `None` if the doubt holds for no leg.
fn warning(doubt: LegDoubt, legs: &[Leg]) -> Option<Warning> {
    let doubtful = legs.iter().filter(|leg| match doubt {
        LegDoubt::NotMeasured => leg.measured().is_none(),
        LegDoubt::Imported => leg.source() == Some(Source::Imported),
        LegDoubt::AssumedSpread => leg.has_assumed_spread(),
    });
    let legs: Vec<_> = doubtful
        .map(|leg| LegName {
            name: leg.name.clone(),
            from: leg.from.clone(),
            to: leg.to.clone(),
        })
        .collect();

    (!legs.is_empty()).then_some(Warning::Legs { doubt, legs })
}
