//! The one rule for whether an algorithm passes a route. Every command and study asks it.
//!
//! A route *holds* if, on each of its busiest days, none of its pools is saturated in any hour and
//! the target share of its payments meets the deadline. That is settled in up to three steps:
//!
//! 1. A saturated pool fails it, in closed form.
//! 2. An upper bound on the late payments, if it is well within the target, passes it.
//! 3. Otherwise the event engine runs the hours in which that bound allows late payments. If
//!    they are many, it tries their peak first.
//!
//! The verdict asks this at both ends of the measured times' intervals. The budget and the capacity
//! search ask it with other times and other units.

mod bound;
mod budget;
mod days;
mod grid;
mod route_day;

use std::ops::Range;

use pqmesh_measurement::Error;

use crate::events::{End, MAX_PAYMENTS_A_DAY, ServiceTimes, Traffic};
use crate::load::{self, PoolLoad};
use crate::model::{Disruptions, Layout};
use crate::{Model, Progress};
use bound::LateBound;
pub use budget::Budget;
use route_day::RouteDay;

/// A route holds without a simulation if the bound is at most this share of the late payments that
/// it may have. The bound treats a payment's waits as independent, and this leaves room for that.
const BOUND_MARGIN: f64 = 0.5;

/// The answer for one profile, algorithm and route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The target share of payments meets the deadline and no pool saturates, even with the times
    /// at the slow end of their 95% intervals.
    Passes,
    /// That holds at the fast end only.
    TooCloseToCall,
    /// It fails even at the fast end, and a pool is offered as much work as it can do, or more.
    Saturates,
    /// It fails even at the fast end: the pools keep up, but too few payments meet the deadline.
    TooSlow,
    /// No payment takes the route, so there is nothing to judge.
    NoPayments,
}

impl Verdict {
    /// The words that tables and the report print.
    pub fn name(self) -> &'static str {
        match self {
            Self::Passes => "passes",
            Self::TooCloseToCall => "too close to call",
            Self::Saturates => "saturates",
            Self::TooSlow => "too slow",
            Self::NoPayments => "no payments",
        }
    }

    /// Whether it is a pass; `None` if there was nothing to judge.
    pub fn passes(self) -> Option<bool> {
        match self {
            Self::Passes => Some(true),
            Self::TooCloseToCall | Self::Saturates | Self::TooSlow => Some(false),
            Self::NoPayments => None,
        }
    }

    /// Whether the route has payments and this is not a pass.
    pub fn fails(self) -> bool {
        self.passes() == Some(false)
    }

    /// Whether it fails wherever in their intervals the times lie.
    pub fn clearly_fails(self) -> bool {
        matches!(self, Self::Saturates | Self::TooSlow)
    }
}

/// The part of a day that is simulated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Hours {
    /// The peak of a long day, where most failures show at a fraction of the cost.
    Peak,
    /// All in which the bound allows late payments.
    Busy,
}

/// Why a route does not hold.
#[derive(Clone)]
pub(crate) struct Failure {
    /// The day on which it fails, by its position among the judge's.
    day: usize,
    /// By pool, the sum of the waits until the day was given up. All are zero without a run.
    pub(crate) waited_ms: Vec<f64>,
}

/// A verdict, and the day that decided it.
pub(crate) struct Ruling {
    pub(crate) verdict: Verdict,
    /// The scenario in which it fails or, if it does not, the one that loads the route most.
    pub(crate) scenario: usize,
    /// The route's pool with the highest peak then; `None` if it waits for no pool.
    pub(crate) busiest: Option<PoolLoad>,
}

/// Applies the rule to one model, for any times and units.
pub(crate) struct Judge<'a> {
    pub(crate) model: &'a Model,
    /// Each is a run of one day.
    days: Vec<Traffic<'a>>,
    /// By route: the days on which it must hold. There is at least one.
    route_days: Vec<Vec<RouteDay>>,
    /// By route.
    bounds: Vec<LateBound>,
    progress: &'a Progress,
}

impl<'a> Judge<'a> {
    /// Judges days of that scenario or, with `None`, each route's busiest.
    pub(crate) fn new(
        model: &'a Model,
        scenario: Option<usize>,
        seed: u64,
        progress: &'a Progress,
    ) -> Result<Self, Error> {
        Self::with_disruptions(model, &Disruptions::of(model), scenario, seed, progress)
    }

    /// The same with other outages and bursts than the model's.
    pub(crate) fn with_disruptions(
        model: &'a Model,
        disruptions: &Disruptions,
        scenario: Option<usize>,
        seed: u64,
        progress: &'a Progress,
    ) -> Result<Self, Error> {
        model.check()?;
        let layout = Layout::of(model);
        let routes = 0..model.routes.len();
        let scenarios_by_route: Vec<_> = routes
            .clone()
            .map(|route| match scenario {
                Some(named) => vec![named],
                None => days::busiest_scenarios(model, &layout.coupled_routes(route)),
            })
            .collect();

        let mut days = Vec::new();
        let mut route_days: Vec<_> = routes.clone().map(|_| Vec::new()).collect();
        for scenario in 0..model.scenarios.len() {
            let judged: Vec<_> = routes
                .clone()
                .filter(|&route| scenarios_by_route[route].contains(&scenario))
                .collect();
            if judged.is_empty() {
                continue;
            }

            for disruptions in disruptions.single_days() {
                let traffic = Traffic::new(model, vec![scenario], disruptions, seed)?;
                for &route in &judged {
                    route_days[route].push(RouteDay::new(&traffic, days.len(), route));
                }
                days.push(traffic);
            }
        }

        let bounds = routes
            .map(|route| LateBound::new(model, &layout, route, &scenarios_by_route[route]))
            .collect();
        Ok(Self {
            model,
            days,
            route_days,
            bounds,
            progress,
        })
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.days[0].layout
    }

    /// The verdict with the model's units.
    pub(crate) fn rule(&self, route: usize, times: &ServiceTimes) -> Result<Ruling, Error> {
        if self.days_with_payments(route).next().is_none() {
            return Ok(self.ruling(Verdict::NoPayments, route, times, None));
        }

        let units = self.layout().units();
        let Some(slow) = self.failure(route, &times.at(End::Slow), &units)? else {
            return Ok(self.ruling(Verdict::Passes, route, times, None));
        };
        if times.has_interval() && self.holds(route, &times.at(End::Fast), &units)? {
            return Ok(self.ruling(Verdict::TooCloseToCall, route, times, Some(slow.day)));
        }

        let worst = self.ruling(Verdict::Saturates, route, times, None);
        if worst.busiest.as_ref().is_some_and(PoolLoad::is_saturated) {
            return Ok(worst);
        }
        Ok(self.ruling(Verdict::TooSlow, route, times, Some(slow.day)))
    }

    /// A ruling about one day or, with `None`, about the one that loads the route most.
    fn ruling(
        &self,
        verdict: Verdict,
        route: usize,
        times: &ServiceTimes,
        day: Option<usize>,
    ) -> Ruling {
        let mut days: Vec<_> = self.route_days[route].iter().map(|one| one.day).collect();
        days.retain(|&other| day.is_none_or(|only| only == other));

        let loads: Vec<_> = days
            .iter()
            .flat_map(|&day| self.loads_on(day, route, times))
            .collect();
        let busiest = load::busiest(&loads, route).cloned();
        let scenario = busiest
            .as_ref()
            .map_or(self.days[days[0]].calendar[0], |load| load.scenario);
        Ruling {
            verdict,
            scenario,
            busiest,
        }
    }

    /// Whether a route holds with those times, and those units in each pool.
    pub(crate) fn holds(
        &self,
        route: usize,
        times: &ServiceTimes,
        units: &[u32],
    ) -> Result<bool, Error> {
        Ok(self.failure(route, times, units)?.is_none())
    }

    /// Why a route does not hold; `None` if it does.
    pub(crate) fn failure(
        &self,
        route: usize,
        times: &ServiceTimes,
        units: &[u32],
    ) -> Result<Option<Failure>, Error> {
        match self.failure_in(Hours::Peak, route, times, units)? {
            None => self.failure_in(Hours::Busy, route, times, units),
            failure => Ok(failure),
        }
    }

    /// The same as far as a run of those hours shows it. A route holds if it fails in neither.
    pub(crate) fn failure_in(
        &self,
        hours: Hours,
        route: usize,
        times: &ServiceTimes,
        units: &[u32],
    ) -> Result<Option<Failure>, Error> {
        self.progress.advance(0)?;
        for RouteDay { day, .. } in self.days_with_payments(route) {
            if self.saturates(*day, route, times, units) {
                return Ok(Some(Failure {
                    day: *day,
                    waited_ms: vec![0.0; units.len()],
                }));
            }
        }

        for route_day in self.days_with_payments(route) {
            let traffic = &self.days[route_day.day];
            let bound = self.bounds[route].late_payments(traffic, route_day, times, units);
            if bound.late <= BOUND_MARGIN * route_day.late_allowed {
                continue;
            }

            route_day.check_size(&bound.window_ms, MAX_PAYMENTS_A_DAY)?;
            let estimate = match hours {
                Hours::Peak => route_day.peak_of(&bound),
                Hours::Busy => Some(bound),
            };
            let Some(estimate) = estimate else { continue };

            let waits = route_day.simulate(traffic, times, units, &estimate, self.progress)?;
            if let Some(waited_ms) = waits {
                return Ok(Some(Failure {
                    day: route_day.day,
                    waited_ms,
                }));
            }
        }
        Ok(None)
    }

    fn saturates(&self, day: usize, route: usize, times: &ServiceTimes, units: &[u32]) -> bool {
        self.layout().pools_on(route).into_iter().any(|pool| {
            let mut load = self.days[day].load(pool, 0, times);
            load.pool.units = units[pool];
            load.is_saturated()
        })
    }

    fn days_with_payments(&self, route: usize) -> impl Iterator<Item = &RouteDay> {
        self.route_days[route]
            .iter()
            .filter(|day| day.payments() > 0.0)
    }

    /// The loads of a route's pools on one day.
    fn loads_on(&self, day: usize, route: usize, times: &ServiceTimes) -> Vec<PoolLoad> {
        let pools = self.layout().pools_on(route).into_iter();
        pools
            .map(|pool| self.days[day].load(pool, 0, times))
            .collect()
    }

    /// The first day that loads a pool most.
    pub(crate) fn worst_day(&self, pool: usize, times: &ServiceTimes) -> &Traffic<'a> {
        let peaks = self
            .days
            .iter()
            .map(|day| (day, day.load(pool, 0, times).peak_utilisation()));
        // Of equals, `max_by` keeps the last.
        let worst = peaks.rev().max_by(|(_, a), (_, b)| a.total_cmp(b));
        worst.expect("a route has a day").0
    }

    /// The part of a day outside which, by the bound, not one payment of those routes is late.
    pub(crate) fn late_window_ms(
        &self,
        day: &Traffic,
        routes: &[usize],
        times: &ServiceTimes,
        units: &[u32],
    ) -> Option<Range<f64>> {
        let windows = routes.iter().map(|&route| {
            let mut route_day = RouteDay::new(day, 0, route);
            route_day.late_allowed = 1.0;
            let bound = self.bounds[route].late_payments(day, &route_day, times, units);
            bound.window_ms
        });
        windows
            .filter(|window| !window.is_empty())
            .reduce(|all, window| bound::hull(Some(all), &window))
    }

    /// Each pool's load on the day that loads it most.
    pub(crate) fn worst_loads(&self, times: &ServiceTimes) -> Vec<PoolLoad> {
        (0..self.layout().pools.len())
            .map(|pool| self.worst_day(pool, times).load(pool, 0, times))
            .collect()
    }

    /// The fewest units with which a pool is saturated on no day.
    pub(crate) fn stable_units(&self, pool: usize, times: &ServiceTimes) -> u64 {
        let by_day = self
            .days
            .iter()
            .map(|day| day.load(pool, 0, times).units_needed());
        by_day.max().expect("a route has a day")
    }

    /// The fewest units in one pool with which a route passes, if the other pools have plenty.
    /// `None` if no number is enough.
    pub(crate) fn fewest_units(
        &self,
        route: usize,
        pool: usize,
        times: &ServiceTimes,
    ) -> Result<Option<u32>, Error> {
        let times = times.at(End::Slow);
        let mut units = vec![Model::MAX_UNITS; self.layout().pools.len()];
        if !self.holds(route, &times, &units)? {
            return Ok(None);
        }

        let stable = self.stable_units(pool, &times).min(Model::MAX_UNITS.into());
        let mut too_few = stable as u32 - 1;
        let mut enough = Model::MAX_UNITS;
        // The answer is usually near the stable count, so the steps from there start small.
        let mut step = 1_u32;
        while too_few + 1 < enough {
            units[pool] = too_few + step.min((enough - too_few) / 2);
            if self.holds(route, &times, &units)? {
                enough = units[pool];
            } else {
                too_few = units[pool];
                step = step.saturating_mul(2);
            }
        }
        Ok(Some(enough))
    }
}
