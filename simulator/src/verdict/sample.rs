//! Runs a route's day often enough, and with enough payments, that luck does not decide its verdict.

use pqmesh_measurement::Error;

use super::route_day::{Estimate, RouteDay};
use crate::Progress;
use crate::events::{Engine, LateLimit, Probes, ServiceTimes, Stop, Trial};
use crate::random::BLOCK;

/// A day is drawn again until so many of its payments may be late in all. They come in clumps, each
/// behind one slow signature, so a hundred would leave the share uncertain by half.
const WANTED_LATE_ALLOWED: f64 = 1000.0;
const MAX_REPLICAS: f64 = 365.0;
/// No further replica is drawn past about so many visits to pools.
const MAX_REPLICA_VISITS: f64 = 1e6;

/// A route clearly holds once so many may be late, and under this share of that number are.
const LEAST_LATE_ALLOWED: f64 = 10.0;
const CLEAR_SHARE: f64 = 0.1;

/// A route whose replicas allow fewer late payments than this gets probes to make up for it, until
/// its sample has [`MAX_PROBED_SAMPLE`].
const PROBED_LATE_ALLOWED: f64 = 100.0;
const MAX_PROBED_SAMPLE: f64 = 1e5;
/// A sample with fewer payments than this, none of which may be late, cannot show that a route holds.
const LEAST_SAMPLE: f64 = 1e4;

impl RouteDay<'_> {
    /// Runs the estimate's window. If too many payments are late, returns the sum of each pool's
    /// waits.
    pub(super) fn simulate(
        &self,
        times: &ServiceTimes,
        units: &[u32],
        estimate: &Estimate,
        progress: &Progress,
    ) -> Result<Option<Vec<f64>>, Error> {
        let replicas = self.replicas();
        let probes = self.probes();
        let multiple = 1.0 + probes.map_or(0.0, |probes| probes.per_payment);
        let allowed_after = |replicas: u32| self.late_allowed * multiple * f64::from(replicas);
        // The small addition keeps a whole number from being rounded down.
        let allowed = (allowed_after(replicas) + 1e-6) as u64;

        let mut late = 0;
        for replica in 0..replicas {
            let trial = Trial {
                window_ms: estimate.window_ms.clone(),
                routes: Some(self.coupled.clone()),
                late_limit: Some(LateLimit {
                    route: self.route,
                    payments: allowed - late,
                }),
                replica,
                probes,
            };
            let mut engine = Engine::new(&self.traffic, times, units, 0);
            let stop = engine.run_day(0, &trial, &|_| progress.advance(0))?;
            let tally = engine.into_tally();

            // A backlog too large to simulate has not been shown to hold.
            if stop != Stop::Empty {
                return Ok(Some(tally.waited_ms()));
            }

            late += tally.late(self.route);
            let allowed_so_far = allowed_after(replica + 1);
            if allowed_so_far >= LEAST_LATE_ALLOWED && (late as f64) < CLEAR_SHARE * allowed_so_far
            {
                return Ok(None);
            }
        }

        // Where the sample shows nothing, the bound alone decides.
        let sample = self.payments() * multiple * f64::from(replicas);
        let fails = allowed == 0 && sample < LEAST_SAMPLE && estimate.late > self.late_allowed;
        Ok(fails.then(|| vec![0.0; units.len()]))
    }

    /// The most times that the day is drawn.
    pub(super) fn replicas(&self) -> u32 {
        let traffic = &self.traffic;
        let model = traffic.model;
        // Even a run without payments draws a block for each route, and counts by pair.
        let mut visits = (model.routes.len() * model.institutions.len().pow(2)) as f64;
        for &route in &self.coupled {
            let payments = traffic.expected[0][route] + BLOCK as f64;
            visits += payments * traffic.layout.tasks[route].len() as f64;
        }

        let wanted = (WANTED_LATE_ALLOWED / self.late_allowed).ceil();
        wanted
            .min(MAX_REPLICA_VISITS / visits)
            .clamp(1.0, MAX_REPLICAS) as u32
    }

    /// `None` if the route has payments enough, or a recorded day. There a probe would meet the
    /// payment whose second it shares, which no real one does.
    pub(super) fn probes(&self) -> Option<Probes> {
        let is_recorded = self.traffic.model.routes[self.route].recorded.is_some();
        let wanted = (PROBED_LATE_ALLOWED / self.late_share()).min(MAX_PROBED_SAMPLE);
        let per_payment = wanted / (self.payments() * f64::from(self.replicas())) - 1.0;

        (!is_recorded && per_payment > 0.0).then_some(Probes {
            route: self.route,
            per_payment,
        })
    }
}
