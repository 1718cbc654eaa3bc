//! An upper bound on a route's late payments, in closed form.
//!
//! A payment's time is its links, its signs and verifies, and its waits. Each is replaced by one
//! that is no shorter:
//!
//! - Every payment takes the slowest city's leg, the slowest party's times and the longest queue of
//!   any institution.
//! - By Lundberg's inequality, a wait exceeds t with a probability of at most exp(−θt), where θ
//!   solves λ (E[exp(θS/c)] − 1) = θ for c units that are held for S.
//! - A payment that can come to one pool k times brings all that work at once, and waits k times.
//! - During an outage or an overload, and until its backlog is gone, every payment is late.
//!
//! The waits are those of a rate that lasts, and are taken as independent of each other.

use std::ops::Range;

use pqmesh_measurement::{Lognormal, Operation};

use super::grid::Grid;
use super::route_day::{Estimate, RouteDay};
use crate::bisection::Bracket;
use crate::discrete::{DiscreteDistribution, Point};
use crate::events::{Job, OperationTime, ServiceTimes, Traffic};
use crate::model::{DAY_MS, Layout, Link, Model, Signer};
use crate::statistics::distributions::normal_cdf;

/// The quiet hours that a run leaves out have at most this share of the allowed late payments.
const QUIET_SHARE: f64 = 0.02;
/// A run starts and ends so many deadlines outside the busy hours.
const LEAD_DEADLINES: f64 = 10.0;
/// The mean waits that are told apart, as shares of the deadline.
const WAIT_SHARES: Range<f64> = 1e-3..100.0;

/// The pools of which a payment meets one, perhaps several times: those of all institutions, or one
/// other party's.
struct Station {
    pools: Vec<usize>,
    visits: usize,
}

/// The parts of one route's bound that depend on neither times nor units.
pub(super) struct LateBound {
    /// The time on the links that vary, on a grid that ends at what the constant delays leave of
    /// the deadline. `None` if they leave nothing.
    links: Option<Grid>,
    stations: Vec<Station>,
    /// By route, then by pool: the most times that one payment comes there.
    visits: Vec<Vec<usize>>,
}

impl LateBound {
    /// For days of any of those scenarios.
    pub(super) fn new(model: &Model, layout: &Layout, route: usize, scenarios: &[usize]) -> Self {
        let mut visits = vec![vec![0; layout.pools.len()]; model.routes.len()];
        for (other, by_pool) in visits.iter_mut().enumerate() {
            for station in stations(model, layout, other) {
                station
                    .pools
                    .iter()
                    .for_each(|&pool| by_pool[pool] = station.visits);
            }
        }

        let jitter_factors = scenarios
            .iter()
            .map(|&index| model.scenarios[index].jitter_factor);
        Self {
            links: link_times(model, route, jitter_factors.fold(0.0, f64::max)),
            stations: stations(model, layout, route),
            visits,
        }
    }

    pub(super) fn late_payments(
        &self,
        traffic: &Traffic,
        day: &RouteDay,
        times: &ServiceTimes,
        units: &[u32],
    ) -> Estimate {
        let Some(links) = &self.links else {
            return Estimate {
                late: day.payments(),
                window_ms: 0.0..DAY_MS,
            };
        };
        let deadline_ms = traffic.model.routes[day.route].deadline_ms;
        let without_waits = add_operations(links, traffic.model, day.route, times);

        let mut window_ms = overload_ms(traffic, day, times, units);
        let mut late = window_ms.as_ref().map_or(0.0, |span| day.payments_in(span));
        let mut payments_left = day.payments();
        for level in &day.levels {
            let queues = Queues {
                day,
                share_of_peak: level.share_of_peak,
                visits: &self.visits,
                times,
                units,
                deadline_ms,
            };
            let late_share = queues.late_share(&without_waits, &self.stations);

            // The quieter levels have no larger a share.
            let late_from_here = late_share * payments_left;
            if late_from_here <= QUIET_SHARE * day.late_allowed {
                late += late_from_here;
                break;
            }

            late += late_share * level.payments;
            payments_left -= level.payments;
            window_ms = Some(hull(window_ms, &level.span_ms));
        }

        let lead_ms = LEAD_DEADLINES * deadline_ms;
        let window_ms = window_ms.map_or(0.0..0.0, |busy| busy.start - lead_ms..busy.end + lead_ms);
        Estimate { late, window_ms }
    }
}

fn stations(model: &Model, layout: &Layout, route: usize) -> Vec<Station> {
    let institutions = model.institutions.len();
    let mut stations: Vec<Station> = Vec::new();

    for task in layout.pooled_tasks(route) {
        let parties = match task.performer {
            Signer::Party(party) if party >= institutions => party..party + 1,
            _ => 0..institutions,
        };
        let pools: Vec<_> = parties
            .filter_map(|party| layout.pool_of(route, party))
            .collect();

        match stations.iter_mut().find(|station| station.pools == pools) {
            Some(station) => station.visits += 1,
            None => stations.push(Station { pools, visits: 1 }),
        }
    }
    stations
}

/// See [`LateBound::links`].
fn link_times(model: &Model, route: usize, jitter_factor: f64) -> Option<Grid> {
    let route = &model.routes[route];
    let mut slack_ms = route.deadline_ms - model.route_overhead_ms(route);
    let mut varying = Vec::new();
    for step in &route.steps {
        match &model.links_at(step)[..] {
            [(link, _)] if link.is_constant() => slack_ms -= link.mean_ms,
            links => varying.push(links.to_vec()),
        }
    }
    if slack_ms <= 0.0 {
        return None;
    }

    let jitter = model.jitter;
    let jitter_sd =
        jitter_factor * jitter.amplitude * jitter.innovation / (1.0 - jitter.memory.powi(2)).sqrt();
    let mut total = Grid::zero(slack_ms);
    for links in varying {
        let times = links
            .iter()
            .map(|(link, _)| link_time(&total, link, jitter_sd));
        if let Some(slowest) = times.reduce(Grid::longer) {
            total = total.plus(&slowest);
        }
    }
    Some(total)
}

/// One link's time, on the same grid as `like`.
fn link_time(like: &Grid, link: &Link, jitter_sd: f64) -> Grid {
    if let Some(measured) = &link.measured {
        let times = DiscreteDistribution::of(&measured.round_trip).scaled(measured.scale);
        return like.of_points(times.points().iter().copied());
    }

    // Jitter multiplies by 1 + x, which is at most exp(x), so it widens the lognormal.
    let Lognormal { mu, sigma } = Lognormal::from_cv(link.mean_ms.max(1e-20), link.cv);
    let sigma = sigma
        .hypot(if link.jitter { jitter_sd } else { 0.0 })
        .max(1e-12);
    like.of_cdf(|ms| normal_cdf((ms.ln() - mu) / sigma))
}

/// Adds a payment's signs and verifies, what their size costs, and its reconnect if it has one.
fn add_operations(links: &Grid, model: &Model, route_index: usize, times: &ServiceTimes) -> Grid {
    let route = &model.routes[route_index];
    let sign = slowest(links, times.all(Operation::Sign)).expect("a party signs");
    let verify = slowest(links, times.all(Operation::Verify)).expect("a party verifies");

    let sizes = Point {
        ms: times.size_delays(route_index).most_ms(),
        mass: 1.0,
    };
    let mut total = links.plus(&links.of_points([sizes].into_iter()));
    for _ in 0..route.signatures() {
        total = total.plus(&sign).plus(&verify);
    }
    for _ in 0..route.extra_verifications() {
        total = total.plus(&verify);
    }

    let Some(reconnect) = &route.reconnect else {
        return total;
    };
    let mut reconnected = total.plus(&sign).plus(&verify);
    if let Some(key_exchange) = slowest(links, times.key_exchanges(route_index)) {
        reconnected = reconnected.plus(&key_exchange);
    }
    total.mixed_with(&reconnected, reconnect.share)
}

fn slowest<'a>(like: &Grid, times: impl Iterator<Item = &'a OperationTime>) -> Option<Grid> {
    times
        .map(|time| like.of_points(time.points()))
        .reduce(Grid::longer)
}

/// The pools while every route has one share of its peak rate.
struct Queues<'a> {
    day: &'a RouteDay,
    share_of_peak: f64,
    /// See [`LateBound::visits`].
    visits: &'a [Vec<usize>],
    times: &'a ServiceTimes,
    units: &'a [u32],
    deadline_ms: f64,
}

impl Queues<'_> {
    fn late_share(&self, without_waits: &Grid, stations: &[Station]) -> f64 {
        let waiting_share: f64 = stations
            .iter()
            .map(|station| self.waiting_share(station))
            .sum();
        let if_any_wait_is_late = (without_waits.late_share() + waiting_share).min(1.0);

        let mut total = without_waits.clone();
        for station in stations {
            let Some(wait_ms) = self.longest_wait_ms(&station.pools) else {
                return 1.0;
            };
            total = total.plus_exponential(station.visits as f64 * wait_ms);
        }
        total.late_share().min(if_any_wait_is_late)
    }

    /// At most this share of payments waits at a station: the chance of finding any unit in use is
    /// no more than the load.
    fn waiting_share(&self, station: &Station) -> f64 {
        let mut highest_load = 0.0;
        for &pool in &station.pools {
            let jobs = self.times.jobs(pool).iter();
            let load: f64 = jobs
                .map(|job| self.per_ms(job) * self.times.mean_hold_ms(job))
                .sum();
            highest_load = load.max(highest_load);
        }
        station.visits as f64 * highest_load
    }

    fn per_ms(&self, job: &Job) -> f64 {
        self.share_of_peak * self.day.peak_rates[job.route] * job.per_payment
    }

    /// The highest 1/θ of these pools; `None` if one has next to no spare capacity.
    fn longest_wait_ms(&self, pools: &[usize]) -> Option<f64> {
        let mut longest_ms = WAIT_SHARES.start * self.deadline_ms;
        for &pool in pools {
            if self.is_bounded_by(pool, longest_ms) {
                continue;
            }

            let bracket = Bracket {
                low: longest_ms,
                high: WAIT_SHARES.end * self.deadline_ms,
            };
            if !self.is_bounded_by(pool, bracket.high) {
                return None;
            }

            let bracket = bracket.narrowed_to(1.01, |ms| !self.is_bounded_by(pool, ms));
            longest_ms = bracket.high;
        }
        Some(longest_ms)
    }

    /// Whether a pool's waits are no longer than exponential ones with that mean.
    fn is_bounded_by(&self, pool: usize, mean_ms: f64) -> bool {
        let theta = mean_ms.recip();
        let per_unit = theta / f64::from(self.units[pool]);

        let mut growth = 0.0;
        for job in self.times.jobs(pool) {
            let per_ms = self.per_ms(job);
            if per_ms > 0.0 {
                let visits = self.visits[job.route][pool] as f64;
                let log_mgf: f64 = self
                    .times
                    .operations(job)
                    .map(|time| time.log_mgf(per_unit))
                    .sum();
                growth += per_ms / visits * (visits * log_mgf).exp_m1();
            }
        }
        growth <= theta
    }
}

/// From the first outage or overload until the last backlog is gone, with work taken as a fluid.
fn overload_ms(
    traffic: &Traffic,
    day: &RouteDay,
    times: &ServiceTimes,
    units: &[u32],
) -> Option<Range<f64>> {
    let mut pools: Vec<_> = day
        .coupled
        .iter()
        .flat_map(|&route| traffic.layout.pools_on(route))
        .collect();
    pools.sort_unstable();
    pools.dedup();

    // What one pool's outage held up floods the others afterwards, as if they had stopped too.
    let outages = pools.iter().flat_map(|&pool| traffic.outages_from(pool, 0));
    let outages: Vec<_> = outages.map(|outage| &outage.span).collect();
    let slice_ms = day.slice_ms();

    let mut overload_ms = None;
    for pool in pools {
        let jobs = times.jobs(pool).iter();
        let work: Vec<_> = jobs
            .map(|job| (job.route, job.per_payment * times.mean_hold_ms(job)))
            .collect();
        let peak_load: f64 = work
            .iter()
            .map(|&(route, ms)| day.peak_rates[route] * ms)
            .sum();
        if outages.is_empty() && peak_load < f64::from(units[pool]) {
            continue;
        }

        let mut backlog_ms = 0.0;
        for slice in 0..day.slices() {
            let span = slice as f64 * slice_ms..(slice + 1) as f64 * slice_ms;
            let is_out = outages
                .iter()
                .any(|out| out.start < span.end && span.start < out.end);
            let units_up = if is_out { 0.0 } else { f64::from(units[pool]) };
            let load: f64 = work
                .iter()
                .map(|&(route, ms)| day.rates[route][slice] * ms)
                .sum();

            if is_out || backlog_ms > 0.0 || load >= units_up {
                overload_ms = Some(hull(overload_ms, &span));
            }
            backlog_ms = (backlog_ms + (load - units_up) * slice_ms).max(0.0);
        }
    }
    overload_ms
}

/// The shortest span that holds both.
pub(super) fn hull(span: Option<Range<f64>>, other: &Range<f64>) -> Range<f64> {
    match span {
        Some(span) => span.start.min(other.start)..span.end.max(other.end),
        None => other.clone(),
    }
}
