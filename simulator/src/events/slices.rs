//! A day cut into equal parts, within which no rate changes and no outage begins or ends.

use super::arrivals::ArrivalRate;
use super::pool::Downtime;
use crate::model::{DAY_MS, HOUR_MS};

const MINUTE_MS: f64 = 60_000.0;

/// Minutes, or seconds if anything changes within a minute.
#[derive(Clone, Copy)]
pub(crate) struct Slices {
    ms: f64,
}

impl Slices {
    pub(crate) fn fitting<'a>(
        rates: impl Iterator<Item = &'a ArrivalRate>,
        outages: impl Iterator<Item = &'a Downtime>,
    ) -> Self {
        let intervals = rates.flat_map(|rate| &rate.intervals);
        let mut edges_ms = intervals
            .flat_map(|interval| [interval.start_ms, interval.end_ms])
            .chain(outages.flat_map(|outage| [outage.span.start, outage.span.end]));

        let is_by_minute = edges_ms.all(|edge_ms| (edge_ms / MINUTE_MS).fract() == 0.0);
        Self {
            ms: if is_by_minute { MINUTE_MS } else { 1e3 },
        }
    }

    pub(crate) fn ms(self) -> f64 {
        self.ms
    }

    pub(crate) fn per_hour(self) -> usize {
        (HOUR_MS / self.ms) as usize
    }

    pub(crate) fn per_day(self) -> usize {
        24 * self.per_hour()
    }

    /// By slice of any one day: payments a millisecond.
    pub(crate) fn rates(self, rate: &ArrivalRate) -> Vec<f64> {
        let mut rates = vec![0.0; self.per_day()];
        for interval in &rate.intervals {
            let first = (interval.start_ms % DAY_MS / self.ms) as usize;
            let count = ((interval.end_ms - interval.start_ms) / self.ms) as usize;
            rates[first..first + count].fill(interval.per_ms);
        }
        rates
    }

    /// By slice of the first day and of the hour after it: the units that are out of service. It is
    /// empty if there is no outage.
    pub(crate) fn units_down(self, outages: &[Downtime]) -> Vec<u32> {
        if outages.is_empty() {
            return Vec::new();
        }

        let count = self.per_day() + self.per_hour();
        let mut down = vec![0_u32; count];
        for outage in outages {
            let [first, end] =
                [outage.span.start, outage.span.end].map(|ms| ((ms / self.ms) as usize).min(count));
            for units in &mut down[first..end] {
                *units = units.saturating_add(outage.units);
            }
        }
        down
    }
}
