//! How much of one operation a run is to take.

use std::time::Duration;

use pqmesh_measurement::Operation;

use crate::measure::job::Job;

/// The samples and the time for one operation, in a whole run or up to one of its rounds.
///
/// Every round gets the same number of samples, whatever the machine's speed in it. An operation
/// that got the same time instead would take fewer samples in slow spells, and its ratio to one
/// that is counted would move with the host.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    samples: u64,
    /// Whether the plan forbids more samples than that.
    pub(super) is_exact: bool,
    /// It ends after this long, whatever else is wanted.
    pub(super) max_time: Duration,
}

impl Quota {
    /// The job's iterations, or as many as fill its least time if each takes `cost`.
    pub(super) fn new(job: &Job, operation: Operation, cost: Duration, max_time: Duration) -> Self {
        let min_time = job.min_time_of(operation);
        let to_fill_the_time = min_time.as_nanos() / cost.as_nanos().max(1);

        Self {
            samples: u64::from(job.iterations).max(to_fill_the_time as u64),
            is_exact: min_time.is_zero(),
            max_time,
        }
    }

    /// The part that is due once that share of the rounds is over.
    pub(super) fn part(self, share: f64) -> Self {
        Self {
            samples: (self.samples as f64 * share).ceil() as u64,
            max_time: self.max_time.mul_f64(share),
            ..self
        }
    }

    /// Whether that many samples in that time meet it. No time is too short for the first sample.
    pub(super) fn is_met(self, samples: u64, spent: Duration) -> bool {
        samples > 0 && (samples >= self.samples || spent >= self.max_time)
    }

    /// About how long the rest takes, if each operation takes `cost`.
    pub(super) fn time_left(self, samples: u64, spent: Duration, cost: Duration) -> Duration {
        cost.mul_f64(self.samples.saturating_sub(samples) as f64)
            .min(self.max_time.saturating_sub(spent))
    }
}
