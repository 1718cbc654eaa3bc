//! Times a job's operations on pinned threads.
//!
//! An operation is timed in rounds, usually one. In a round all threads warm up, start together and stop together,
//! so that every sample is taken under the full load. Signatures are verified between rounds, which bounds memory.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use pqmesh_profile::{Algorithm, Conditions, Distribution, Family, Key, Measurement, Operation, Recorder, Sizes};

use super::lane::Lane;
use super::{Job, Paths, Stopwatch};
use crate::host::{cores, pressure};
use crate::provider::{Fault, KeyPair, Result, Scheme, Selection};

const MAX_THREADS: u32 = 1024;
/// For the messages of all threads together.
const MAX_MESSAGE_BYTES: u64 = 1 << 30;
/// A round ends when it has made this many bytes of signatures, or after this long.
const ROUND_BYTES: u64 = 32 << 20;
const ROUND_TIME: Duration = Duration::from_secs(10);
/// Room for the deep stack frames of Classic McEliece and the multivariate schemes.
const STACK_BYTES: usize = 32 << 20;

pub(super) fn measure(job: &Job, paths: &Paths) -> Result<Vec<Measurement>> {
    let threads = if job.concurrency == 0 { cores::usable() } else { job.concurrency };
    let message_bytes = u64::from(threads) * u64::from(job.message_bytes);
    if threads > MAX_THREADS || message_bytes > MAX_MESSAGE_BYTES || job.pace_per_second == Some(0) {
        let limits = format!("use at most {MAX_THREADS} threads, 1 GiB of messages among them, and a pace from 1");
        return Err(Fault::new("the job is outside the limits", limits));
    }
    let selection = Selection::of(&job.algorithm, job.provider.as_deref(), paths)?;
    let schemes = (0..threads).map(|_| selection.scheme()).collect::<Result<_>>()?;
    let key = Key::new(&selection.provider(), selection.algorithm(), Operation::Keygen);
    time(job, schemes, &Key { build: selection.build(), ..key })
}

/// Times signing with a key that does nothing.
pub(super) fn overhead() -> Result<Measurement> {
    let job = idle_job(200_000);
    let scheme = Scheme::new(Family::Signature, |watch| Ok(watch.time(|| Idle)));
    Ok(time(&job, vec![scheme], &Key::new("none", job.algorithm.clone(), Operation::Keygen))?.swap_remove(1))
}

fn idle_job(iterations: u32) -> Job {
    Job {
        provider: None,
        algorithm: Algorithm::named("nothing"),
        warmups: 100,
        iterations,
        budget: Duration::from_millis(200),
        message_bytes: Key::DEFAULT_MESSAGE_BYTES,
        concurrency: 1,
        pace_per_second: None,
    }
}

struct Idle;

impl KeyPair for Idle {
    fn sizes(&self) -> Sizes {
        Sizes::default()
    }

    fn produce(&mut self, _: &[u8], _: &mut Vec<u8>, watch: &mut Stopwatch) -> Result<()> {
        watch.time(|| Ok(()))
    }

    fn check(&mut self, _: &[u8], _: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        watch.time(|| Ok(true))
    }
}

/// All three operations, on a thread for each scheme.
fn time(job: &Job, schemes: Vec<Scheme>, key: &Key) -> Result<Vec<Measurement>> {
    let (family, vector_code) = (schemes[0].family, schemes[0].vector_code);
    let mut lanes: Vec<_> = schemes.into_iter().map(|scheme| Lane::new(scheme, job.message_bytes)).collect();
    let cores = cores::choose(lanes.len());
    // The kernel counts steal and throttling too coarsely for one operation, so they are taken over all three.
    let pressure = pressure::Watch::start(&cores);
    let timed =
        family.operations().into_iter().map(|operation| Ok((operation, rounds(job, operation, &mut lanes, &cores)?)));
    let timed = timed.collect::<Result<Vec<_>>>()?;
    let (steal_share, throttled_share) = (pressure.steal_share(), pressure.throttled_share());
    let measurement = |(operation, total): (Operation, Total)| {
        let latency = total.latency.finish().filter(|histogram| histogram.max_ns() > 0).ok_or_else(|| {
            Fault::new("the clock did not advance during an operation", "use a finer clock source; see `pqmesh doctor`")
        })?;
        let key = Key {
            operation,
            message_bytes: matches!(operation, Operation::Sign | Operation::Verify).then_some(job.message_bytes),
            concurrency: lanes.len() as u32,
            pace_per_second: job.pace_per_second,
            ..key.clone()
        };
        let seconds = total.wall.as_secs_f64();
        let conditions = Conditions {
            steal_share,
            throttled_share,
            contended_share: total.queued.map(|time| (time.as_secs_f64() / seconds / lanes.len() as f64).min(1.0)),
            late_share: job.pace_per_second.map(|_| total.late as f64 / total.samples as f64),
            vector_code,
        };
        let per_second = Some(total.samples as f64 / seconds);
        Ok(Measurement {
            key,
            latency: Distribution::Histogram(latency),
            per_second,
            sizes: lanes[0].sizes(),
            conditions,
        })
    };
    timed.into_iter().map(measurement).collect()
}

/// The sum of an operation's rounds.
#[derive(Default)]
struct Total {
    latency: Recorder,
    samples: u64,
    late: u64,
    wall: Duration,
    queued: Option<Duration>,
}

fn rounds(job: &Job, operation: Operation, lanes: &mut [Lane], cores: &[usize]) -> Result<Total> {
    let (began, threads) = (Instant::now(), lanes.len() as u64);
    let wanted = u64::from(job.iterations.max(1)) * threads;
    let produces = matches!(operation, Operation::Sign | Operation::Encaps);
    let sizes = lanes[0].sizes();
    let output_bytes = 100 + u64::from(sizes.signature_bytes.or(sizes.ciphertext_bytes).unwrap_or(0));
    let most = if produces { (ROUND_BYTES / output_bytes).max(threads) } else { u64::MAX };
    let mut total = Total::default();
    loop {
        let left = job.budget.saturating_sub(began.elapsed());
        let round = Round {
            job,
            operation,
            threads: threads as u32,
            warmups: u64::from(job.warmups).min(most / threads),
            samples: (wanted - total.samples).min(most),
            // The schedule of a paced run is not broken for time alone: that would forgive its backlog.
            time: if produces && job.pace_per_second.is_none() { left.min(ROUND_TIME) } else { left },
            began: Instant::now(),
            start: Barrier::new(lanes.len()),
            claimed: AtomicU64::new(threads),
        };
        if produces {
            lanes.iter_mut().for_each(Lane::forget_outputs);
        }
        let tallies = on_threads(lanes, cores, |index, lane| round.run(index, lane))?;
        let span = tallies.iter().map(|tally| tally.ended).max().zip(tallies.iter().map(|tally| tally.began).min());
        total.wall += span.map_or(Duration::ZERO, |(last, first)| last - first);
        for tally in tallies {
            tally.latency.finish().iter().for_each(|histogram| total.latency.add(histogram));
            total.samples += tally.samples;
            total.late += tally.late;
            total.queued = tally.queued.map(|queued| queued + total.queued.unwrap_or_default());
        }
        if produces {
            on_threads(lanes, cores, |_, lane| lane.check_outputs())?;
        }
        let out_of_time = round.time == left && round.claimed.into_inner() < round.samples;
        if total.samples >= wanted || out_of_time || began.elapsed() >= job.budget {
            return Ok(total);
        }
    }
}

/// Runs `work` for each lane at once, pinned where there are `cores` for that.
fn on_threads<T: Send>(
    lanes: &mut [Lane],
    cores: &[usize],
    work: impl Fn(u32, &mut Lane) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    std::thread::scope(|scope| {
        let spawn = |(index, lane)| {
            let work = &work;
            let pinned = move || {
                cores.get(index as usize).copied().into_iter().for_each(cores::pin);
                work(index, lane)
            };
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, pinned).expect("a thread can start")
        };
        let threads: Vec<_> = (0u32..).zip(lanes).map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().expect("a panic ends the worker")).collect()
    })
}

struct Round<'a> {
    job: &'a Job,
    operation: Operation,
    threads: u32,
    /// On each thread.
    warmups: u64,
    /// Over all threads.
    samples: u64,
    time: Duration,
    began: Instant,
    start: Barrier,
    /// Samples that threads have set out to take. Each has its first from the start.
    claimed: AtomicU64,
}

/// One thread's part of a round.
struct Tally {
    latency: Recorder,
    samples: u64,
    late: u64,
    began: Instant,
    ended: Instant,
    /// Time that it was ready to run while another thread had the core.
    queued: Option<Duration>,
}

impl Round<'_> {
    fn run(&self, index: u32, lane: &mut Lane) -> Result<Tally> {
        let mut warmups = (0..self.warmups).take_while(|&done| done == 0 || self.began.elapsed() < self.time / 10);
        let warmed = warmups.try_for_each(|_| lane.step(self.operation, &mut Stopwatch::default()));
        self.start.wait();
        warmed?;
        let (mut latency, mut samples, mut late) = (Recorder::default(), 0, 0);
        let (queued_before, began) = (pressure::queued(), Instant::now());
        // Paced threads are spread evenly over the interval.
        let due = |sample: u64| {
            let intervals = (sample + 1) as f64 - f64::from(index) / f64::from(self.threads);
            self.job.pace_per_second.map(|pace| began + Duration::from_secs_f64(intervals / f64::from(pace)))
        };
        let mut now = began;
        loop {
            late += u64::from(due(samples).is_some_and(|due| due < now));
            let mut watch = Stopwatch::due_at(due(samples));
            lane.step(self.operation, &mut watch)?;
            latency.record(watch.elapsed().as_nanos() as u64);
            samples += 1;
            now = Instant::now();
            // Stopping by the next operation's start, not by this one's length, keeps long samples as likely as short.
            let next = due(samples).map_or(now, |due| due.max(now));
            if next - self.began >= self.time || self.claimed.fetch_add(1, Relaxed) >= self.samples {
                let queued = pressure::queued().zip(queued_before).map(|(after, before)| after.saturating_sub(before));
                return Ok(Tally { latency, samples, late, began, ended: now, queued });
            }
        }
    }
}

#[cfg(test)]
mod tests;
