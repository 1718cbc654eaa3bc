//! One route on one day: how busy it is when.

use std::ops::Range;

use pqmesh_measurement::Error;

use super::quiet_start::quiet_start_ms;
use crate::events::{ServiceTimes, Slices, Traffic};
use crate::load::Limit;
use crate::model::DAY_MS;

/// The shares of the peak rate to which the day's rates are rounded up.
const LEVELS: [f64; 11] = [1.0, 0.97, 0.93, 0.87, 0.78, 0.66, 0.5, 0.35, 0.2, 0.1, 0.03];
/// A run of more payments than this is first tried on its peak alone.
const LONG_RUN_PAYMENTS: f64 = 1e6;
/// The peak runs from the first to the last time at this level.
const PEAK_LEVEL: f64 = 0.93;

/// The times of the day at which the rates are at one of [`LEVELS`].
pub(super) struct Level {
    pub(super) share_of_peak: f64,
    /// The judged route's payments then.
    pub(super) payments: f64,
    /// From the first such time to the last.
    pub(super) span_ms: Range<f64>,
}

/// What the closed form says of a day.
pub(super) struct Estimate {
    /// At most about so many payments are late.
    pub(super) late: f64,
    /// Next to none of them is made outside this time.
    pub(super) window_ms: Range<f64>,
}

/// The day is cut into equal slices, within which every rate is constant.
pub(super) struct RouteDay<'a> {
    /// It starts at a quiet time of day, from which all times here count.
    pub(super) traffic: Traffic<'a>,
    /// The day's position among the judge's.
    pub(super) day: usize,
    pub(super) route: usize,
    /// The routes that share pools or links with it, and itself.
    pub(super) coupled: Vec<usize>,
    /// By route, then by slice: payments a millisecond. Empty for a route that is not coupled.
    pub(super) rates: Vec<Vec<f64>>,
    /// By route: its highest rate.
    pub(super) peak_rates: Vec<f64>,
    /// The busiest comes first.
    pub(super) levels: Vec<Level>,
    /// How many of its payments may be late.
    pub(super) late_allowed: f64,
    /// By slice, and for the day's end: the judged route's payments before it.
    payments_before: Vec<f64>,
}

impl<'a> RouteDay<'a> {
    /// `from_midnight` is that day by the clock.
    pub(super) fn new(from_midnight: &Traffic<'a>, day: usize, route: usize) -> Self {
        let coupled = from_midnight.layout.coupled_routes(route);
        let start_ms = quiet_start_ms(
            &rates_by_slice(from_midnight, &coupled),
            &outages_ms(from_midnight, &coupled),
        );

        let traffic = from_midnight.daily_from(start_ms);
        let rates = rates_by_slice(&traffic, &coupled);
        let peak_rates: Vec<_> = rates
            .iter()
            .map(|rates| rates.iter().copied().fold(0.0, f64::max))
            .collect();

        let slice_ms = DAY_MS / rates[route].len() as f64;
        let mut payments = 0.0;
        let mut payments_before = vec![0.0];
        for rate in &rates[route] {
            payments += rate * slice_ms;
            payments_before.push(payments);
        }

        // A target of 1 allows none, which no bound could show.
        let late_share = (1.0 - traffic.model.target_share).max(1e-10);
        Self {
            traffic,
            day,
            route,
            levels: levels(&rates, &peak_rates, route),
            coupled,
            rates,
            peak_rates,
            late_allowed: late_share * payments,
            payments_before,
        }
    }

    pub(super) fn slices(&self) -> usize {
        self.rates[self.route].len()
    }

    pub(super) fn slice_ms(&self) -> f64 {
        DAY_MS / self.slices() as f64
    }

    /// The expected payments on the judged route.
    pub(super) fn payments(&self) -> f64 {
        self.payments_before[self.slices()]
    }

    /// The share of them that may be late.
    pub(super) fn late_share(&self) -> f64 {
        self.late_allowed / self.payments()
    }

    /// Its payments in the slices that reach into a span.
    pub(super) fn payments_in(&self, span_ms: &Range<f64>) -> f64 {
        let slices = self.slices_in(span_ms);
        self.payments_before[slices.end] - self.payments_before[slices.start]
    }

    fn slices_in(&self, span_ms: &Range<f64>) -> Range<usize> {
        let first = (span_ms.start / self.slice_ms()) as usize;
        let end = (span_ms.end / self.slice_ms()).ceil() as usize;
        first.min(self.slices())..end.min(self.slices())
    }

    /// The payments that a run of that span has, on all coupled routes.
    pub(super) fn simulated_payments(&self, span_ms: &Range<f64>) -> f64 {
        let slices = self.slices_in(span_ms);
        let rates = self
            .coupled
            .iter()
            .flat_map(|&route| &self.rates[route][slices.clone()]);
        rates.sum::<f64>() * self.slice_ms()
    }

    /// The outages of the coupled routes' pools.
    pub(super) fn outages_ms(&self) -> Vec<Range<f64>> {
        outages_ms(&self.traffic, &self.coupled)
    }

    /// All that the coupled routes can fill, each with its number of servers.
    pub(super) fn limits(&self, times: &ServiceTimes, units: &[u32]) -> Vec<(Limit, f64)> {
        let mut limits = Vec::new();
        for pool in self.traffic.layout.pools_on_any(&self.coupled) {
            limits.extend(times.limits(pool).into_iter().map(|limit| {
                let servers = limit.servers.count(units[pool].into());
                (limit, servers)
            }));
        }

        for circuit in &times.messages().circuits {
            let mut traffic = circuit.traffic.iter();
            if traffic.any(|messages| self.coupled.contains(&messages.route)) {
                limits.push((circuit.limit(), 1.0));
            }
        }
        limits
    }

    /// The share of the fullest of those that is left at the peak rates.
    pub(super) fn spare_at_peak(&self, times: &ServiceTimes, units: &[u32]) -> f64 {
        let limits = self.limits(times, units).into_iter();
        let utilisations =
            limits.map(|(limit, servers)| limit.load(|route| self.peak_rates[route]) / servers);
        (1.0 - utilisations.fold(0.0, f64::max)).max(0.0)
    }

    pub(super) fn check_size(&self, span_ms: &Range<f64>, limit: f64) -> Result<(), Error> {
        let payments = self.simulated_payments(span_ms);
        if payments > limit {
            return Err(Error::Invalid(format!(
                "a verdict needs {payments:.2e} payments simulated, and the event engine's limit \
                 is {limit:e}; model a part of the traffic with that part of the units"
            )));
        }
        Ok(())
    }

    /// The busiest part of a long window, if it is short beside that. It has the same payments as
    /// it has in the whole and starts with no backlog, so a failure there is one of the whole.
    pub(super) fn peak_of(&self, whole: &Estimate) -> Option<Estimate> {
        let mut levels = self.levels.iter();
        let span_ms = &levels.rfind(|it| it.share_of_peak >= PEAK_LEVEL)?.span_ms;
        let window_ms =
            span_ms.start.max(whole.window_ms.start)..span_ms.end.min(whole.window_ms.end);

        let payments = self.simulated_payments(&whole.window_ms);
        let is_worth_it = !window_ms.is_empty()
            && payments > LONG_RUN_PAYMENTS
            && self.simulated_payments(&window_ms) < payments / 3.0;
        is_worth_it.then_some(Estimate {
            late: 0.0,
            window_ms,
        })
    }
}

/// By route, then by slice: payments a millisecond. It is empty for other routes than these.
fn rates_by_slice(traffic: &Traffic, routes: &[usize]) -> Vec<Vec<f64>> {
    let by_route: Vec<_> = routes.iter().map(|&route| traffic.rate(route, 0)).collect();
    let slices = Slices::fitting(by_route.iter(), [].iter());

    let mut rates = vec![Vec::new(); traffic.model.routes.len()];
    for (&route, rate) in routes.iter().zip(&by_route) {
        rates[route] = slices.rates(rate);
    }
    rates
}

fn outages_ms(traffic: &Traffic, routes: &[usize]) -> Vec<Range<f64>> {
    let pools = traffic.layout.pools_on_any(routes).into_iter();
    let outages = pools.flat_map(|pool| traffic.outages_from(pool, 0));
    outages.map(|outage| outage.span.clone()).collect()
}

/// A slice's level is that of whichever route is nearest to its own peak.
fn levels(rates: &[Vec<f64>], peak_rates: &[f64], route: usize) -> Vec<Level> {
    let slice_ms = DAY_MS / rates[route].len() as f64;
    let mut levels = LEVELS.map(|_| None::<Level>);

    for (slice, rate) in rates[route].iter().enumerate() {
        let busy_routes = rates
            .iter()
            .zip(peak_rates)
            .filter(|(_, peak)| **peak > 0.0);
        let share = busy_routes
            .map(|(rates, peak)| rates[slice] / peak)
            .fold(0.0, f64::max);
        let index = LEVELS.partition_point(|&level| level >= share) - 1;

        let start_ms = slice as f64 * slice_ms;
        let level = levels[index].get_or_insert(Level {
            share_of_peak: LEVELS[index],
            payments: 0.0,
            span_ms: start_ms..start_ms,
        });
        level.payments += rate * slice_ms;
        level.span_ms.end = start_ms + slice_ms;
    }
    levels.into_iter().flatten().collect()
}
