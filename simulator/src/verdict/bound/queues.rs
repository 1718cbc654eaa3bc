//! A bound on the waits at pools and links, while every rate lasts.

use std::ops::Range;

use crate::bisection::Bracket;
use crate::events::ServiceTimes;
use crate::model::{Layout, Model, Signer};
use crate::verdict::grid::Grid;
use crate::verdict::route_day::RouteDay;

/// The mean waits that are told apart, as shares of the deadline.
const WAIT_SHARES: Range<f64> = 1e-3..100.0;

/// The queues of which a payment meets one, perhaps several times: the pools of all institutions,
/// one other party's, or the links of one step.
#[derive(Clone)]
pub(super) struct Station {
    pub(super) queues: Vec<Queue>,
    pub(super) visits: usize,
}

/// A pool or a circuit, by its position.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Queue {
    Pool(usize),
    Link(usize),
}

/// The stations of a route's pools.
pub(super) fn pool_stations(model: &Model, layout: &Layout, route: usize) -> Vec<Station> {
    let institutions = model.institutions.len();
    stations(layout.pooled_tasks(route).map(|task| {
        let parties = match task.performer {
            Signer::Party(party) if party >= institutions => party..party + 1,
            _ => 0..institutions,
        };
        let pools = parties.filter_map(|party| layout.pool_of(route, party));
        pools.map(Queue::Pool).collect()
    }))
}

/// The stations of those of its links at which messages wait.
pub(super) fn link_stations(day: &RouteDay, times: &ServiceTimes) -> Vec<Station> {
    let all = times.messages().on_route(day.route).iter();
    let queued = all.filter(|transmission| day.traffic.queues_for(transmission, times));
    stations(queued.map(|transmission| {
        transmission
            .circuits()
            .into_iter()
            .map(Queue::Link)
            .collect()
    }))
}

/// Steps that choose among the same queues are visits to one station.
fn stations(queues_by_step: impl Iterator<Item = Vec<Queue>>) -> Vec<Station> {
    let mut stations: Vec<Station> = Vec::new();
    for queues in queues_by_step {
        match stations.iter_mut().find(|station| station.queues == queues) {
            Some(station) => station.visits += 1,
            None => stations.push(Station { queues, visits: 1 }),
        }
    }
    stations
}

/// The queues while every route has one share of its peak rate.
pub(super) struct Queues<'a> {
    pub(super) day: &'a RouteDay<'a>,
    pub(super) share_of_peak: f64,
    /// By route, then by pool: the most times that one payment comes there.
    pub(super) visits: &'a [Vec<usize>],
    pub(super) times: &'a ServiceTimes,
    pub(super) units: &'a [u32],
    pub(super) deadline_ms: f64,
}

impl Queues<'_> {
    pub(super) fn late_share(&self, without_waits: &Grid, stations: &[Station]) -> f64 {
        let waiting_share: f64 = stations
            .iter()
            .map(|station| self.waiting_share(station))
            .sum();
        let if_any_wait_is_late = (without_waits.late_share() + waiting_share).min(1.0);

        let mut total = without_waits.clone();
        for station in stations {
            let Some(wait_ms) = self.longest_wait_ms(&station.queues) else {
                return 1.0;
            };
            total = total.plus_exponential(station.visits as f64 * wait_ms);
        }
        total.late_share().min(if_any_wait_is_late)
    }

    /// At most this share of payments waits at a station: the chance of finding any server in use is
    /// no more than the load.
    fn waiting_share(&self, station: &Station) -> f64 {
        let loads = station.queues.iter().map(|&queue| {
            let limits = match queue {
                Queue::Pool(pool) => self.times.limits(pool),
                Queue::Link(link) => vec![self.times.messages().circuits[link].limit()],
            };
            let loads = limits
                .iter()
                .map(|limit| limit.load(|route| self.per_ms(route)));
            loads.sum()
        });
        station.visits as f64 * loads.fold(0.0, f64::max)
    }

    fn per_ms(&self, route: usize) -> f64 {
        self.share_of_peak * self.day.peak_rates[route]
    }

    /// The highest 1/θ of these queues; `None` if one has next to no spare capacity.
    fn longest_wait_ms(&self, queues: &[Queue]) -> Option<f64> {
        let mut longest_ms = WAIT_SHARES.start * self.deadline_ms;
        for &queue in queues {
            if self.is_bounded_by(queue, longest_ms) {
                continue;
            }

            let bracket = Bracket {
                low: longest_ms,
                high: WAIT_SHARES.end * self.deadline_ms,
            };
            if !self.is_bounded_by(queue, bracket.high) {
                return None;
            }

            let bracket = bracket.narrowed_to(1.01, |ms| !self.is_bounded_by(queue, ms));
            longest_ms = bracket.high;
        }
        Some(longest_ms)
    }

    /// Whether a queue's waits are no longer than exponential ones with that mean.
    fn is_bounded_by(&self, queue: Queue, mean_ms: f64) -> bool {
        let theta = mean_ms.recip();
        let growth = match queue {
            Queue::Pool(pool) => self.pool_growth(pool, theta),
            Queue::Link(link) => self.link_growth(link, theta),
        };
        growth <= theta
    }

    /// The left side of Lundberg's equation. What a job takes of its device counts on top of what it
    /// takes of the units.
    fn pool_growth(&self, pool: usize, theta: f64) -> f64 {
        let units = self.units[pool];
        let per_unit = theta / f64::from(units);
        let size = self.times.device_size(pool);
        let per_device = size.map_or(0.0, |size| theta / size.devices(units.into()));

        let by_job = self.times.jobs(pool).iter().map(|job| {
            let operations = self.times.operations(job);
            let on_units: f64 = operations.map(|time| time.log_mgf(per_unit)).sum();
            let log_mgf = on_units + per_device * self.times.spacing_ms(job);

            let per_ms = self.per_ms(job.route) * job.per_payment;
            growth(per_ms, self.visits[job.route][pool], log_mgf)
        });
        by_job.sum()
    }

    fn link_growth(&self, link: usize, theta: f64) -> f64 {
        let messages = self.times.messages();
        let by_kind = messages.circuits[link].traffic.iter().map(|kind| {
            let steps = messages.on_route(kind.route).iter();
            let visits = steps.filter(|step| step.circuit_of.contains(&link)).count();

            let per_ms = self.per_ms(kind.route) * kind.share;
            growth(per_ms, visits, theta * kind.cost.sending_ms)
        });
        by_kind.sum()
    }
}

/// λ (E[exp(θS)] − 1) for work that comes at that rate, but so many visits' worth at once.
fn growth(per_ms: f64, visits: usize, log_mgf: f64) -> f64 {
    if per_ms <= 0.0 {
        return 0.0;
    }

    let visits = visits as f64;
    per_ms / visits * (visits * log_mgf).exp_m1()
}
