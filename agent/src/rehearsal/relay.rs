//! Makes this node's payments, and carries every payment that comes here through its acts.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pqmesh_measurement::rehearsal::{Act, Part, Role, Script, Wait, Work};
use pqmesh_measurement::{Lognormal, build};
use prost::Message;
use rand::prelude::*;
use rand::rngs::SmallRng;
use tokio::sync::{Semaphore, mpsc};
use tokio_util::sync::CancellationToken;

use super::ledger::Ledger;
use super::links::{FirstFault, HUB, Links, Outboxes, lost};
use super::payment::{Failure, Payment};
use super::pools::{Job, Pools};
use super::timers::Timers;
use crate::peers::{Kind, frame};
use crate::provider::{Result, lock};

/// The most payments that one node holds, and the most memory for their messages.
const MAX_HELD: usize = 100_000;
const MAX_HELD_BYTES: usize = 256 << 20;
const SETTLEMENT_POLL_INTERVAL: Duration = Duration::from_millis(10);
/// The other nodes' patience ends at most this much later than this one's.
const GRACE: Duration = Duration::from_secs(10);

pub(super) struct Relay {
    script: Script,
    /// This node's position.
    here: usize,
    /// By party: the position of its node, and that of its algorithm.
    nodes: Vec<usize>,
    algorithms: Vec<usize>,
    pools: Pools,
    timers: Timers,
    outboxes: Outboxes,
    failure: FirstFault,
    /// A permit for each further payment that this node may hold.
    room: Arc<Semaphore>,
    ledger: Mutex<Ledger>,
    due_on_all_nodes: AtomicU64,
    /// Whether every payment of this node has been sent and has ended.
    is_settled: AtomicBool,
    /// Ends the payments' tasks.
    stop: CancellationToken,
}

impl Relay {
    pub(super) fn new(
        script: Script,
        here: usize,
        links: &Links,
        pools: Pools,
        timers: Timers,
    ) -> Self {
        let parties = script.parties.iter();
        let nodes = parties
            .clone()
            .map(|it| position(&script.nodes(), &it.node.as_str()));
        let algorithms = parties.map(|it| position(&script.algorithms(), &&it.algorithm));
        let largest_bytes = pools.samples.iter().map(Payment::encoded_len).max();
        let room = MAX_HELD.min(MAX_HELD_BYTES / largest_bytes.unwrap_or(1));

        Self {
            here,
            nodes: nodes.collect(),
            algorithms: algorithms.collect(),
            script,
            pools,
            timers,
            outboxes: links.outboxes.clone(),
            failure: links.failure.clone(),
            room: Arc::new(Semaphore::new(room)),
            ledger: Mutex::default(),
            due_on_all_nodes: AtomicU64::new(0),
            is_settled: AtomicBool::new(false),
            stop: CancellationToken::new(),
        }
    }

    /// Plays until all nodes are done or one fails. The part lacks its script and calibration.
    pub(super) async fn run(self: Arc<Self>, links: &mut Links) -> Part {
        let _stops_the_payments = self.stop.drop_guard_ref();
        let waited_before = self.pools.run_queue_wait();

        let (_, closed) = mpsc::channel(1);
        let incoming = std::mem::replace(&mut links.payments, closed);
        let receiving = self.clone().receive(incoming);
        tokio::spawn(self.stop.clone().run_until_cancelled_owned(receiving));

        let fault = tokio::select! {
            () = self.play_to_the_end(links) => None,
            fault = self.failure.wait() => Some(fault),
        };

        let mut tally = lock(&self.ledger).tally();
        let waits = self.pools.run_queue_wait().zip(waited_before);
        tally.core_wait_ms =
            waits.map(|(now, before)| now.saturating_sub(before).as_secs_f64() * 1e3);

        // For the others, a rehearsal ends as the hub's node closes its links.
        let fault = fault.filter(|_| links.is_hub || !self.is_settled.load(Relaxed));
        build!(Part {
            tally,
            due_on_all_nodes: self.due_on_all_nodes.load(Relaxed),
            ended_early: fault.map(|fault| fault.reason),
            ..Part::default()
        })
    }

    async fn play_to_the_end(self: &Arc<Self>, links: &mut Links) {
        let began = Instant::now();
        self.generate(began).await;

        let give_up = began + self.script.duration() + self.script.patience();
        while !lock(&self.ledger).is_settled() && Instant::now() < give_up {
            tokio::time::sleep(SETTLEMENT_POLL_INTERVAL).await;
        }
        lock(&self.ledger).time_out(Instant::now(), self.script.deadline_ms);
        self.is_settled.store(true, Relaxed);

        // The other nodes' payments still need this one.
        if !links.is_hub {
            links.broadcast(Kind::Step, &[]).await;
        }
        let _ = tokio::time::timeout_at((give_up + GRACE).into(), links.await_steps()).await;
    }

    /// Starts each payment when it falls due, however many are still under way.
    async fn generate(self: &Arc<Self>, began: Instant) {
        for (number, arrival) in (0..).zip(self.script.arrivals()) {
            if self.nodes[arrival.origin] != self.here {
                continue;
            }
            let due = began + arrival.due;
            self.timers.until(due).await;
            self.due_on_all_nodes.store(number + 1, Relaxed);

            let payment = Payment {
                number,
                origin: arrival.origin as u32,
                destination: arrival.destination as u32,
                waited_ns: lock(&self.ledger).open(number, due),
                ..self.pools.samples[self.algorithms[arrival.origin]].clone()
            };
            self.admit(payment);
            // A generator that has fallen behind must still let the payments move.
            tokio::task::coop::consume_budget().await;
        }
    }

    async fn receive(self: Arc<Self>, mut incoming: mpsc::Receiver<Vec<u8>>) {
        while let Some(encoded) = incoming.recv().await {
            match Payment::decode(encoded.as_slice()) {
                Ok(payment) if payment.fits(&self.script) => {
                    self.due_on_all_nodes
                        .fetch_max(payment.number.saturating_add(1), Relaxed);
                    self.admit(payment);
                }
                _ => self
                    .failure
                    .set(lost("a peer", "it sent what is no payment")),
            }
        }
    }

    /// Gives a payment a task of its own, if there is room for it. An acknowledgement needs none.
    fn admit(self: &Arc<Self>, mut payment: Payment) {
        let place = self.room.clone().try_acquire_owned().ok();
        if place.is_none() && !payment.message.is_empty() {
            payment.fail(Failure::TurnedAway);
        }

        let relay = self.clone();
        tokio::spawn(self.stop.clone().run_until_cancelled_owned(async move {
            let _place = place;
            if let Err(fault) = relay.carry(payment).await {
                relay.failure.set(fault);
            }
        }));
    }

    /// Follows the acts until the payment leaves this node or has ended.
    async fn carry(&self, mut payment: Payment) -> Result<()> {
        while payment.failure.is_none()
            && let Some(act) = self.script.acts.get(payment.act as usize)
        {
            payment.act += 1;
            match act {
                Act::Wait(wait) => self.wait(wait, &mut payment).await,
                Act::Work(work) => self.work(work, &mut payment).await?,
                Act::Move(role) if self.node_of(*role, &payment) == self.here => {}
                Act::Move(role) => {
                    self.send(self.node_of(*role, &payment), &payment).await;
                    return Ok(());
                }
                _ => payment.shorten(),
            }
        }

        match self.node_of(Role::Origin, &payment) {
            node if node == self.here => {
                lock(&self.ledger).close(&payment, self.script.deadline_ms)
            }
            node => self.send(node, &payment).await,
        }
        Ok(())
    }

    async fn wait(&self, wait: &Wait, payment: &mut Payment) {
        let began = Instant::now();
        let draw = self.script.seed ^ (payment.number << 16 | u64::from(payment.act));
        let share = SmallRng::seed_from_u64(draw).sample(rand::distr::Open01);
        let ms = Lognormal::from_cv(wait.mean_ms, wait.cv).quantile(share);

        self.timers
            .until(began + Duration::from_secs_f64(ms / 1e3))
            .await;
        payment.waited_ns += began.elapsed().as_nanos() as u64;
    }

    async fn work(&self, work: &Work, payment: &mut Payment) -> Result<()> {
        let party = party_of(work.role, payment);
        let job = Job {
            pool: work.is_pooled.then_some(party),
            verifies: work.verifies,
            signs: work.signs.then_some(self.algorithms[party]),
        };
        self.pools.work(job, payment, &self.script).await
    }

    /// Sends a payment towards a node. While the link is full, it keeps its place here.
    async fn send(&self, node: usize, payment: &Payment) {
        let next = if self.here == HUB { node } else { HUB };
        let encoded = frame(Kind::Payment, &payment.encode_to_vec());

        // A link that has closed has ended the rehearsal already.
        let _ = self.outboxes[&next].send(encoded).await;
    }

    fn node_of(&self, role: Role, payment: &Payment) -> usize {
        self.nodes[party_of(role, payment)]
    }
}

fn party_of(role: Role, payment: &Payment) -> usize {
    role.party(payment.origin as usize, payment.destination as usize)
}

fn position<T: PartialEq>(all: &[T], item: &T) -> usize {
    let found = all.iter().position(|other| other == item);
    found.expect("the list was made from these items")
}
