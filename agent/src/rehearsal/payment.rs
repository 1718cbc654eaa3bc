//! A payment as it travels between nodes.

use pqmesh_measurement::rehearsal::{Script, Stages};
use pqmesh_measurement::{Sizes, build};
use prost::Message;

/// A synthetic message with its latest signature, and where its time has gone.
#[derive(Clone, Message)]
pub(super) struct Payment {
    /// Its position among the script's arrivals.
    #[prost(uint64, tag = "1")]
    pub(super) number: u64,
    #[prost(uint32, tag = "2")]
    pub(super) origin: u32,
    #[prost(uint32, tag = "3")]
    pub(super) destination: u32,
    /// The position of its next act.
    #[prost(uint32, tag = "4")]
    pub(super) act: u32,
    /// Once this is set, it goes straight back to its origin.
    #[prost(enumeration = "Failure", optional, tag = "5")]
    pub(super) failure: Option<i32>,

    #[prost(bytes = "vec", tag = "6")]
    pub(super) message: Vec<u8>,
    #[prost(bytes = "vec", tag = "7")]
    pub(super) signature: Vec<u8>,
    /// The number of the key that made the signature.
    #[prost(uint32, tag = "8")]
    pub(super) key: u32,
    /// Stands for the key or certificate that the model sends along.
    #[prost(bytes = "vec", tag = "9")]
    pub(super) enclosure: Vec<u8>,

    #[prost(uint64, tag = "10")]
    pub(super) queue_ns: u64,
    #[prost(uint64, tag = "11")]
    pub(super) verify_ns: u64,
    #[prost(uint64, tag = "12")]
    pub(super) sign_ns: u64,
    #[prost(uint64, tag = "13")]
    pub(super) hand_over_ns: u64,
    #[prost(uint64, tag = "14")]
    pub(super) waited_ns: u64,
}

/// Why a payment went no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
pub(super) enum Failure {
    Unverified = 0,
    /// A node had no room for it.
    TurnedAway = 1,
}

impl Payment {
    /// Whether a payment from a peer can be followed through the script.
    pub(super) fn fits(&self, script: &Script) -> bool {
        let last_institution = self.origin.max(self.destination) as usize;
        last_institution < script.hub && self.act as usize <= script.acts.len()
    }

    /// Takes a new signature, and encloses what the script says with it.
    pub(super) fn set_signature(&mut self, signature: Vec<u8>, key_bytes: usize, script: &Script) {
        let sizes = build!(Sizes {
            signature_bytes: Some(signature.len() as u32),
            public_key_bytes: Some(key_bytes as u32),
            ..Sizes::default()
        });
        let added_bytes = script.message.added_bytes(sizes) as usize;

        self.enclosure.resize(added_bytes - signature.len(), 0);
        self.signature = signature;
    }

    /// Leaves only what an acknowledgement needs.
    pub(super) fn shorten(&mut self) {
        self.message.clear();
        self.signature.clear();
        self.enclosure.clear();
    }

    pub(super) fn fail(&mut self, failure: Failure) {
        self.set_failure(failure);
        self.shorten();
    }

    /// What no node has accounted for was spent between them.
    pub(super) fn stages(&self, latency_ns: u64) -> Stages {
        let mut stages = build!(Stages {
            queue_ms: self.queue_ns as f64 / 1e6,
            verify_ms: self.verify_ns as f64 / 1e6,
            sign_ms: self.sign_ns as f64 / 1e6,
            hand_over_ms: self.hand_over_ns as f64 / 1e6,
            waited_ms: self.waited_ns as f64 / 1e6,
            ..Stages::default()
        });
        stages.wire_ms = latency_ns as f64 / 1e6 - stages.total_ms();
        stages
    }
}
