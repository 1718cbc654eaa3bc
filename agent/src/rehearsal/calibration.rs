//! What a node measures for the prediction, before the first payment.
//!
//! It uses the relay's own sockets, units and timers, one job at a time and with the pauses that
//! the rehearsal will have. Cold caches, wake-ups and framing are therefore in the figures, and
//! queueing is not.

use std::time::{Duration, Instant};

use pqmesh_measurement::rehearsal::{Act, Calibration, Operations, Script};
use pqmesh_measurement::{Algorithm, Histogram, Recorder, build};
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

/// For each move of a payment from and to `party`: the algorithm of the signature that it carries.
fn carried_algorithms(script: &Script, party: usize) -> Vec<&Algorithm> {
    let mut signer = party;
    let mut carried = Vec::new();
    for act in &script.acts {
        match act {
            Act::Work(work) if work.signs => signer = work.role.party(party, party),
            Act::Move(_) => carried.push(&script.parties[signer].algorithm),
            Act::Acknowledge => break,
            _ => {}
        }
    }

    // Even a link that no payment crosses is calibrated.
    if carried.is_empty() {
        carried.push(&script.parties[party].algorithm);
    }
    carried
}

/// The signed messages that cross the link of node `here`, one for each crossing.
fn messages(script: &Script, here: usize, pools: &Pools) -> Vec<Vec<u8>> {
    let node = script.nodes()[here];
    let own_parties = (0..script.parties.len()).filter(|&party| script.parties[party].node == node);
    let carried = own_parties.flat_map(|party| carried_algorithms(script, party));

    let algorithms = script.algorithms();
    let samples = carried.filter_map(|own| algorithms.iter().position(|&other| other == own));
    let messages = samples.map(|index| pools.samples[index].encode_to_vec());
    messages.collect()
}

/// Round trips to the hub, of a signed message and a short reply.
pub(super) async fn link(
    script: &Script,
    here: usize,
    pools: &Pools,
    links: &mut Links,
    timers: &Timers,
) -> Result<Option<Histogram>> {
    if links.is_hub {
        return Ok(None);
    }
    let messages = messages(script, here, pools);

    let mut round_trips = Recorder::default();
    let end = Instant::now() + duration(script);
    for (count, message) in (0..).zip(messages.iter().cycle()) {
        if count > MIN_SAMPLES && Instant::now() > end {
            break;
        }

        let began = Instant::now();
        links.broadcast(Kind::Echo, message).await;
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
