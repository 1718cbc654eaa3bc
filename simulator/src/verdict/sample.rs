//! Runs a route's day often enough, and with enough payments, that luck does not decide its verdict.

use std::ops::Range;

use pqmesh_measurement::{Error, Operation};

use super::route_day::{Estimate, RouteDay};
use crate::Progress;
use crate::events::{Engine, LateLimit, Probes, ServiceTimes, Stop, Trial};
use crate::model::DAY_MS;
use crate::random::BLOCK;

/// Late payments come in clumps, each behind one long queue. A day is drawn again until so many
/// clumps may be late in all. With fewer, the luck of one would decide.
const LEAST_CLUMPS_ALLOWED: f64 = 20.0;
const MAX_REPLICAS: f64 = 365.0;
/// No further replica is drawn past about so many visits to pools.
const MAX_REPLICA_VISITS: f64 = 1e6;
/// What a payment outside the window counts as, since its time of arrival is still drawn.
const SKIPPED_VISITS: f64 = 0.1;

/// A route that would need more replicas gets probes, until its sample allows so many late payments
/// or has [`MAX_PROBED_SAMPLE`].
const PROBED_LATE_ALLOWED: f64 = 100.0;
const MAX_PROBED_SAMPLE: f64 = 1e5;
/// A sample with fewer payments than this, none of which may be late, cannot show that a route holds.
const LEAST_SAMPLE: f64 = 1e4;

/// What is run of a day.
pub(super) struct Sample {
    /// How many times it is drawn.
    pub(super) replicas: u32,
    pub(super) probes: Option<Probes>,
}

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
        let Sample { replicas, probes } = self.sample(times, units, &estimate.window_ms);
        let days = f64::from(replicas) * (1.0 + probes.map_or(0.0, |probes| probes.per_payment));
        // The small addition keeps a whole number from being rounded down.
        let allowed = (self.late_allowed * days + 1e-6) as u64;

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
        }

        // Where the sample shows nothing, the bound alone decides.
        let shows_nothing = allowed == 0 && self.payments() * days < LEAST_SAMPLE;
        let fails = shows_nothing && estimate.late > self.late_allowed;
        Ok(fails.then(|| vec![0.0; units.len()]))
    }

    /// For runs of that part of the day.
    pub(super) fn sample(
        &self,
        times: &ServiceTimes,
        units: &[u32],
        window_ms: &Range<f64>,
    ) -> Sample {
        let wanted = LEAST_CLUMPS_ALLOWED * self.clump(times, units) / self.late_allowed;
        let replicas = wanted.ceil().clamp(1.0, self.most_replicas(window_ms)) as u32;
        let is_enough = f64::from(replicas) >= wanted;

        Sample {
            replicas,
            probes: self.probes(replicas).filter(|_| !is_enough),
        }
    }

    /// About how many payments one long queue makes late: those that come while it lasts. At
    /// utilisation ρ, that is (1 + CV²) / (1 − ρ)².
    fn clump(&self, times: &ServiceTimes, units: &[u32]) -> f64 {
        let operations = times
            .all(Operation::Sign)
            .chain(times.all(Operation::Verify));
        let (square, mean) = operations.fold((0.0, 0.0), |(square, mean): (f64, f64), time| {
            let own: f64 = time.points().map(|it| it.mass * it.ms * it.ms).sum();
            (square.max(own), mean.max(time.mean_ms()))
        });

        let variability = (square / (mean * mean)).max(1.0);
        variability / self.spare_at_peak(times, units).powi(2)
    }

    fn most_replicas(&self, window_ms: &Range<f64>) -> f64 {
        let traffic = &self.traffic;
        let model = traffic.model;
        // Even a run without payments draws a block for each route, and counts by pair.
        let mut visits = (model.routes.len() * model.institutions.len().pow(2)) as f64;
        let in_window =
            self.simulated_payments(window_ms) / self.simulated_payments(&(0.0..DAY_MS));
        for &route in &self.coupled {
            let expected = traffic.expected[0][route];
            let payments = in_window * expected + BLOCK as f64;
            visits += payments * traffic.layout.tasks[route].len() as f64;
            visits += SKIPPED_VISITS * (1.0 - in_window) * expected;
        }

        (MAX_REPLICA_VISITS / visits).clamp(1.0, MAX_REPLICAS)
    }

    /// `None` if the route has payments enough, or a recorded day. There a probe would meet the
    /// payment whose second it shares, which no real one does.
    fn probes(&self, replicas: u32) -> Option<Probes> {
        let is_recorded = self.traffic.model.routes[self.route].recorded.is_some();
        let wanted = (PROBED_LATE_ALLOWED / self.late_share()).min(MAX_PROBED_SAMPLE);
        let per_payment = wanted / (self.payments() * f64::from(replicas)) - 1.0;

        (!is_recorded && per_payment > 0.0).then_some(Probes {
            route: self.route,
            per_payment,
        })
    }
}
