//! The figures that stand beside a verdict. They are the event engine's, for the day that was judged.

use pqmesh_measurement::Error;

use super::bound::hull;
use super::route_day::RouteDay;
use super::sample::Sample;
use super::{Judge, MAX_FIGURE_PAYMENTS, Ruling, Verdict};
use crate::events::{Engine, Latency, ServiceTimes, Stop, Trial};
use crate::model::DAY_MS;

/// A part of a day has at least so many payments in all, which gives a p99 to about 1%.
const LEAST_PAYMENTS: f64 = 1e5;
/// It has so many on the judged route, and so many of those may be late.
const LEAST_OWN_PAYMENTS: f64 = 1e4;
const LEAST_LATE_ALLOWED: f64 = 100.0;
/// A queue at utilisation ρ settles within about 4 / (1 − ρ)² payments. A part has 500 times that,
/// so that even its peak hour is many times as long.
const PAYMENTS_TO_SETTLE: f64 = 2000.0;

/// The payments of one day through one pool.
#[derive(Clone, Copy)]
pub(crate) struct PoolPayments {
    pub(crate) all: u64,
    pub(crate) late: u64,
}

impl Judge<'_> {
    /// A route's latencies with the mean times and the model's units, on the worst day of the
    /// ruling's scenario. `None` if it saturates, or the day is too large.
    pub(crate) fn latency(
        &self,
        route: usize,
        times: &ServiceTimes,
        ruling: &Ruling,
    ) -> Result<Option<Latency>, Error> {
        if ruling.verdict == Verdict::Saturates {
            return Ok(None);
        }

        let mut latencies = Vec::new();
        for day in self.days_with_payments(route) {
            if day.traffic.calendar[0] != ruling.scenario {
                continue;
            }
            match self.latency_on(day, times)? {
                Some(latency) => latencies.push(latency),
                None => return Ok(None),
            }
        }

        let worst = latencies.into_iter().max_by(|a, b| {
            let [a_ms, b_ms] = [a, b].map(|latency| latency.p99_ms().unwrap_or(0.0));
            a.late.cmp(&b.late).then(a_ms.total_cmp(&b_ms))
        });
        Ok(worst)
    }

    fn latency_on(&self, day: &RouteDay, times: &ServiceTimes) -> Result<Option<Latency>, Error> {
        let units = self.layout().units();
        let is_clear = self.doubt(day, times, &units).is_none() && day.outages_ms().is_empty();
        let share = if is_clear {
            enough_of(day, times, &units)
        } else {
            1.0
        };
        if share * day.simulated_payments(&(0.0..DAY_MS)) > MAX_FIGURE_PAYMENTS {
            return Ok(None);
        }

        let traffic = day.traffic.shortened_to(share);
        let mut total = Engine::new(&traffic, times, &units, 0).into_tally();
        let Sample { replicas, probes } = day.sample(times, &units, &(0.0..DAY_MS));
        for replica in 0..replicas {
            let trial = Trial {
                routes: Some(day.coupled.clone()),
                replica,
                probes,
                ..Trial::default()
            };
            let mut engine = Engine::new(&traffic, times, &units, 0);
            if engine.run_day(0, &trial, &|_| self.progress.advance(0))? != Stop::Empty {
                return Ok(None);
            }

            total.merge(&engine.into_tally());
            if is_clear && total.admitted(day.route) as f64 >= LEAST_OWN_PAYMENTS {
                break;
            }
        }
        Ok(Some(total.latency(&traffic, day.route)))
    }

    /// By pool: one day's payments on a route and on those that are coupled to it. Only the hours in
    /// which one of them can be late are simulated.
    pub(crate) fn pool_payments(
        &self,
        day: usize,
        route: usize,
        times: &ServiceTimes,
        units: &[u32],
    ) -> Result<Vec<PoolPayments>, Error> {
        let from_midnight = &self.days[day].traffic;
        from_midnight.check_size()?;
        let RouteDay {
            traffic, coupled, ..
        } = RouteDay::new(from_midnight, day, route);

        let windows = coupled.iter().map(|&route| {
            let mut route_day = RouteDay::new(from_midnight, day, route);
            route_day.late_allowed = 1.0;
            self.bounds[route]
                .late_payments(&route_day, times, units)
                .window_ms
        });
        let window_ms = windows
            .filter(|window| !window.is_empty())
            .reduce(|all, window| hull(Some(all), &window));

        let payments = traffic.payments_by_pool(&coupled);
        let mut engine = Engine::new(&traffic, times, units, 0);
        if let Some(window_ms) = window_ms {
            let trial = Trial {
                window_ms,
                routes: Some(coupled),
                ..Trial::default()
            };
            engine.run_day(0, &trial, &|_| self.progress.advance(0))?;
        }

        let outcomes = engine.into_tally().pool_outcomes(&traffic, None);
        let by_pool = payments
            .into_iter()
            .zip(outcomes)
            .map(|(all, outcome)| PoolPayments {
                all,
                late: outcome.late,
            });
        Ok(by_pool.collect())
    }
}

/// The share of a day's time that gives its latencies, if no backlog ever builds up in it.
fn enough_of(day: &RouteDay, times: &ServiceTimes, units: &[u32]) -> f64 {
    let spare = day.spare_at_peak(times, units);

    let all = day.simulated_payments(&(0.0..DAY_MS));
    let shares = [
        LEAST_PAYMENTS / all,
        PAYMENTS_TO_SETTLE / (spare * spare) / all,
        LEAST_OWN_PAYMENTS / day.payments(),
        LEAST_LATE_ALLOWED / day.late_allowed,
    ];
    shares.into_iter().fold(0.0, f64::max).min(1.0)
}
