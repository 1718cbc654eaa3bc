//! What to time of one algorithm in one run, and for how long.

use std::time::Duration;

use pqmesh_measurement::{Algorithm, Key, Operation};
use serde::{Deserialize, Serialize};

/// One run of one algorithm.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    /// `None` for the algorithm's usual provider.
    pub(crate) provider: Option<String>,
    pub(crate) algorithm: Algorithm,
    /// Those of these that the algorithm has are timed.
    pub(crate) operations: Vec<Operation>,
    /// Untimed operations on each thread, within a tenth of the budget.
    pub(crate) warmups: u32,
    /// Timed operations for each thread.
    pub(crate) iterations: u32,
    /// An operation gets enough further iterations to last about this long;
    /// see [`Self::min_time_of`].
    pub(crate) min_time: Duration,
    /// For each operation, with its warm-up. One sample is taken however long that takes.
    pub(crate) budget: Duration,
    pub(crate) message_bytes: u32,
    /// Threads or sessions at once; 0 for as many as the node has cores.
    pub(crate) concurrency: u32,
    /// Operations a second on each thread; `None` for back to back.
    pub(crate) pace_per_second: Option<u32>,
}

impl Job {
    /// Every operation on one unpaced thread of the algorithm's usual provider, after 100 warm-ups,
    /// on messages of the usual size.
    pub(crate) fn new(algorithm: Algorithm, iterations: u32, budget: Duration) -> Self {
        Self {
            provider: None,
            algorithm,
            operations: Operation::ALL.to_vec(),
            warmups: 100,
            iterations,
            min_time: Duration::ZERO,
            budget,
            message_bytes: Key::DEFAULT_MESSAGE_BYTES,
            concurrency: 1,
            pace_per_second: None,
        }
    }

    /// The least time for `operation`. Signing gets the most: a payment waits longest for it, and
    /// ML-DSA's varies by design. Key generation gets none if there is anything else to time.
    pub(super) fn min_time_of(&self, operation: Operation) -> Duration {
        match operation {
            Operation::Sign | Operation::Encaps => self.min_time * 2,
            Operation::Keygen if self.rations_keygen() => Duration::ZERO,
            _ => self.min_time,
        }
    }

    /// Whether key generation is to take only a small share of the run. It is not rationed where
    /// the plan counts iterations alone, or asks for nothing else.
    pub(super) fn rations_keygen(&self) -> bool {
        !self.min_time.is_zero() && self.operations != [Operation::Keygen]
    }

    /// Whether the job names that provider, alone or for a part of a hybrid.
    pub(super) fn uses(&self, provider: &str) -> bool {
        let named = self.provider.as_deref().unwrap_or_default();
        named
            .split('+')
            .any(|name| name.eq_ignore_ascii_case(provider))
    }

    /// What a gap calls this job.
    pub(super) fn subject(&self) -> String {
        match &self.provider {
            Some(provider) => format!("{} ({provider})", self.algorithm),
            None => self.algorithm.to_string(),
        }
    }
}
