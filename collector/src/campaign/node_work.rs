//! One node's share of a campaign.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use pqmesh_measurement::rehearsal::Script;
use pqmesh_proto::v1::step::Work;
use pqmesh_proto::v1::{CryptoStep, ProbeStep, Step, Target};

/// A crypto step times key generation and two more operations, each within the step's budget.
const OPERATIONS_PER_STEP: u64 = 3;
/// After this long, an agent ends a worker that hangs.
const WORKER_TIMEOUT_MS: u64 = 60_000;
/// For this long, an agent tries to reach a peer that does not admit it yet.
const PEER_PATIENCE_MS: u64 = 10_000;
/// Each wait between echoes can overshoot by a tick or two of the timer.
const TIMER_OVERSHOOT_MS: u32 = 2;

/// The nodes of a rehearsal watch each other, and end it themselves. This is only a last resort.
const MAX_REHEARSAL: Duration = Duration::from_secs(2 * Script::MAX_SECONDS as u64);

/// A node's steps, and which of them it has delivered.
pub(crate) struct NodeWork {
    /// Pings first. A step's index is its position.
    pub(crate) steps: Vec<Step>,
    /// Why the campaign stopped waiting for the node, if it did.
    pub(crate) given_up: Option<String>,
    /// When the node last delivered a step, or else when the campaign began.
    pub(super) last_progress: Instant,
    /// The indices of the steps that are not in the database yet.
    pending: BTreeSet<u32>,
}

impl NodeWork {
    /// Work of which nothing has been delivered.
    pub(crate) fn new(steps: Vec<Step>) -> Self {
        Self {
            pending: (0..steps.len() as u32).collect(),
            steps,
            given_up: None,
            last_progress: Instant::now(),
        }
    }

    /// Notes that a step is in the database.
    pub(crate) fn finish(&mut self, step: u32) {
        if self.pending.remove(&step) {
            self.last_progress = Instant::now();
        }
    }

    pub(super) fn pending_steps(&self) -> impl Iterator<Item = &Step> {
        self.pending
            .iter()
            .map(|&index| &self.steps[index as usize])
    }

    /// The peers whose port it connects to.
    pub(super) fn dialled(&self) -> impl Iterator<Item = &Target> {
        self.steps.iter().flat_map(|step| match &step.work {
            Some(Work::Probe(probe)) => &probe.targets[..],
            Some(Work::Rehearsal(rehearsal)) => &rehearsal.targets,
            _ => &[],
        })
    }

    pub(super) fn next_step(&self) -> Option<&Step> {
        self.pending_steps().next()
    }

    pub(super) fn steps_done(&self) -> usize {
        self.steps.len() - self.pending.len()
    }

    pub(super) fn is_done(&self) -> bool {
        self.pending.is_empty()
    }

    pub(super) fn is_pinging(&self) -> bool {
        self.next_step().is_some_and(is_ping)
    }

    /// Whether the first crypto step has been delivered.
    pub(super) fn has_timed_crypto(&self) -> bool {
        let first = self.steps.iter().find(|step| !is_ping(step));
        first.is_some_and(|step| !self.pending.contains(&step.index))
    }

    /// The longest that a healthy node takes to deliver `next`. Steps that take turns end together.
    pub(super) fn max_wait_for(&self, next: &Step) -> Duration {
        match rotation(next) {
            Some(number) => self
                .pending_steps()
                .take_while(|step| rotation(step) == Some(number))
                .map(max_duration)
                .sum(),
            None => max_duration(next),
        }
    }

    /// The longest that all the pings take on a healthy node.
    pub(super) fn max_ping_duration(&self) -> Duration {
        let pings = self.steps.iter().take_while(|step| is_ping(step));
        pings.map(max_duration).sum()
    }
}

/// Whether a step is part of the mesh, by ICMP or by TCP.
pub(super) fn is_ping(step: &Step) -> bool {
    matches!(step.work, Some(Work::Ping(_) | Work::Probe(_)))
}

fn rotation(step: &Step) -> Option<u32> {
    match &step.work {
        Some(Work::Crypto(crypto)) => crypto.rotation,
        _ => None,
    }
}

/// The longest that a step takes on a healthy node.
fn max_duration(step: &Step) -> Duration {
    let ms = match &step.work {
        Some(Work::Ping(ping)) => {
            // One more echo is sent than counted: the first is discarded.
            let echoes = u64::from(ping.echoes + 1);
            let interval_ms = u64::from(ping.interval_ms + TIMER_OVERSHOOT_MS);
            echoes * interval_ms + 2 * u64::from(ping.timeout_ms)
        }
        Some(Work::Probe(probe)) => max_probe_ms(probe),
        Some(Work::Crypto(crypto)) => max_crypto_ms(crypto),
        Some(Work::Refine(refine)) => {
            let one_run_ms: u64 = refine.steps.iter().map(max_crypto_ms).sum();
            u64::from(refine.max_time_s) * 1000 + one_run_ms
        }
        Some(Work::Rehearsal(_)) => return MAX_REHEARSAL,
        None => 0,
    };
    Duration::from_millis(ms)
}

fn max_crypto_ms(step: &CryptoStep) -> u64 {
    OPERATIONS_PER_STEP * u64::from(step.budget_ms) + WORKER_TIMEOUT_MS
}

/// A healthy link answers well within the time-out, and the agent gives up one that does not.
fn max_probe_ms(step: &ProbeStep) -> u64 {
    let requests = u64::from(step.requests) * (step.payload_bytes.len() as u64 + 1);
    let idle_ms = u64::from(step.idle_ms) * u64::from(step.requests);
    requests * u64::from(step.timeout_ms) / 2 + idle_ms + PEER_PATIENCE_MS
}
