//! Times one operation of a member, turn by turn.

use std::time::{Duration, Instant};

use pqmesh_measurement::{Operation, Turn, build};

use super::quota::Quota;
use crate::host::pressure;
use crate::measure::totals::Totals;
use crate::measure::workload::Workload;
use crate::provider::Result;
use crate::stopwatch::Stopwatch;

/// A turn begins with this much of untimed work, which brings code and keys back into the caches.
const TURN_WARM_UP: Duration = Duration::from_micros(200);
/// An operation that takes longer than this gets none: cold caches are a trifle beside it.
const MAX_COST_TO_WARM: Duration = Duration::from_millis(2);
/// An operation with less than this to do sits the round out, and does more in a later one.
const SHORTEST_TURN: Duration = Duration::from_millis(1);

/// One operation's quota and samples in a rotation.
pub(super) struct Timer {
    pub(super) operation: Operation,
    pub(super) quota: Quota,
    /// About how long one operation takes.
    pub(super) cost: Duration,
    /// The time of its turns so far, with their warm-ups.
    spent: Duration,
    pub(super) totals: Totals,
    pub(super) turns: Vec<Turn>,
}

/// The samples of one turn.
#[derive(Clone, Copy, Default)]
pub(super) struct Batch {
    samples: u64,
    total_ns: u64,
}

impl Batch {
    pub(super) fn add(&mut self, time: Duration) {
        self.samples += 1;
        self.total_ns += time.as_nanos() as u64;
    }

    /// `None` if there are no samples.
    pub(super) fn mean_ns(self) -> Option<u64> {
        self.total_ns.checked_div(self.samples)
    }
}

impl Timer {
    pub(super) fn new(operation: Operation, quota: Quota, cost: Duration) -> Self {
        Self {
            operation,
            quota,
            cost,
            spent: Duration::ZERO,
            totals: Totals::default(),
            turns: Vec::new(),
        }
    }

    /// About how long its turns will take in all.
    pub(super) fn expected_time(&self) -> Duration {
        self.quota.time_left(0, Duration::ZERO, self.cost)
    }

    /// Takes samples until that share of the quota is met.
    pub(super) fn take_turn(&mut self, workload: &mut Workload, share: f64) -> Result<Batch> {
        let due = self.quota.part(share);
        let mut batch = Batch::default();
        if !self.wants_turn(due, workload, share >= 1.0) {
            return Ok(batch);
        }

        // Reading the kernel's counter would cool the caches again, so it comes first.
        let wait_before = pressure::run_queue_wait();
        let began = Instant::now();
        warm_up(workload, self.operation, self.cost)?;

        let sampling_began = Instant::now();
        loop {
            let time = self.totals.take_sample(workload, self.operation, None)?;
            batch.add(time);

            if !self.wants_sample(due, workload, self.spent + began.elapsed()) {
                break;
            }
        }
        let sampling = sampling_began.elapsed();
        let whole = began.elapsed();

        let wait = pressure::run_queue_wait_since(wait_before);
        let sampling_share = sampling.div_duration_f64(whole.max(Duration::from_nanos(1)));
        self.totals
            .add_run_queue_wait(wait.map(|wait| wait.mul_f64(sampling_share)));
        self.totals.wall_time += sampling;
        self.spent += whole;
        Ok(batch)
    }

    /// Keeps a turn's samples under that round, with any that it has already.
    pub(super) fn keep_turn(&mut self, round: u32, batch: Batch, check_ns: Option<u64>) {
        if batch.samples == 0 {
            return;
        }

        let earlier = self.turns.pop_if(|last| last.round == round);
        let earlier = earlier.unwrap_or_default();
        let samples = earlier.samples + batch.samples;
        let check_ns = match earlier.check_ns.zip(check_ns) {
            Some((old, new)) => Some((old * earlier.samples + new * batch.samples) / samples),
            None => check_ns.or(earlier.check_ns),
        };

        self.turns.push(build!(Turn {
            round,
            samples,
            total_ns: earlier.total_ns + batch.total_ns,
            check_ns,
            ..Turn::default()
        }));
    }

    fn wants_turn(&self, due: Quota, workload: &Workload, is_last_round: bool) -> bool {
        let samples = self.totals.samples;
        let is_worth_it = samples == 0
            || is_last_round
            || due.time_left(samples, self.spent, self.cost) >= SHORTEST_TURN
            || self.may_time_unchecked(workload);
        is_worth_it && self.wants_sample(due, workload, self.spent)
    }

    fn wants_sample(&self, due: Quota, workload: &Workload, spent: Duration) -> bool {
        !due.is_met(self.totals.samples, spent)
            || (self.may_time_unchecked(workload) && spent < due.max_time)
    }

    /// Every signature has to be verified anyway. Unless the samples are counted, that is timed.
    fn may_time_unchecked(&self, workload: &Workload) -> bool {
        matches!(self.operation, Operation::Verify | Operation::Decaps)
            && !self.quota.is_exact
            && workload.has_unchecked()
    }
}

/// The untimed start of a turn of an operation that takes about `cost`.
pub(super) fn warm_up(workload: &mut Workload, operation: Operation, cost: Duration) -> Result<()> {
    if cost > MAX_COST_TO_WARM {
        return Ok(());
    }

    let began = Instant::now();
    loop {
        workload.perform(operation, &mut Stopwatch::default())?;
        if began.elapsed() >= TURN_WARM_UP {
            return Ok(());
        }
    }
}
