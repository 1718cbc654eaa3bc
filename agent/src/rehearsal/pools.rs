//! This node's signing pools, and the public keys of all nodes' units.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use pqmesh_measurement::rehearsal::Script;
use prost::Message;
use tokio::sync::Semaphore;

use super::payment::{Failure, Payment};
use crate::host::{cores, pressure};
use crate::measure::{Order, Settings, Unit, Units};
use crate::provider::{Fault, Result, lock};

/// The number of a key has room for so many algorithms, and so many units on each node.
const ALGORITHMS: u32 = 1 << 4;
const UNITS: u32 = 1 << 12;

/// One unit's key, as the nodes share it.
#[derive(Clone, Message)]
struct PublicKey {
    #[prost(uint32, tag = "1")]
    number: u32,
    #[prost(bytes = "vec", tag = "2")]
    bytes: Vec<u8>,
}

/// What a unit is to do with a payment.
#[derive(Clone, Copy)]
pub(super) struct Job {
    /// The party whose pool it queues for; `None` for the spare units.
    pub(super) pool: Option<usize>,
    pub(super) verifies: bool,
    /// The position of the algorithm among the script's, if it signs.
    pub(super) signs: Option<usize>,
}

/// Units with one queue, first come first served.
struct Pool {
    places: Semaphore,
    /// Each with the number of its first key.
    idle: Mutex<Vec<(u32, Unit)>>,
}

pub(super) struct Pools {
    /// As in [`Job::pool`].
    pools: HashMap<Option<usize>, Pool>,
    units: Units,
    /// By number.
    keys: HashMap<u32, Vec<u8>>,
    /// By algorithm: a payment that is signed already, as each is when it falls due.
    pub(super) samples: Vec<Payment>,
}

impl Pools {
    /// Starts the units of the parties that node `here` plays. Spare ones stand for channels and
    /// for verification outside the pools, which in the model never queue.
    pub(super) async fn start(script: &Script, here: usize, settings: &Settings) -> Result<Self> {
        let node = script.nodes()[here];
        let mut sizes = vec![(None, (2 * cores::usable()).clamp(4, 16))];
        for (index, party) in script.parties.iter().enumerate() {
            if party.node == node && party.units > 0 {
                sizes.push((Some(index), party.units));
            }
        }

        let count = sizes.iter().map(|&(_, size)| size as usize).sum();
        let (units, all) = Units::start(script, count, settings).await?;
        let first_numbers = (here as u32 * UNITS..).map(|unit| unit * ALGORITHMS);
        let mut numbered = first_numbers.zip(all);

        let pools = sizes.into_iter().map(|(party, size)| {
            let pool = Pool {
                places: Semaphore::new(size as usize),
                idle: Mutex::new(numbered.by_ref().take(size as usize).collect()),
            };
            (party, pool)
        });
        Ok(Self {
            pools: pools.collect(),
            units,
            keys: HashMap::new(),
            samples: Vec::new(),
        })
    }

    /// Each value of [`Job::pool`] that this node has.
    pub(super) fn names(&self) -> Vec<Option<usize>> {
        self.pools.keys().copied().collect()
    }

    /// The provider of the algorithm at that position.
    pub(super) fn provider(&self, algorithm: usize) -> &str {
        &self.units.providers[algorithm]
    }

    /// The keys of this node's units, encoded.
    pub(super) fn public_keys(&self) -> Vec<Vec<u8>> {
        let mut encoded = Vec::new();
        for pool in self.pools.values() {
            for (first, unit) in lock(&pool.idle).iter() {
                for (number, bytes) in (*first..).zip(unit.public_keys.clone()) {
                    encoded.push(PublicKey { number, bytes }.encode_to_vec());
                }
            }
        }
        encoded
    }

    /// Takes the encoded keys of all nodes.
    pub(super) fn trust(&mut self, encoded: Vec<Vec<u8>>) -> Result<()> {
        for key in encoded {
            let key = PublicKey::decode(key.as_slice()).ok();
            let key =
                key.filter(|it| ((it.number % ALGORITHMS) as usize) < self.units.providers.len());
            let key = key.ok_or_else(Fault::bad_public_key)?;
            self.keys.insert(key.number, key.bytes);
        }
        Ok(())
    }

    pub(super) async fn sign_samples(&mut self, script: &Script) -> Result<()> {
        for algorithm in 0..script.algorithms().len() {
            let mut sample = Payment {
                message: (0..script.message.bytes).map(|_| rand::random()).collect(),
                ..Payment::default()
            };
            let job = Job {
                pool: None,
                verifies: false,
                signs: Some(algorithm),
            };
            self.work(job, &mut sample, script).await?;

            self.samples.push(Payment {
                sign_ns: 0,
                hand_over_ns: 0,
                queue_ns: 0,
                ..sample
            });
        }
        Ok(())
    }

    /// Queues for a unit, and has it do the job. A signature that does not verify fails the
    /// payment. A fault is the library's, and ends the rehearsal.
    pub(super) async fn work(
        &self,
        job: Job,
        payment: &mut Payment,
        script: &Script,
    ) -> Result<()> {
        let (Some(pool), Some(public_key)) =
            (self.pools.get(&job.pool), self.key_for(job, payment))
        else {
            payment.fail(Failure::Unverified);
            return Ok(());
        };
        let mut order = Order {
            message: std::mem::take(&mut payment.message),
            signature: std::mem::take(&mut payment.signature),
            verify_with: job.verifies.then_some(payment.key),
            key_algorithm: payment.key % ALGORITHMS,
            public_key: Vec::new(),
            sign_with: job.signs.map(|algorithm| algorithm as u32),
            stamp: rand::random(),
        };

        let arrived = Instant::now();
        let place = pool.places.acquire().await.expect("it is never closed");
        let (first_key, mut unit) = lock(&pool.idle).pop().expect("a place is an idle unit");
        let began = Instant::now();
        let done = unit.carry_out(&mut order, public_key).await;
        let held_ns = began.elapsed().as_nanos() as u64;
        lock(&pool.idle).push((first_key, unit));
        drop(place);

        let done = done?;
        payment.queue_ns += (began - arrived).as_nanos() as u64;
        payment.verify_ns += done.verify_ns;
        payment.sign_ns += done.sign_ns;
        payment.hand_over_ns += held_ns.saturating_sub(done.verify_ns + done.sign_ns);

        if done.is_refused {
            payment.fail(Failure::Unverified);
            return Ok(());
        }
        match order.sign_with {
            Some(algorithm) => {
                order.apply_stamp();
                payment.key = first_key + algorithm;
                let key_bytes = self.keys.get(&payment.key).map_or(0, Vec::len);
                payment.set_signature(done.signature, key_bytes, script);
            }
            None => payment.signature = order.signature,
        }
        payment.message = order.message;
        Ok(())
    }

    /// The key that the job needs, which is empty if it verifies nothing; `None` if it is unknown.
    fn key_for(&self, job: Job, payment: &Payment) -> Option<&[u8]> {
        if job.verifies {
            self.keys.get(&payment.key).map(Vec::as_slice)
        } else {
            Some(&[])
        }
    }

    /// For how long the units and the calling thread have so far waited for a core.
    pub(super) fn run_queue_wait(&self) -> Option<Duration> {
        Some(self.units.run_queue_wait()? + pressure::run_queue_wait()?)
    }
}
