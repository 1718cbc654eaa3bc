//! The slowest verify and sign with which a route still passes.
//!
//! The search is for a factor on the measured times. The closed form gives one that passes and
//! saturation one that fails. If those are not close together, the event engine narrows the gap.

use pqmesh_measurement::Error;

use super::{BOUND_MARGIN, Judge, Verdict};
use crate::bisection::Bracket;
use crate::events::ServiceTimes;

/// The search ends once the time that fails is within this factor of the one that passes.
const PRECISION: f64 = 1.03;
/// The search ends early where the routes that share pools have more tasks than this, each of which
/// costs every step a block of draws.
const MAX_TASKS: usize = 256;
/// No budget is looked for under this time, or over so many deadlines.
const LEAST_MS: f64 = 1e-3;
const MOST_DEADLINES: f64 = 1e3;
/// The limit is usually reached before the bound is so many times the allowed late payments.
const LIKELY_MARGIN: f64 = 30.0;

/// The longest mean time for one verify and one sign together with which a route passes. Both are
/// scaled by the same factor, and keep their shapes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Budget {
    /// A time with which it passes.
    pub ms: f64,
    /// A time with which it does not. The limit lies between the two.
    pub exceeded_ms: f64,
}

impl Budget {
    /// Whether the search brought the two within 3% of each other. On a very large day it may end
    /// before that, and then the budget is known only as a range.
    pub fn is_settled(&self) -> bool {
        self.exceeded_ms <= PRECISION * (1.0 + 1e-9) * self.ms
    }
}

/// Factors on the measured times.
struct Search<'a> {
    judge: &'a Judge<'a>,
    route: usize,
    times: &'a ServiceTimes,
    units: Vec<u32>,
    least: f64,
}

impl Judge<'_> {
    /// The budget of a route that has that verdict. `None` if it has no payments, or does not pass
    /// however fast they are signed.
    pub(crate) fn budget(
        &self,
        route: usize,
        times: &ServiceTimes,
        verdict: Verdict,
    ) -> Result<Option<Budget>, Error> {
        let own_ms = times.main_mean_ms();
        let Some(own_ms) = own_ms.filter(|&ms| ms > 0.0 && verdict != Verdict::NoPayments) else {
            return Ok(None);
        };
        let search = Search {
            judge: self,
            route,
            times,
            units: self.layout().units(),
            least: (LEAST_MS / own_ms).min(0.5),
        };

        let most = MOST_DEADLINES * self.model.routes[route].deadline_ms / own_ms;
        let mut fails = search.saturating_factor(most.max(1.0));
        if verdict.clearly_fails() {
            fails = fails.min(1.0);
        }

        let mut passes = search.largest_within(BOUND_MARGIN, fails);
        if verdict == Verdict::Passes {
            passes = Some(passes.map_or(1.0, |factor| factor.max(1.0)));
        }
        let passes = match passes {
            Some(factor) => factor,
            None if self.holds(route, &times.scaled(search.least), &search.units)? => search.least,
            None => return Ok(None),
        };

        let factors = search.narrow(Bracket {
            low: passes,
            high: fails,
        })?;
        Ok(Some(Budget {
            ms: factors.low * own_ms,
            exceeded_ms: factors.high * own_ms,
        }))
    }
}

impl Search<'_> {
    /// The least factor that saturates one of the route's pools, or else `most`.
    fn saturating_factor(&self, most: f64) -> f64 {
        let keeps_up = |factor| {
            let times = self.times.scaled(factor);
            self.judge
                .saturated_day(self.route, &times, &self.units)
                .is_none()
        };

        let factors = Bracket {
            low: self.least,
            high: most,
        };
        factors.narrowed_to(1.0001, keeps_up).high
    }

    /// The largest factor under `limit` at which the bound is within so many times the allowed late
    /// payments; `None` if there is none.
    fn largest_within(&self, margin: f64, limit: f64) -> Option<f64> {
        let mut outside = limit;
        let mut within = limit / 1.02;
        let mut step = 1.1;
        while within >= self.least && !self.is_within(margin, within) {
            outside = within;
            within /= step;
            step = f64::min(step * step, 10.0);
        }
        if within < self.least {
            return None;
        }

        let bracket = Bracket {
            low: within,
            high: outside,
        };
        let bracket = bracket.narrowed_to(1.015, |factor| self.is_within(margin, factor));
        Some(bracket.low)
    }

    fn is_within(&self, margin: f64, factor: f64) -> bool {
        let judge = self.judge;
        let times = self.times.scaled(factor);
        judge.days_with_payments(self.route).all(|day| {
            let bound = judge.bounds[self.route].late_payments(day, &times, &self.units);
            bound.late <= margin * day.late_allowed
        })
    }

    /// Whether the route holds with that factor; `None` if finding out could take too long.
    fn holds(&self, factor: f64) -> Result<Option<bool>, Error> {
        let judge = self.judge;
        let times = self.times.scaled(factor);
        let layout = judge.layout();
        let coupled = layout.coupled_routes(self.route).into_iter();
        if coupled
            .map(|route| layout.tasks[route].len())
            .sum::<usize>()
            > MAX_TASKS
        {
            return Ok(None);
        }

        judge.holds_within_limit(self.route, &times, &self.units)
    }

    /// Brings a factor that passes and one that fails close together.
    fn narrow(&self, mut factors: Bracket) -> Result<Bracket, Error> {
        if !factors.is_wider_than(PRECISION) {
            return Ok(factors);
        }

        // The search keeps under the likely limit until it has reached it.
        let likely = self.largest_within(LIKELY_MARGIN, factors.high);
        let mut likely = likely.unwrap_or(factors.high);
        while factors.is_wider_than(PRECISION) {
            let under_likely = Bracket {
                high: likely.min(factors.high),
                ..factors
            };
            let factor = if under_likely.is_wider_than(PRECISION) {
                under_likely.middle()
            } else {
                likely = factors.low * PRECISION.powi(4);
                factors.low * (PRECISION - 1e-9)
            };

            match self.holds(factor)? {
                Some(passes) => factors.split_at(factor, passes),
                None => break,
            }
        }
        Ok(factors)
    }
}
