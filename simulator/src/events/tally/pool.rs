//! One pool's signatures, waits and queue lengths.

use crate::events::latencies::LogHistogram;

/// One pool's work in a run. The figures about waits are `None` if it made no signature.
#[derive(Clone, Debug)]
pub(crate) struct PoolOutcome {
    pub(crate) signatures: u64,
    /// The payments through it, each counted once.
    pub(crate) payments: u64,
    /// Those of them that missed their deadline.
    pub(crate) late: u64,
    /// The share of its units' time in use, over the days of the run or until its last
    /// signature, whichever is later.
    pub(crate) utilisation: f64,
    /// The share of its signatures that had to wait.
    pub(crate) waited_share: Option<f64>,
    pub(crate) mean_wait_ms: Option<f64>,
    pub(crate) p99_wait_ms: Option<f64>,
    pub(crate) max_wait_ms: Option<f64>,
    /// The mean number that an arrival finds waiting.
    pub(crate) mean_queue: Option<f64>,
    pub(crate) longest_queue: u64,
    /// When the longest queue is gone; `None` if nobody waited.
    pub(crate) drains_at_ms: Option<f64>,
}

#[derive(Clone, Default)]
pub(in crate::events) struct PoolTally {
    signatures: u64,
    /// The sum of the times for which a unit was held.
    busy_ms: f64,
    /// When the latest signature starts.
    last_start_ms: f64,
    /// Only the waits above zero.
    waits: LogHistogram,
    /// The sum of the queue lengths that arrivals found.
    queue_sum: u64,
    longest_queue: usize,
    /// Whether the queue has stayed occupied since it was at its longest.
    in_longest_queue: bool,
    /// When the last job of the longest queue starts.
    drains_at_ms: f64,
    /// The payments through it that missed their deadline.
    pub(super) late: u64,
}

impl PoolTally {
    #[inline(always)]
    pub(in crate::events) fn record_signature(&mut self, start_ms: f64, hold_ms: f64) {
        self.signatures += 1;
        self.busy_ms += hold_ms;
        self.last_start_ms = start_ms;
    }

    /// Counts a job that joins a queue of `ahead` others `now`.
    pub(in crate::events) fn record_wait(&mut self, now: f64, start_ms: f64, ahead: usize) {
        self.waits.record(start_ms - now);
        self.queue_sum += ahead as u64;

        let is_new_longest = ahead >= self.longest_queue;
        self.in_longest_queue = is_new_longest || (self.in_longest_queue && ahead > 0);
        self.longest_queue = self.longest_queue.max(ahead + 1);
        if self.in_longest_queue {
            self.drains_at_ms = start_ms;
        }
    }

    pub(super) fn waited_ms(&self) -> f64 {
        self.waits.sum_ms
    }

    /// Adds the counts of later days.
    pub(super) fn merge(&mut self, later: &Self) {
        self.signatures += later.signatures;
        self.busy_ms += later.busy_ms;
        self.last_start_ms = self.last_start_ms.max(later.last_start_ms);
        self.waits.merge(&later.waits);
        self.queue_sum += later.queue_sum;
        self.late += later.late;

        if later.longest_queue > self.longest_queue {
            self.longest_queue = later.longest_queue;
            self.drains_at_ms = later.drains_at_ms;
        }
    }

    pub(super) fn outcome(&self, units: u32, payments: u64, run_ms: f64) -> PoolOutcome {
        let has_signed = self.signatures > 0;
        let signatures = self.signatures as f64;
        let available_ms = f64::from(units) * run_ms.max(self.last_start_ms);

        PoolOutcome {
            signatures: self.signatures,
            payments,
            late: self.late,
            utilisation: (self.busy_ms / available_ms).min(1.0),
            waited_share: has_signed.then(|| self.waits.count() as f64 / signatures),
            mean_wait_ms: has_signed.then(|| self.waits.sum_ms / signatures),
            p99_wait_ms: has_signed.then(|| self.p99_wait_ms()),
            max_wait_ms: has_signed.then(|| self.waits.max_ms.into()),
            mean_queue: has_signed.then(|| self.queue_sum as f64 / signatures),
            longest_queue: self.longest_queue as u64,
            drains_at_ms: (self.longest_queue > 0).then_some(self.drains_at_ms),
        }
    }

    /// The 99th percentile over all signatures, including those that did not wait.
    fn p99_wait_ms(&self) -> f64 {
        let rank_among_waits = self.waits.count() as f64 - 0.01 * self.signatures as f64;
        if rank_among_waits > 0.0 {
            self.waits.at_rank(rank_among_waits)
        } else {
            0.0
        }
    }
}
