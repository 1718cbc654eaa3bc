//! An operation that takes no turns is timed in rounds, usually one.
//!
//! In a round all threads warm up, start together and stop together, so that every sample is taken
//! under the full load. Signatures are verified and dropped between rounds, which bounds memory.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use pqmesh_measurement::{Operation, Sizes};

use super::job::Job;
use super::threads::run_pinned;
use super::totals::Totals;
use super::workload::Workload;
use crate::host::pressure;
use crate::provider::Result;
use crate::stopwatch::Stopwatch;

/// A round ends when it has made this many bytes of signatures or ciphertexts.
const MAX_ROUND_BYTES: u64 = 32 << 20;
/// An unpaced round that makes them also ends after this long.
const MAX_ROUND_TIME: Duration = Duration::from_secs(10);
/// About what it takes to keep one of them, beyond its own length.
const OUTPUT_OVERHEAD_BYTES: u64 = 100;

/// Times `operation` in rounds, until the job has its samples or its budget is spent.
pub(super) fn time_operation(
    job: &Job,
    operation: Operation,
    workloads: &mut [Workload],
    cores: &[usize],
) -> Result<Totals> {
    let began = Instant::now();
    let threads = workloads.len() as u64;
    let wanted_samples = u64::from(job.iterations.max(1)) * threads;
    let min_time = job.min_time_of(operation);
    let keeps_outputs = matches!(operation, Operation::Sign | Operation::Encaps);
    let max_samples = if keeps_outputs {
        outputs_per_round(workloads[0].sizes()).max(threads)
    } else {
        u64::MAX
    };
    // A paced run is not split for time alone: a new round would forgive its backlog.
    let max_time = if keeps_outputs && job.pace_per_second.is_none() {
        MAX_ROUND_TIME
    } else {
        Duration::MAX
    };

    let mut totals = Totals::default();
    loop {
        let budget_left = job.budget.saturating_sub(began.elapsed());
        let round = Round {
            operation,
            pace_per_second: job.pace_per_second,
            threads: workloads.len(),
            warmups: u64::from(job.warmups).min(max_samples / threads),
            samples: wanted_samples
                .saturating_sub(totals.samples)
                .min(max_samples),
            max_samples,
            min_time: min_time.saturating_sub(began.elapsed()),
            time_limit: budget_left.min(max_time),
            began: Instant::now(),
            warmed_up: Barrier::new(workloads.len()),
            claimed: AtomicU64::new(threads),
        };

        if keeps_outputs {
            for workload in workloads.iter_mut() {
                workload.trim_outputs(0);
            }
        }
        let results = run_pinned(workloads, cores, |thread, workload| {
            round.run(thread, workload)
        })?;
        add_round(&mut totals, results);
        if keeps_outputs {
            run_pinned(workloads, cores, |_, workload| workload.check_outputs())?;
        }

        // A paced round can stop for the budget just before that is spent.
        let stopped_early = round.claimed.into_inner() < round.samples;
        let stopped_for_budget = stopped_early && round.time_limit == budget_left;
        let has_enough = totals.samples >= wanted_samples && began.elapsed() >= min_time;
        if has_enough || stopped_for_budget || began.elapsed() >= job.budget {
            return Ok(totals);
        }
    }
}

/// How many signatures or ciphertexts fit in a round's memory.
fn outputs_per_round(sizes: Sizes) -> u64 {
    // Only the empty operation, which measures the harness itself, has neither.
    let output_bytes = sizes
        .signature_bytes
        .or(sizes.ciphertext_bytes)
        .unwrap_or(0);
    MAX_ROUND_BYTES / (OUTPUT_OVERHEAD_BYTES + u64::from(output_bytes))
}

/// What the threads of one round share.
struct Round {
    operation: Operation,
    pace_per_second: Option<u32>,
    threads: usize,
    /// On each thread.
    warmups: u64,
    /// Over all threads.
    samples: u64,
    /// Further samples are taken until `min_time` has passed, up to this many in all.
    max_samples: u64,
    min_time: Duration,
    /// From `began`, so the warm-up counts against it.
    time_limit: Duration,
    began: Instant,
    warmed_up: Barrier,
    /// Samples that threads have set out to take. Each has its first from the start.
    claimed: AtomicU64,
}

impl Round {
    /// One thread's part.
    fn run(&self, thread: usize, workload: &mut Workload) -> Result<ThreadResult> {
        // A thread that failed must still reach the barrier, or the others would wait for ever.
        let warm_up = self.warm_up(workload);
        self.warmed_up.wait();
        warm_up?;

        self.take_samples(thread, workload)
    }

    /// Runs untimed operations, within a tenth of the time limit after the first.
    fn warm_up(&self, workload: &mut Workload) -> Result<()> {
        for done in 0..self.warmups {
            if done > 0 && self.began.elapsed() >= self.time_limit / 10 {
                break;
            }
            workload.perform(self.operation, &mut Stopwatch::default())?;
        }
        Ok(())
    }

    fn take_samples(&self, thread: usize, workload: &mut Workload) -> Result<ThreadResult> {
        let mut totals = Totals::default();
        let wait_before = pressure::run_queue_wait();
        let began = Instant::now();
        let mut now = began;

        loop {
            let due = self.due(thread, began, totals.samples);
            totals.late_samples += u64::from(due.is_some_and(|due| due < now));
            totals.take_sample(workload, self.operation, due)?;

            // Stopping by the next operation's start, not by this one's length, keeps long
            // samples as likely as short ones.
            now = Instant::now();
            let next_start = self
                .due(thread, began, totals.samples)
                .map_or(now, |due| due.max(now));
            if next_start - self.began >= self.time_limit || !self.claim_sample() {
                break;
            }
        }

        totals.add_run_queue_wait(pressure::run_queue_wait_since(wait_before));
        Ok(ThreadResult {
            totals,
            began,
            ended: now,
        })
    }

    /// When a paced thread is to start that sample. Threads are spread evenly over the interval.
    fn due(&self, thread: usize, began: Instant, sample: u64) -> Option<Instant> {
        let pace = self.pace_per_second?;
        let intervals = (sample + 1) as f64 - thread as f64 / self.threads as f64;
        Some(began + Duration::from_secs_f64(intervals / f64::from(pace)))
    }

    /// Takes one of the round's samples for the calling thread, if any is left.
    fn claim_sample(&self) -> bool {
        let claimed = self.claimed.fetch_add(1, Relaxed);
        claimed < self.samples
            || (claimed < self.max_samples && self.began.elapsed() < self.min_time)
    }
}

/// What one thread measured in one round.
struct ThreadResult {
    totals: Totals,
    began: Instant,
    ended: Instant,
}

fn add_round(totals: &mut Totals, results: Vec<ThreadResult>) {
    let first_start = results.iter().map(|result| result.began).min();
    let last_end = results.iter().map(|result| result.ended).max();
    if let Some((start, end)) = first_start.zip(last_end) {
        totals.wall_time += end - start;
    }

    for result in results {
        totals.add_thread(&result.totals);
    }
}
