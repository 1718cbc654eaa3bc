//! A number of units with which a route passes.

use pqmesh_measurement::Error;

use super::{Judge, Verdict};
use crate::Model;
use crate::events::{End, ServiceTimes};

/// The fewest units that were shown to pass.
#[derive(Clone, Copy)]
pub(crate) struct UnitsNeeded {
    pub(crate) count: u32,
    /// Whether every pool gets them, since no number in the one is enough.
    pub(crate) is_in_every_pool: bool,
    /// Whether one unit fewer was shown to fail. On a very large day it is not tried.
    pub(crate) is_fewest: bool,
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
        let search = |too_few: u32, by_pool: &dyn Fn(u32) -> Vec<u32>| {
            let too_few = too_few.max(self.most_that_saturate(route, times, by_pool));
            let mut is_fewest = true;
            let count = fewest(too_few, enough, |units| {
                let holds = self.holds_within_limit(route, times, &by_pool(units))?;
                if holds != Some(true) {
                    is_fewest = holds.is_some();
                }
                Ok(holds == Some(true))
            })?;
            Ok::<_, Error>((count, is_fewest))
        };

        let is_in_every_pool =
            verdict.fails() && !self.holds(route, times, &in_one_pool(enough))?;
        let (count, is_fewest) = if !is_in_every_pool {
            search(too_few, &in_one_pool)?
        } else if self.holds(route, times, &in_every_pool(enough))? {
            search(0, &in_every_pool)?
        } else {
            return Ok(None);
        };
        Ok(Some(UnitsNeeded {
            count,
            is_in_every_pool,
            is_fewest,
        }))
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
    mut is_enough: impl FnMut(u32) -> Result<bool, Error>,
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
