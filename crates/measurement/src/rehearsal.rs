//! A rehearsal sends real signed payments through a fleet. A [`Script`] says what every node does,
//! and a [`Part`] is what one of them measured.

mod arrivals;
mod check;
mod script;
pub(crate) mod witness;

use serde::{Deserialize, Serialize};

pub use self::arrivals::Arrival;
pub use self::script::{Act, Flow, Party, Role, Script, Wait, Work};
use crate::algorithm::Algorithm;
use crate::histogram::Histogram;

/// What one node measured in a rehearsal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Part {
    /// What was rehearsed. It is the same for every node.
    pub script: Script,
    /// What it measured before the first payment.
    pub calibration: Calibration,
    /// The payments that began on it.
    pub tally: Tally,
    /// The payments that had fallen due on all nodes by the time that it ended.
    pub due_on_all_nodes: u64,
    /// Why it ended before all of its payments had.
    pub ended_early: Option<String>,
}

/// The inputs of the prediction, which a node measures just before the rehearsal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calibration {
    /// One for each of [`Script::algorithms`], in that order.
    pub operations: Vec<Operations>,
    /// How much later than asked the node wakes from a wait.
    pub wake_up: Option<Histogram>,
    /// The round trip to the hub of a signed message and a short reply; `None` on the hub's node.
    pub link: Option<Histogram>,
}

/// The times of one algorithm on a node's units, at the pace of the rehearsal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Operations {
    /// What was timed.
    pub algorithm: Algorithm,
    /// The library or device that did it.
    pub provider: String,
    /// The library's call that verifies.
    pub verify: Option<Histogram>,
    /// Its call that signs, together with the hand-over.
    pub sign: Option<Histogram>,
    /// Handing a job to a unit, and getting the answer back.
    pub hand_over: Option<Histogram>,
}

/// What became of some payments. Each is in `latency`, `unverified`, `lost` or `timed_out`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tally {
    /// From when each fell due until its acknowledgement was back.
    pub latency: Option<Histogram>,
    /// How many of those met the deadline.
    pub on_time: u64,
    /// Payments of which a signature did not verify.
    pub unverified: u64,
    /// Payments that a full node turned away, or that were under way when a node failed.
    pub lost: u64,
    /// Payments that had not come back by the end of [`Script::patience`].
    pub timed_out: u64,
    /// How many of those were still within their deadline then. An older agent does not say.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timed_out_in_time: Option<u64>,
    /// The sums over the payments in `latency`.
    pub stages: Stages,
    /// How long after it fell due each payment was sent.
    pub start_lateness: Option<Histogram>,
    /// For how long the threads were ready to run and had no core, where the system tells.
    pub core_wait_ms: Option<f64>,
}

impl Tally {
    /// The payments whose acknowledgement came back.
    pub fn completed(&self) -> u64 {
        self.latency.as_ref().map_or(0, |it| it.moments().count)
    }

    /// The payments that were still under way, and within their deadline, when the nodes stopped
    /// waiting. They are neither late nor failed.
    pub fn undecided(&self) -> u64 {
        self.timed_out_in_time.unwrap_or(0)
    }

    /// The payments that were still under way then, and past their deadline.
    #[doc(hidden)]
    pub fn overdue(&self) -> u64 {
        self.timed_out.saturating_sub(self.undecided())
    }

    /// The payments that are neither completed nor undecided.
    pub fn failed(&self) -> u64 {
        self.unverified + self.lost + self.overdue()
    }

    /// Every payment that fell due.
    pub fn payments(&self) -> u64 {
        self.completed() + self.undecided() + self.failed()
    }
}

/// Where the time of a payment goes. The stages add up to its latency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stages {
    /// Waiting for a unit.
    pub queue_ms: f64,
    /// In the library, verifying.
    pub verify_ms: f64,
    /// In the library, signing.
    pub sign_ms: f64,
    /// Between the relay and its units.
    pub hand_over_ms: f64,
    /// Between nodes, with TLS and framing.
    pub wire_ms: f64,
    /// In the steps that are waited out.
    pub waited_ms: f64,
}

impl Stages {
    /// Each stage's name and time.
    pub fn named(&self) -> [(&'static str, f64); 6] {
        [
            ("queue", self.queue_ms),
            ("verify", self.verify_ms),
            ("sign", self.sign_ms),
            ("hand-over", self.hand_over_ms),
            ("wire", self.wire_ms),
            ("waited", self.waited_ms),
        ]
    }

    /// The time of all stages.
    pub fn total_ms(&self) -> f64 {
        self.named().iter().map(|(_, ms)| ms).sum()
    }

    /// Adds `weight` times the stages of `other`.
    pub fn add(&mut self, other: &Self, weight: f64) {
        self.queue_ms += weight * other.queue_ms;
        self.verify_ms += weight * other.verify_ms;
        self.sign_ms += weight * other.sign_ms;
        self.hand_over_ms += weight * other.hand_over_ms;
        self.wire_ms += weight * other.wire_ms;
        self.waited_ms += weight * other.waited_ms;
    }
}
