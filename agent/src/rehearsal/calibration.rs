//! What a node measures for the prediction, before the first payment.
//!
//! It uses the relay's own sockets, units and timers, one job at a time and with the pauses that
//! the rehearsal will have. Cold caches, wake-ups and framing are therefore in the figures, and
//! queueing is not.

use std::time::{Duration, Instant};

use pqmesh_measurement::rehearsal::{Calibration, Operations, Script};
use pqmesh_measurement::{Histogram, Recorder, build};
use prost::Message;

use super::links::Links;
use super::payment::Payment;
use super::pools::{Job, Pools};
use super::timers::Timers;
use crate::peers::Kind;
use crate::provider::{Fault, Result};

const MIN_SAMPLES: u32 = 5;
const MIN_PAUSE: Duration = Duration::from_micros(200);
/// After this long, caches and cores are as cold as they get.
const MAX_PAUSE: Duration = Duration::from_millis(5);

/// How long each of the two calibrations takes.
fn duration(script: &Script) -> Duration {
    (script.duration() / 5).clamp(Duration::from_millis(300), Duration::from_secs(10))
}

/// The pause after something that took so long, at the script's rate.
fn pause(script: &Script, taken: Duration) -> Duration {
    let gap = Duration::try_from_secs_f64(script.per_second().recip()).unwrap_or(Duration::MAX);
    gap.saturating_sub(taken).clamp(MIN_PAUSE, MAX_PAUSE)
}

/// Round trips to the hub, of the largest signed message and a short reply.
pub(super) async fn link(
    script: &Script,
    pools: &Pools,
    links: &mut Links,
    timers: &Timers,
) -> Result<Option<Histogram>> {
    if links.is_hub {
        return Ok(None);
    }
    let samples = pools.samples.iter().map(Payment::encode_to_vec);
    let largest = samples.max_by_key(Vec::len).unwrap_or_default();

    let mut round_trips = Recorder::default();
    let end = Instant::now() + duration(script);
    for count in 0.. {
        if count > MIN_SAMPLES && Instant::now() > end {
            break;
        }

        let began = Instant::now();
        links.broadcast(Kind::Echo, &largest).await;
        links.await_steps().await?;
        let taken = began.elapsed();

        // The first opens the congestion window.
        if count > 0 {
            round_trips.record(taken.as_nanos() as u64);
        }
        timers.until(Instant::now() + pause(script, taken)).await;
    }
    Ok(round_trips.finish())
}

#[derive(Clone, Default)]
struct Times {
    verify: Recorder,
    sign: Recorder,
    hand_over: Recorder,
}

/// The times of the units, and of waking up.
pub(super) async fn units(
    script: &Script,
    here: usize,
    pools: &Pools,
    timers: &Timers,
) -> Result<Calibration> {
    let algorithms = script.algorithms();
    let node = script.nodes()[here];
    let own_parties = script.parties.iter().filter(|party| party.node == node);
    let signed_here: Vec<_> = own_parties.map(|party| &party.algorithm).collect();

    let mut times = vec![Times::default(); algorithms.len()];
    let mut wake_up = Recorder::default();
    let end = Instant::now() + duration(script);
    for (round, pool) in (0..).zip(pools.names().into_iter().cycle()) {
        if round >= MIN_SAMPLES && Instant::now() > end {
            break;
        }

        for (index, algorithm) in algorithms.iter().enumerate() {
            // The prediction wants a signing time even where it will use none.
            let signs = round == 0 || signed_here.contains(algorithm);
            let job = Job {
                pool,
                verifies: true,
                signs: signs.then_some(index),
            };

            let began = Instant::now();
            let mut payment = pools.samples[index].clone();
            pools.work(job, &mut payment, script).await?;
            times[index].add(job, &payment)?;

            let due = Instant::now() + pause(script, began.elapsed());
            timers.until(due).await;
            wake_up.record(due.elapsed().as_nanos() as u64);
        }
    }

    let operations = times.iter().enumerate().map(|(index, times)| {
        build!(Operations {
            algorithm: algorithms[index].clone(),
            provider: pools.provider(index).to_owned(),
            verify: times.verify.finish(),
            sign: times.sign.finish(),
            hand_over: times.hand_over.finish(),
            ..Operations::default()
        })
    });
    Ok(build!(Calibration {
        operations: operations.collect(),
        wake_up: wake_up.finish(),
        ..Calibration::default()
    }))
}

impl Times {
    fn add(&mut self, job: Job, payment: &Payment) -> Result<()> {
        if payment.failure.is_some() {
            return Err(Fault::internal("the provider refused its own signature"));
        }

        self.verify.record(payment.verify_ns);
        self.hand_over.record(payment.hand_over_ns);
        if job.signs.is_some() {
            self.sign.record(payment.sign_ns + payment.hand_over_ns);
        }
        Ok(())
    }
}
