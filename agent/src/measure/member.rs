//! One job's part in a rotation. This runs in the worker process, on a pinned thread.
//!
//! In each round the member generates keys, signs, and verifies what it has signed, each until
//! that round's share of its quota is met. So every operation is spread evenly over the run.

mod quota;
#[cfg(test)]
mod tests;
mod timer;

use std::time::{Duration, Instant};

use pqmesh_measurement::{Measurement, Operation, Turns, build};
use serde::{Deserialize, Serialize};

use self::quota::Quota;
use self::timer::{Batch, Timer};
use super::benchmark_case::BenchmarkCase;
use super::job::Job;
use super::workload::{KEPT_OUTPUTS, KEYS, Workload};
use crate::provider::Result;
use crate::stopwatch::Stopwatch;

/// The most time for the keys that a run begins with, where key generation is rationed or untimed.
const KEY_SETUP_TIME: Duration = Duration::from_millis(10);
/// It takes a few operations to tell what one costs.
const MIN_WARMUPS: usize = 3;

/// How long a member expects its turns to take.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Forecast {
    /// All but those of rationed key generation.
    pub(super) time: Duration,
    /// The time that its first keys took, if key generation is rationed.
    pub(super) key_setup: Duration,
    /// Whether it times key generation, and wants a ration for that.
    pub(super) wants_keygen_ration: bool,
}

/// What all members of a rotation keep to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Schedule {
    pub(super) rounds: u32,
    /// The time for each member's key generation, where that is rationed.
    pub(super) keygen_ration: Duration,
}

impl Schedule {
    /// How many rounds a result keeps apart.
    fn kept_rounds(self) -> u32 {
        self.rounds.min(Turns::MAX_ROUNDS)
    }

    fn kept_round(self, round: u32) -> u32 {
        (u64::from(round) * u64::from(self.kept_rounds()) / u64::from(self.rounds)) as u32
    }
}

/// A job that takes turns.
pub(super) struct Member {
    case: BenchmarkCase,
    workload: Workload,
    /// One for each operation that is timed, in the family's order.
    timers: Vec<Timer>,
    /// About how long a verification takes.
    check_cost: Duration,
    forecast: Forecast,
}

impl Member {
    /// Makes the first keys and signatures, and warms every operation up.
    pub(super) fn prepare(job: &Job, case: BenchmarkCase, mut workload: Workload) -> Result<Self> {
        let mut timers = Vec::new();
        let mut forecast = Forecast::default();
        let mut check_cost = Duration::ZERO;

        for operation in case.operations_to_run() {
            let is_timed = case.times(operation);
            let began = Instant::now();
            let cost = warm_up(job, operation, is_timed, &mut workload)?;
            let warm_up_time = began.elapsed();

            let max_time = job.budget.saturating_sub(warm_up_time);
            let quota = Quota::new(job, operation, cost, max_time);
            let timer = Timer::new(operation, quota, cost);
            if operation == Operation::Keygen && job.rations_keygen() {
                forecast.key_setup = warm_up_time;
                forecast.wants_keygen_ration = is_timed;
            } else if is_timed {
                forecast.time += timer.expected_time();
            }

            if operation == check_operation(&case) {
                check_cost = cost;
            }
            if is_timed {
                timers.push(timer);
            }
        }
        workload.check_outputs()?;

        Ok(Self {
            case,
            workload,
            timers,
            check_cost,
            forecast,
        })
    }

    pub(super) fn forecast(&self) -> Forecast {
        self.forecast
    }

    /// Takes the member's turns of that round, from 0.
    pub(super) fn take_turns(&mut self, round: u32, schedule: Schedule) -> Result<()> {
        if round == 0 && self.forecast.wants_keygen_ration {
            // The last operation that begins within its time must also end within the ration.
            let keygen = &mut self.timers[0];
            let latest_start = schedule.keygen_ration.saturating_sub(keygen.cost);
            keygen.quota.max_time = keygen.quota.max_time.min(latest_start);
        }

        let share = f64::from(round + 1) / f64::from(schedule.rounds);
        let mut batches = Vec::new();
        let mut check_ns = None;
        for timer in &mut self.timers {
            let batch = timer.take_turn(&mut self.workload, share)?;
            if timer.operation == check_operation(&self.case) {
                check_ns = batch.mean_ns();
            }
            batches.push(batch);
        }
        let check_ns = check_ns.or(self.check_the_rest()?.mean_ns());
        self.workload.trim_outputs(KEPT_OUTPUTS);

        for (timer, batch) in self.timers.iter_mut().zip(batches) {
            timer.keep_turn(schedule.kept_round(round), batch, check_ns);
        }
        Ok(())
    }

    /// Verifies the signatures that no timed turn has. Their times are no samples, but tell how
    /// fast the machine was.
    fn check_the_rest(&mut self) -> Result<Batch> {
        let mut batch = Batch::default();
        if !self.workload.has_unchecked() {
            return Ok(batch);
        }

        let operation = check_operation(&self.case);
        timer::warm_up(&mut self.workload, operation, self.check_cost)?;
        loop {
            let mut watch = Stopwatch::default();
            self.workload.perform(operation, &mut watch)?;
            batch.add(watch.elapsed());

            if !self.workload.has_unchecked() {
                return Ok(batch);
            }
        }
    }

    /// The results of the rotation that has that id.
    pub(super) fn finish(self, rotation: &str, schedule: Schedule) -> Result<Vec<Measurement>> {
        let sizes = self.workload.sizes();
        let mut measurements = Vec::new();

        for timer in self.timers {
            let mut measurement = self
                .case
                .measurement(timer.operation, &timer.totals, sizes)?;
            measurement.turns = Some(build!(Turns {
                rotation: rotation.to_owned(),
                rounds: schedule.kept_rounds(),
                taken: timer.turns,
                ..Turns::default()
            }));
            measurements.push(measurement);
        }
        Ok(measurements)
    }
}

/// Verification or decapsulation.
fn check_operation(case: &BenchmarkCase) -> Operation {
    let [_, _, check] = case.family.operations();
    check
}

/// Runs an operation's first, untimed iterations, at least one. Returns their median time.
fn warm_up(
    job: &Job,
    operation: Operation,
    is_timed: bool,
    workload: &mut Workload,
) -> Result<Duration> {
    let warmups = (job.warmups as usize).max(MIN_WARMUPS);
    let tenth = job.budget / 10;
    let (count, time_limit) = match operation {
        Operation::Keygen if !is_timed => (KEYS, KEY_SETUP_TIME),
        Operation::Keygen if job.rations_keygen() => (warmups.max(KEYS), tenth.min(KEY_SETUP_TIME)),
        Operation::Keygen => (warmups.max(KEYS), tenth),
        _ if is_timed => (warmups, tenth),
        _ => (KEPT_OUTPUTS, tenth),
    };

    let began = Instant::now();
    let mut times = Vec::new();
    while times.is_empty() || (times.len() < count && began.elapsed() < time_limit) {
        let start = Instant::now();
        workload.perform(operation, &mut Stopwatch::default())?;
        times.push(start.elapsed());

        // However many warm-ups there are, their signatures must not pile up.
        if times.len() % KEPT_OUTPUTS == 0 {
            workload.check_outputs()?;
            workload.trim_outputs(KEPT_OUTPUTS);
        }
    }

    times.sort_unstable();
    Ok(times[(times.len() - 1) / 2])
}
