//! Every route with its pools whole, and with units of each out of service.

use super::case::Case;
use super::context::{Change, StudyContext, StudyError};
use super::{Study, Trial};
use crate::model::Layout;
use crate::results::Warning;
use crate::verdict::Verdict;

/// The result of the study `degraded`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Degraded {
    /// Every algorithm on every route with units lost, each beside its normal state.
    pub trials: Vec<Trial<Normal>>,
    pub(crate) route: String,
    /// The studied route's units, before the loss.
    pub(crate) units: u32,
    pub(crate) units_lost: u32,
    /// The names of the pools that have no unit left.
    pub(crate) stopped_pools: Vec<String>,
}

/// The state from which units are lost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Normal {
    /// The same algorithm and route with every unit in service.
    pub case: Case,
    pub(crate) units: Option<u32>,
}

impl Study for Degraded {
    const NAME: &str = "degraded";
    const TITLE: &str = "Degraded mode";
    const ABOUT: &str = "latency with a unit of every pool out of service";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let model = context.model;
        let units_lost = context.parameters.units_lost;
        let units = context.pool(&context.configurations[0], 0)?.units;
        if units <= units_lost {
            return Err(StudyError::Inapplicable(format!(
                "a pool of {units} that loses {units_lost} stops altogether"
            )));
        }

        let stopped_pools = model
            .signing_pools()
            .into_iter()
            .filter(|pool| pool.units <= units_lost)
            .map(|pool| pool.name)
            .collect();
        let layout = Layout::of(model);
        let mut stopped_routes: Vec<_> = (0..model.routes.len()).collect();
        stopped_routes.retain(|&route| {
            let mut pools = layout.pools_on(route).into_iter();
            pools.any(|pool| layout.pools[pool].units <= units_lost)
        });

        let normal_cases = context.cases_on_all_routes(Change::Nothing)?;
        let degraded_cases = context.cases_on_all_routes(Change::UnitsLost(units_lost))?;
        let mut trials = Vec::new();
        for (normal, mut case) in normal_cases.into_iter().zip(degraded_cases) {
            // The run leaves such a pool whole, so its outcome alone would let the route pass.
            if stopped_routes.contains(&case.outcome.route) && case.verdict != Verdict::NoPayments {
                case.verdict = Verdict::Saturates;
            }

            let setting = Normal {
                case: normal,
                units: model.queue_units(case.outcome.route),
            };
            trials.push(Trial { setting, case });
        }

        Ok(Self {
            trials,
            route: context.route.name.clone(),
            units,
            units_lost,
            stopped_pools,
        })
    }

    fn warning(&self) -> Option<Warning> {
        let pools = self.stopped_pools.clone();
        (!pools.is_empty()).then_some(Warning::NoUnitLeft { pools })
    }
}

impl Trial<Normal> {
    /// What the lost units add to the p99, if neither state is saturated.
    pub(crate) fn p99_rise_ms(&self) -> Option<f64> {
        Some(self.case.stable_p99_ms()? - self.setting.case.stable_p99_ms()?)
    }
}
