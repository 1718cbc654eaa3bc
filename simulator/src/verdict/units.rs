//! A number of units with which a route passes.

use pqmesh_measurement::Error;

use super::{Judge, Verdict};
use crate::Model;
use crate::events::{End, ServiceTimes};

/// A count that only a run of more payments than this could show to pass is taken as too few.
const MAX_PAYMENTS: f64 = 2e7;

/// The fewest units that were shown to pass.
#[derive(Clone, Copy)]
pub(crate) enum UnitsNeeded {
    /// In the one pool, while the others keep theirs.
    InOnePool(u32),
    /// In every pool, since no number in the one is enough.
    InEveryPool(u32),
}

impl UnitsNeeded {
    pub(crate) fn count(self) -> u32 {
        let (Self::InOnePool(count) | Self::InEveryPool(count)) = self;
        count
    }
}

impl Judge<'_> {
    /// The units for `pool` of a route that has that verdict; `None` if no number is enough.
    pub(crate) fn units_needed(
        &self,
        route: usize,
        pool: usize,
        times: &ServiceTimes,
        verdict: Verdict,
    ) -> Result<Option<UnitsNeeded>, Error> {
        let times = &times.at(End::Slow);
        let today = self.layout().units();
        let in_one_pool = |units| {
            let mut by_pool = today.clone();
            by_pool[pool] = units;
            by_pool
        };
        let in_every_pool = |units| vec![units; today.len()];

        // The verdict settles today's count, and the search must not contradict it.
        let (too_few, enough) = if verdict.fails() {
            (today[pool], Model::MAX_UNITS)
        } else {
            (0, today[pool])
        };
        let is_shown = |units: &[u32]| {
            let holds = self.holds_within(MAX_PAYMENTS, route, times, units)?;
            Ok(holds == Some(true))
        };

        if !verdict.fails() || is_shown(&in_one_pool(enough))? {
            let too_few = too_few.max(self.most_that_saturate(route, times, in_one_pool));
            let units = fewest(too_few, enough, |units| is_shown(&in_one_pool(units)))?;
            return Ok(Some(UnitsNeeded::InOnePool(units)));
        }
        if !self.holds(route, times, &in_every_pool(enough))? {
            return Ok(None);
        }

        let too_few = self.most_that_saturate(route, times, in_every_pool);
        let units = fewest(too_few, enough, |units| is_shown(&in_every_pool(units)))?;
        Ok(Some(UnitsNeeded::InEveryPool(units)))
    }

    /// The highest count with which a route saturates, or 0. `by_pool` makes each pool's units of it.
    fn most_that_saturate(
        &self,
        route: usize,
        times: &ServiceTimes,
        by_pool: impl Fn(u32) -> Vec<u32>,
    ) -> u32 {
        let keeps_up = |units| Ok(self.saturated_day(route, times, &by_pool(units)).is_none());
        let stable = fewest(0, Model::MAX_UNITS, keeps_up);
        stable.expect("a closed form does not fail") - 1
    }
}

/// The least count between the two that is enough. It is usually near the first, so the steps from
/// there start small.
fn fewest(
    mut too_few: u32,
    mut enough: u32,
    is_enough: impl Fn(u32) -> Result<bool, Error>,
) -> Result<u32, Error> {
    let mut step = 1_u32;
    while too_few + 1 < enough {
        let units = too_few + step.min((enough - too_few) / 2);
        if is_enough(units)? {
            enough = units;
        } else {
            too_few = units;
            step = step.saturating_mul(2);
        }
    }
    Ok(enough)
}
