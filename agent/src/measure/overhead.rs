//! The harness's own share of every sample.

use std::time::Duration;

use pqmesh_measurement::{Algorithm, Family, Key, Measurement, Operation, Sizes};

use super::benchmark_case::BenchmarkCase;
use super::harness;
use super::job::Job;
use crate::provider::{KeyPair, Result, Scheme};
use crate::stopwatch::Stopwatch;

/// Times signing with a key that does nothing.
pub(super) fn measure() -> Result<Measurement> {
    let job = Job::new(
        Algorithm::named("nothing"),
        200_000,
        Duration::from_millis(200),
    );
    let scheme = Scheme::new(Family::Signature, |watch| Ok(watch.time(|| NoOpKey)));
    let key = Key::new("none", job.algorithm.clone(), Operation::Keygen);

    let (case, workloads) = BenchmarkCase::of_schemes(&job, vec![scheme], key)?;
    let mut measurements = harness::measure(&job, &case, workloads)?;
    let signing = measurements.swap_remove(1);
    Ok(signing)
}

/// A key pair whose operations do nothing.
struct NoOpKey;

impl KeyPair for NoOpKey {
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
