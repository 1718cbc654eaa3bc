//! Times crypto in worker processes, so that a library that hangs or crashes costs only its own
//! results.

mod benchmark_case;
mod harness;
mod job;
mod member;
mod overhead;
mod pool;
mod rotation;
mod round;
#[cfg(test)]
mod scripted;
mod serve;
mod settings;
mod threads;
mod totals;
mod unit;
mod units;
mod worker;
mod workload;

use pqmesh_measurement::{Algorithm, Gap, Measurement};
use serde::{Deserialize, Serialize};

pub(crate) use self::job::Job;
pub(crate) use self::pool::Pool;
pub use self::serve::serve;
pub use self::settings::{PIN_VARIABLE, Settings};
pub(crate) use self::unit::Order;
pub(crate) use self::units::{Unit, Units};
use self::worker::Request;
use crate::provider::{self, Config, Fault, FaultKind};

/// A library chooses some of a gap's words, and the store refuses a long text.
const MAX_GAP_CHARS: usize = 1000;

/// A job's measurements, or why there are none.
pub(crate) type Outcome = Result<Vec<Measurement>, Failure>;

/// Why a job gave no measurements.
#[derive(Clone, Debug)]
pub(crate) enum Failure {
    /// The provider works, but lacks the algorithm.
    Unsupported(Gap),
    Failed(Gap),
}

/// Runs `job` alone in a worker process, which is killed if the future is dropped.
pub(crate) async fn run(job: &Job, settings: &Settings) -> Outcome {
    run_alone(job, &mut Pool::new(settings)).await
}

/// Runs `job` with the machine to itself.
pub(crate) async fn run_alone(job: &Job, pool: &mut Pool<'_>) -> Outcome {
    let result = pool.ask(0, job, Request::Measure(job.clone())).await;
    pool.end_run().await;
    result.map_err(|fault| failure(job.subject(), &fault))
}

/// Runs `jobs` in turns on one core, and gives an outcome for each.
pub(crate) async fn run_in_turns(jobs: &[Job], pool: &mut Pool<'_>) -> Vec<Outcome> {
    let results = rotation::run(jobs, pool).await;
    pool.end_run().await;

    let mut outcomes = Vec::new();
    for (job, result) in jobs.iter().zip(&results) {
        outcomes.push(match result {
            Ok(measurements) => Ok(measurements.clone()),
            Err(fault) => Err(failure(culprit(job, fault, jobs, &results), fault)),
        });
    }
    outcomes
}

/// What a gap is about: the provider, if several jobs named it and all met this fault, and
/// otherwise the job.
fn culprit(
    job: &Job,
    fault: &Fault,
    jobs: &[Job],
    results: &[provider::Result<Vec<Measurement>>],
) -> String {
    let same_fault: Vec<bool> = jobs
        .iter()
        .zip(results)
        .filter(|(other, _)| other.provider == job.provider)
        .map(|(_, result)| matches!(result, Err(other) if other.reason == fault.reason))
        .collect();

    match &job.provider {
        Some(provider) if same_fault.len() > 1 && !same_fault.contains(&false) => provider.clone(),
        _ => job.subject(),
    }
}

fn failure(subject: String, fault: &Fault) -> Failure {
    match fault.kind {
        FaultKind::Unsupported => Failure::Unsupported(gap(subject, fault)),
        FaultKind::Failed | FaultKind::LoginRefused => Failure::Failed(gap(subject, fault)),
    }
}

/// What one provider can measure.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offer {
    /// The library's version and build flags, or the device's model and firmware.
    pub build: String,
    /// Every algorithm that it has.
    pub algorithms: Vec<Algorithm>,
    /// The build under which each of those is measured, in the same order.
    pub builds: Vec<String>,
}

/// Asks a provider what it has. This never logs in to a token.
pub async fn offer(provider: &str, settings: &Settings) -> Result<Offer, Gap> {
    let without_pin = Config {
        pin: None,
        ..settings.config.clone()
    };
    worker::ask_once(&Request::List(provider.to_owned()), &without_pin)
        .await
        .map_err(|fault| gap(provider.to_owned(), &fault))
}

/// What the harness measures for an operation that does nothing: its own share of every sample.
pub async fn overhead() -> Result<Measurement, Gap> {
    worker::ask_once(&Request::Overhead, &Config::default())
        .await
        .map_err(|fault| gap("the harness".into(), &fault))
}

pub(crate) fn gap(subject: String, fault: &Fault) -> Gap {
    Gap {
        subject,
        reason: fault.reason.chars().take(MAX_GAP_CHARS).collect(),
        remedy: fault.remedy.chars().take(MAX_GAP_CHARS).collect(),
    }
}
