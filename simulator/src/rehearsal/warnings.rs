//! What went wrong in a rehearsal, and where it departs from its model.

use std::collections::BTreeSet;

use pqmesh_measurement::Error;

use super::comparison::Comparison;
use super::placement::Placement;
use super::request::Request;
use crate::Model;
use crate::model::Layout;
use crate::results::warning::Omission;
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
        let witness = self.rehearsed.ended_early_on.clone();
        if let Some((node, reason)) = witness.zip(self.rehearsed.ended_early.clone()) {
            troubles.push(Trouble::EndedEarly { node, reason });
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
                timed_out: self.tally.overdue(),
            });
        }
        if self.tally.undecided() > 0 {
            troubles.push(Trouble::UndecidedPayments {
                payments: self.tally.undecided(),
                waited_s: self.rehearsed.script.patience().as_secs_f64(),
            });
        }
        if let Some(lag_ms) = self.generator_lag_ms() {
            troubles.push(Trouble::GeneratorLagged { lag_ms });
        }
        troubles
    }
}

/// Where a rehearsal departs from its model. `placement` is `None` if one machine plays all roles.
pub fn departures(
    model: &Model,
    request: &Request,
    placement: Option<&Placement>,
) -> Result<Vec<Warning>, Error> {
    let mut warnings = Vec::from_iter(model.warnings.iter().cloned().map(Warning::Given));

    match placement {
        None => warnings.push(Warning::RehearsedOnLoopback),
        Some(placement) if placement.displaced.is_empty() => {}
        Some(placement) => warnings.push(Warning::RehearsedElsewhere {
            parties: placement.displaced.clone(),
        }),
    }

    let omissions = omissions(model, request)?;
    warnings.extend(omissions.into_iter().map(Warning::NotRehearsed));
    Ok(warnings)
}

/// What the model has, and the script does not.
pub(super) fn omissions(model: &Model, request: &Request) -> Result<Vec<Omission>, Error> {
    let mut omissions = Vec::new();
    if !model.outages.is_empty() {
        let pools = BTreeSet::from_iter(model.outages.iter().map(|it| it.pool.clone()));
        let pools = Vec::from_iter(pools);
        omissions.push(Omission::Outages { pools });
    }
    if !model.platforms.is_empty() {
        let parties = model.platforms.keys().cloned().collect();
        omissions.push(Omission::Profiles { parties });
    }

    let routes = routes_in_the_same_pools(model, request.route);
    if !routes.is_empty() {
        omissions.push(Omission::OtherRoutes { routes });
    }

    if request.per_second.is_some() && model.year() != model.base_year {
        omissions.push(Omission::Growth { year: model.year() });
    }
    if !model.bursts.is_empty() {
        let mut calm = model.clone();
        calm.bursts.clear();
        if request.rates(&calm)? == request.rates(model)? {
            omissions.push(Omission::Bursts);
        }
    }
    Ok(omissions)
}

/// The names of the other routes that queue for any pool of this one.
fn routes_in_the_same_pools(model: &Model, route: usize) -> Vec<String> {
    let layout = Layout::of(model);
    let own_pools = layout.pools_on(route);

    let others = (0..model.routes.len()).filter(|&other| other != route);
    let sharing = others.filter(|&other| {
        let pools = layout.pools_on(other);
        pools.iter().any(|pool| own_pools.contains(pool))
    });
    sharing.map(|it| model.routes[it].name.clone()).collect()
}
