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

mod overload;
mod queues;

use pqmesh_measurement::{Lognormal, Operation};

use super::grid::Grid;
use super::route_day::{Estimate, RouteDay};
use crate::discrete::{DiscreteDistribution, Point};
use crate::events::{OperationTime, ServiceTimes};
use crate::model::{DAY_MS, Layout, Link, Model};
use crate::statistics::distributions::normal_cdf;
pub(super) use overload::hull;
use overload::overload_ms;
use queues::{Queue, Queues, Station, link_stations, pool_stations};

/// The quiet hours that a run leaves out have at most this share of the allowed late payments.
const QUIET_SHARE: f64 = 0.02;
/// A run starts and ends so many deadlines outside the busy hours.
const LEAD_DEADLINES: f64 = 10.0;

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
            for station in pool_stations(model, layout, other) {
                for queue in station.queues {
                    if let Queue::Pool(pool) = queue {
                        by_pool[pool] = station.visits;
                    }
                }
            }
        }

        let jitter_factors = scenarios
            .iter()
            .map(|&index| model.scenarios[index].jitter_factor);
        Self {
            links: link_times(model, route, jitter_factors.fold(0.0, f64::max)),
            stations: pool_stations(model, layout, route),
            visits,
        }
    }

    pub(super) fn late_payments(
        &self,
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
        let model = day.traffic.model;
        let deadline_ms = model.routes[day.route].deadline_ms;
        let without_waits = add_operations(links, model, day.route, times);
        let stations = [self.stations.clone(), link_stations(day, times)].concat();

        let mut window_ms = overload_ms(day, times, units);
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
            let late_share = queues.late_share(&without_waits, &stations);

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
        let mut window_ms =
            window_ms.map_or(0.0..0.0, |busy| busy.start - lead_ms..busy.end + lead_ms);

        // The day's last payments may still be on their way when an early outage comes round again.
        if day.outages_ms().iter().any(|span| span.start < deadline_ms) {
            window_ms = 0.0..DAY_MS;
        }
        Estimate { late, window_ms }
    }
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
        ms: times.messages().most_ms(route_index),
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
