//! What went wrong in a rehearsal, and where it departs from its model.

use super::comparison::Comparison;
use super::placement::Placement;
use crate::Model;
use crate::results::{Trouble, Warning};

impl Comparison {
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let script = &self.rehearsed.script;
        let warnings = self
            .troubles()
            .into_iter()
            .map(|trouble| Warning::Rehearsal {
                algorithm: script.algorithm.clone(),
                route: script.route.clone(),
                per_second: script.per_second(),
                trouble,
            });
        warnings.collect()
    }

    fn troubles(&self) -> Vec<Trouble> {
        let mut troubles = Vec::new();
        if let Some(reason) = self.rehearsed.ended_early.clone() {
            troubles.push(Trouble::EndedEarly { reason });
        }

        let silent = self.rehearsed.silent_nodes();
        if !silent.is_empty() {
            let nodes = silent.iter().map(ToString::to_string).collect();
            troubles.push(Trouble::SilentNodes { nodes });
        }

        if self.tally.failed() > 0 {
            troubles.push(Trouble::FailedPayments {
                unverified: self.tally.unverified,
                lost: self.tally.lost,
                timed_out: self.tally.timed_out,
            });
        }
        if let Some(lag_ms) = self.generator_lag_ms() {
            troubles.push(Trouble::GeneratorLagged { lag_ms });
        }
        troubles
    }
}

/// Where a rehearsal departs from its model. `placement` is `None` if one machine plays all roles.
pub fn departures(model: &Model, placement: Option<&Placement>) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(model.warnings.iter().cloned().map(Warning::Given));

    match placement {
        None => warnings.push(Warning::RehearsedOnLoopback),
        Some(placement) if placement.displaced.is_empty() => {}
        Some(placement) => warnings.push(Warning::RehearsedElsewhere {
            parties: placement.displaced.clone(),
        }),
    }

    if !model.outages.is_empty() || !model.platforms.is_empty() {
        warnings.push(Warning::NotRehearsed);
    }
    warnings
}
