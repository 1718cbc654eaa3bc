//! The one rule for whether an algorithm passes a route. Every command and study asks it.
//!
//! A route *holds* if, on each of its busiest days, none of its pools or links is saturated in any
//! 60 minutes, and the target share of its payments meets the deadline. That is settled in up to
//! three steps:
//!
//! 1. A saturated pool or link fails it, in closed form.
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
mod latency;
mod quiet_start;
mod route_day;
mod sample;
mod units;

use pqmesh_measurement::Error;

use crate::events::{End, MAX_PAYMENTS_A_DAY, OfferedDay, ServiceTimes, Traffic};
use crate::load::{self, LinkLoad, PoolLoad};
use crate::model::{DAY_MS, Disruptions, Layout};
use crate::{Model, Progress};
use bound::LateBound;
pub use budget::Budget;
pub(crate) use latency::PoolPayments;
use route_day::{Estimate, RouteDay};
pub(crate) use units::UnitsNeeded;

/// A route holds without a simulation if the bound is at most this share of the late payments that
/// it may have. The bound treats a payment's waits as independent, and this leaves room for that.
const BOUND_MARGIN: f64 = 0.5;
/// No run for a figure beside the verdict, such as a step of a search, has more payments than this.
const MAX_FIGURE_PAYMENTS: f64 = 1e8;

/// The answer for one profile, algorithm and route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The target share of payments meets the deadline and nothing saturates, even with the times
    /// at the slow end of their 95% intervals.
    Passes,
    /// That holds at the fast end only.
    TooCloseToCall,
    /// It fails even at the fast end, and a pool or a link is offered as much as it can do, or more.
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
    /// The same among its links; `None` if it sends no message.
    pub(crate) busiest_link: Option<LinkLoad>,
}

impl Ruling {
    pub(crate) fn saturated_pool(&self) -> Option<&PoolLoad> {
        self.busiest.as_ref().filter(|load| load.is_saturated())
    }

    pub(crate) fn saturated_link(&self) -> Option<&LinkLoad> {
        self.busiest_link
            .as_ref()
            .filter(|load| load.is_saturated())
    }
}

/// One kind of day, from midnight, among others like it.
struct Day<'a> {
    traffic: Traffic<'a>,
    offered: OfferedDay,
}

/// Applies the rule to one model, for any times and units.
pub(crate) struct Judge<'a> {
    pub(crate) model: &'a Model,
    days: Vec<Day<'a>>,
    /// By route: the days on which it must hold. There is at least one.
    route_days: Vec<Vec<RouteDay<'a>>>,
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
                let traffic = traffic.daily_from(0.0);
                for &route in &judged {
                    route_days[route].push(RouteDay::new(&traffic, days.len(), route));
                }

                let offered = OfferedDay::new(&traffic, 0);
                days.push(Day { traffic, offered });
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
        &self.days[0].traffic.layout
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
        if worst.saturated_pool().is_some() || worst.saturated_link().is_some() {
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

        let mut pools = Vec::new();
        let mut links = Vec::new();
        for &day in &days {
            let on_route = self.layout().pools_on(route).into_iter();
            pools.extend(on_route.map(|pool| self.load(day, pool, times)));
            links.extend(self.days[day].offered.link_loads(times));
        }
        let busiest = load::busiest(&pools, route).cloned();
        let busiest_link = load::busiest_link(&links, route).cloned();

        let scenario = match (&busiest, &busiest_link) {
            (_, Some(link)) if link.is_saturated() => link.scenario,
            (Some(pool), _) => pool.scenario,
            _ => self.days[days[0]].offered.scenario,
        };
        Ruling {
            verdict,
            scenario,
            busiest,
            busiest_link,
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

    /// The same, but `None` if finding out would take more than [`MAX_FIGURE_PAYMENTS`].
    fn holds_within_limit(
        &self,
        route: usize,
        times: &ServiceTimes,
        units: &[u32],
    ) -> Result<Option<bool>, Error> {
        if self.saturated_day(route, times, units).is_some() {
            return Ok(Some(false));
        }

        let is_too_large = |day: &RouteDay, ms| day.simulated_payments(&ms) > MAX_FIGURE_PAYMENTS;
        let days = self.days_with_payments(route);
        for day in days.filter(|day| is_too_large(day, 0.0..DAY_MS)) {
            let doubt = self.doubt(day, times, units);
            if doubt.is_some_and(|bound| is_too_large(day, bound.window_ms)) {
                return Ok(None);
            }
        }
        self.holds(route, times, units).map(Some)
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
        if let Some(day) = self.saturated_day(route, times, units) {
            let waited_ms = vec![0.0; units.len()];
            return Ok(Some(Failure { day, waited_ms }));
        }

        for route_day in self.days_with_payments(route) {
            let Some(bound) = self.doubt(route_day, times, units) else {
                continue;
            };

            route_day.check_size(&bound.window_ms, MAX_PAYMENTS_A_DAY)?;
            let estimate = match hours {
                Hours::Peak => route_day.peak_of(&bound),
                Hours::Busy => Some(bound),
            };
            let Some(estimate) = estimate else { continue };

            let waits = route_day.simulate(times, units, &estimate, self.progress)?;
            if let Some(waited_ms) = waits {
                return Ok(Some(Failure {
                    day: route_day.day,
                    waited_ms,
                }));
            }
        }
        Ok(None)
    }

    /// The bound on a day's late payments, unless it shows that they are few enough.
    fn doubt(&self, day: &RouteDay, times: &ServiceTimes, units: &[u32]) -> Option<Estimate> {
        let bound = self.bounds[day.route].late_payments(day, times, units);
        let is_settled = bound.late <= BOUND_MARGIN * day.late_allowed;
        (!is_settled).then_some(bound)
    }

    /// The first of a route's days on which one of its pools or links is saturated.
    fn saturated_day(&self, route: usize, times: &ServiceTimes, units: &[u32]) -> Option<usize> {
        let mut days = self.days_with_payments(route).map(|one| one.day);
        days.find(|&day| {
            let offered = &self.days[day].offered;
            let mut pools = self.layout().pools_on(route).into_iter();
            pools.any(|pool| offered.saturates_pool(pool, units[pool], times))
                || offered.saturates_a_link(route, times)
        })
    }

    fn days_with_payments(&self, route: usize) -> impl Iterator<Item = &RouteDay<'a>> {
        self.route_days[route]
            .iter()
            .filter(|day| day.payments() > 0.0)
    }

    /// A pool's load on one day, with the model's units.
    fn load(&self, day: usize, pool: usize, times: &ServiceTimes) -> PoolLoad {
        let units = self.layout().pools[pool].units;
        self.days[day].offered.load(pool, units, times)
    }

    /// The first day that loads a pool with so many units most, by its position, and that load.
    pub(crate) fn worst_day(
        &self,
        pool: usize,
        units: u32,
        times: &ServiceTimes,
    ) -> (usize, PoolLoad) {
        let loads = self
            .days
            .iter()
            .map(|day| day.offered.load(pool, units, times));
        // Of equals, `max_by` keeps the last.
        let worst = loads
            .enumerate()
            .rev()
            .max_by(|(_, a), (_, b)| a.peak_utilisation().total_cmp(&b.peak_utilisation()));
        worst.expect("a route has a day")
    }

    /// By route: the expected payments of one day.
    pub(crate) fn payments(&self, day: usize) -> &[f64] {
        &self.days[day].traffic.expected[0]
    }

    /// Each pool's load on the day that loads it most, with the model's units.
    pub(crate) fn worst_loads(&self, times: &ServiceTimes) -> Vec<PoolLoad> {
        let pools = self.layout().pools.iter().enumerate();
        pools
            .map(|(index, pool)| self.worst_day(index, pool.units, times).1)
            .collect()
    }

    /// The link with the highest load on any day; `None` if no route sends a message.
    pub(crate) fn busiest_link(&self, times: &ServiceTimes) -> Option<LinkLoad> {
        let loads = self
            .days
            .iter()
            .flat_map(|day| day.offered.link_loads(times));
        loads
            .rev()
            .max_by(|a, b| a.utilisation.total_cmp(&b.utilisation))
    }

    /// The fewest units with which a pool is saturated on no day.
    pub(crate) fn stable_units(&self, pool: usize, times: &ServiceTimes) -> u64 {
        let by_day = (0..self.days.len()).map(|day| self.load(day, pool, times).stable_units);
        by_day.max().expect("a route has a day")
    }
}
