//! The figures that a rehearsal and its prediction both have.

use std::time::Duration;

use pqmesh_measurement::rehearsal::{Stages, Tally};

/// The shares of payments at which latencies are compared.
pub const SHARES: [f64; 11] = [
    0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999,
];

/// The latency of a rehearsal's payments.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figures {
    /// At [`SHARES`]. It is `None` where no payment lies beyond, where that one failed, or where
    /// undecided payments could change it.
    pub quantiles_ms: Vec<Option<f64>>,
    /// The share that is known to have met the deadline. Undecided payments could still raise it.
    pub within_sla: f64,
    /// The means for one payment; `None` if none came back.
    pub stages: Option<Stages>,
}

impl Figures {
    /// A failed payment counts as slower than any other. `None` if there were no payments.
    ///
    /// Of an undecided payment it is known only that it takes longer than `patience`. It may yet
    /// come before one that completed more slowly than that, whose rank is therefore unknown.
    pub(super) fn measured(tally: &Tally, patience: Duration) -> Option<Self> {
        let patience_ms = patience.as_secs_f64() * 1e3;
        let payments = tally.payments() as f64;
        let completed = tally.completed() as f64;
        let quantiles_ms = SHARES.iter().map(|share| {
            let is_known = share * payments <= completed && (1.0 - share) * payments > 0.999;
            let latency = tally.latency.as_ref().filter(|_| is_known)?;
            let ms = latency.quantile_ns(share * payments / completed) / 1e6;
            (tally.undecided() == 0 || ms <= patience_ms).then_some(ms)
        });

        let mut stages = Stages::default();
        stages.add(&tally.stages, completed.recip());
        (payments > 0.0).then(|| Self {
            quantiles_ms: quantiles_ms.collect(),
            within_sla: tally.on_time as f64 / payments,
            stages: (completed > 0.0).then_some(stages),
        })
    }

    /// The median.
    pub fn p50_ms(&self) -> Option<f64> {
        self.at(0.5)
    }

    /// The 99th percentile.
    pub fn p99_ms(&self) -> Option<f64> {
        self.at(0.99)
    }

    fn at(&self, share: f64) -> Option<f64> {
        self.quantiles_ms[SHARES.iter().position(|&known| known == share)?]
    }
}

#[cfg(test)]
mod tests {
    use pqmesh_measurement::{Histogram, build};

    use super::*;

    #[test]
    fn failed_payments_rank_behind_all_others() {
        let tally = build!(Tally {
            latency: Histogram::of((1..=180).map(|ms| ms * 1_000_000)),
            on_time: 150,
            timed_out: 20,
            ..Tally::default()
        });

        let figures = Figures::measured(&tally, Duration::ZERO).unwrap();

        assert!((figures.p50_ms().unwrap() - 100.0).abs() < 0.1);
        assert_eq!(figures.p99_ms(), None);
        assert_eq!(figures.within_sla, 0.75);
    }

    #[test]
    fn a_percentile_that_undecided_payments_could_change_is_unknown() {
        let tally = build!(Tally {
            latency: Histogram::of((1..=995).map(|tenths| tenths * 100_000_000)),
            timed_out: 5,
            timed_out_in_time: Some(5),
            ..Tally::default()
        });

        let figures = Figures::measured(&tally, Duration::from_secs(30)).unwrap();

        assert!((figures.at(0.25).unwrap() - 25_000.0).abs() < 200.0);
        assert_eq!(figures.p50_ms(), None);
    }
}
