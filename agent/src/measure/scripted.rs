//! Keys whose behaviour is known, for the tests of the harness.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pqmesh_measurement::{Algorithm, Family, Key, Operation, Sizes, build};

use super::benchmark_case::BenchmarkCase;
use super::job::Job;
use super::workload::Workload;
use crate::provider::{KeyPair, Result, Scheme};
use crate::stopwatch::Stopwatch;

/// What the keys of one job did: for each signature its key and message, and the signatures that
/// were verified.
#[derive(Default)]
pub(super) struct Log {
    pub(super) signed: Vec<(u32, Vec<u8>)>,
    pub(super) verified: HashSet<usize>,
}

#[derive(Clone, Default)]
pub(super) struct Scripted {
    pub(super) id: u32,
    pub(super) log: Arc<Mutex<Log>>,
    pub(super) signature_bytes: u32,
    /// The number of the signature that takes 100 ms.
    pub(super) stall_at: Option<usize>,
    /// The number of the signature that does not verify.
    pub(super) wrong_at: Option<usize>,
}

impl KeyPair for Scripted {
    fn sizes(&self) -> Sizes {
        build!(Sizes {
            signature_bytes: Some(self.signature_bytes),
            ..Sizes::default()
        })
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        let mut log = self.log.lock().unwrap();
        let number = log.signed.len();
        let stall_ms = if self.stall_at == Some(number) {
            100
        } else {
            0
        };
        watch.time(|| std::thread::sleep(Duration::from_millis(stall_ms)));

        log.signed.push((self.id, message.to_vec()));
        output.extend(number.to_ne_bytes());
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        let mut log = self.log.lock().unwrap();
        let number = usize::from_ne_bytes(output.try_into().unwrap());
        log.verified.insert(number);

        let matches = log.signed[number] == (self.id, message.to_vec());
        Ok(watch.time(|| matches && self.wrong_at != Some(number)))
    }
}

/// A scheme whose keys are copies of `template`, each with an id of its own.
fn scheme(template: Scripted) -> Scheme {
    Scheme::new(Family::Signature, move |watch| {
        Ok(watch.time(|| Scripted {
            id: rand::random(),
            ..template.clone()
        }))
    })
}

/// What `job` times with copies of `template`, and a workload for each of its threads.
pub(super) fn open(job: &Job, template: &Scripted) -> (BenchmarkCase, Vec<Workload>) {
    let schemes = (0..job.concurrency).map(|_| scheme(template.clone()));
    let key = Key::new("test", job.algorithm.clone(), Operation::Keygen);
    BenchmarkCase::of_schemes(job, schemes.collect(), key).unwrap()
}

pub(super) fn job_with_ample_budget(iterations: u32) -> Job {
    let budget = Duration::from_secs(600);
    Job::new(Algorithm::named("scripted"), iterations, budget)
}
