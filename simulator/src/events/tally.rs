//! What is counted as payments pass, and the outcomes that come of it.

mod pool;
mod route;

use std::ops::Range;

use super::batch::Batch;
use super::latencies::Latency;
use super::service_times::ServiceTimes;
use super::traffic::Traffic;
use crate::model::DAY_MS;
use crate::network::{DESTINATION, ORIGIN};
pub(crate) use pool::PoolOutcome;
use pool::PoolTally;
pub(crate) use route::RouteOutcome;
use route::RouteTally;

/// The counts of every route and every pool, over one day or several.
#[derive(Clone)]
pub(crate) struct Tally {
    routes: Vec<RouteTally>,
    /// By pool, and then by link.
    pub(super) pools: Vec<PoolTally>,
}

impl Tally {
    pub(super) fn new(traffic: &Traffic, times: &ServiceTimes) -> Self {
        let queues = traffic.layout.pools.len() + times.messages().circuits.len();
        let route = RouteTally::new(traffic.model.institutions.len());
        Self {
            routes: vec![route; traffic.routes.len()],
            pools: vec![PoolTally::default(); queues],
        }
    }

    /// Counts the arrival of those payments of a batch.
    pub(super) fn admit(&mut self, batch: &Batch, payments: Range<usize>) {
        self.routes[batch.route].admit(batch, payments);
    }

    /// Counts a payment that finishes `now`. If it is late, that counts against each of its pools.
    #[inline(always)]
    pub(super) fn finish(&mut self, traffic: &Traffic, batch: &Batch, index: usize, now: f64) {
        let route = &traffic.routes[batch.route];
        let arrival_ms = batch.arrival_ms[index];
        let origin = usize::from(batch.endpoints[ORIGIN][index]);
        let latency_ms = now - arrival_ms;
        let is_late = latency_ms > route.deadline_ms;

        self.routes[batch.route].finish(arrival_ms, origin, latency_ms - route.minimum_ms, is_late);

        if is_late {
            let destination = usize::from(batch.endpoints[DESTINATION][index]);
            route
                .pools_between(origin, destination)
                .for_each(|pool| self.pools[pool].late += 1);
        }
    }

    /// The payments on a route that have finished late.
    pub(crate) fn late(&self, route: usize) -> u64 {
        self.routes[route].late()
    }

    /// The payments that a route has admitted.
    pub(crate) fn admitted(&self, route: usize) -> u64 {
        self.routes[route].admitted()
    }

    /// The latencies that those shares of a route's finished payments do not exceed.
    pub(crate) fn quantiles_ms(&self, traffic: &Traffic, route: usize, shares: &[f64]) -> Vec<f64> {
        let minimum_ms = traffic.routes[route].minimum_ms;
        let excess = self.routes[route].all().excess;
        let count = excess.count() as f64;

        let ranks = shares.iter().map(|share| share * count);
        ranks
            .map(|rank| minimum_ms + excess.at_rank(rank))
            .collect()
    }

    /// By pool, the sum of the waits there.
    pub(crate) fn waited_ms(&self) -> Vec<f64> {
        self.pools.iter().map(PoolTally::waited_ms).collect()
    }

    /// Adds the counts of later days.
    pub(crate) fn merge(&mut self, later: &Self) {
        for (ours, theirs) in self.routes.iter_mut().zip(&later.routes) {
            ours.merge(theirs);
        }
        for (ours, theirs) in self.pools.iter_mut().zip(&later.pools) {
            ours.merge(theirs);
        }
    }

    pub(super) fn route_outcomes(&self, traffic: &Traffic) -> Vec<RouteOutcome> {
        self.routes
            .iter()
            .zip(traffic.routes.iter())
            .map(|(tally, route)| tally.outcome(route.minimum_ms))
            .collect()
    }

    /// The latencies of all payments on a route.
    pub(crate) fn latency(&self, traffic: &Traffic, route: usize) -> Latency {
        let tally = &self.routes[route];
        tally
            .all()
            .summarise(traffic.routes[route].minimum_ms, tally.admitted())
    }

    /// The queue of each link, in the order of the circuits.
    pub(super) fn link_outcomes(&self, traffic: &Traffic) -> impl Iterator<Item = PoolOutcome> {
        let run_ms = traffic.days() as f64 * DAY_MS;
        let links = &self.pools[traffic.layout.pools.len()..];
        links.iter().map(move |tally| tally.outcome(1, 0, run_ms))
    }

    /// Each pool's outcome. Its utilisation is that of the model's number of units.
    pub(crate) fn pool_outcomes(
        &self,
        traffic: &Traffic,
        stopped_at_ms: Option<f64>,
    ) -> Vec<PoolOutcome> {
        let run_ms = stopped_at_ms.unwrap_or(traffic.days() as f64 * DAY_MS);
        self.pools
            .iter()
            .zip(&traffic.layout.pools)
            .zip(self.payments_by_pool(traffic))
            .map(|((tally, pool), payments)| tally.outcome(pool.units, payments, run_ms))
            .collect()
    }

    /// The number of payments whose path has each pool on it.
    fn payments_by_pool(&self, traffic: &Traffic) -> Vec<u64> {
        let mut payments = vec![0; self.pools.len()];
        for (tally, route) in self.routes.iter().zip(traffic.routes.iter()) {
            route.add_by_pool(tally.sent_by_origin(), &mut payments);
        }
        payments
    }
}
