//! Times a job that has the machine to itself: one operation after another, on pinned threads.
//! This runs in the worker process.

use std::time::Duration;

use pqmesh_measurement::{Measurement, Operation};

use super::benchmark_case::BenchmarkCase;
use super::job::Job;
use super::round::time_operation;
use super::workload::{KEPT_OUTPUTS, KEYS, Workload};
use crate::host::{cores, pressure};
use crate::provider::Result;

/// Times the job's operations, on a thread for each workload.
pub(super) fn measure(
    job: &Job,
    case: &BenchmarkCase,
    mut workloads: Vec<Workload>,
) -> Result<Vec<Measurement>> {
    let cores = cores::choose(workloads.len());

    // The kernel counts steal and throttling too coarsely for one operation, so they are taken
    // over all.
    let pressure = pressure::Monitor::start(&cores);
    let mut timed = Vec::new();
    for operation in case.operations_to_run() {
        if case.times(operation) {
            let totals = time_operation(job, operation, &mut workloads, &cores)?;
            timed.push((operation, totals));
        } else {
            let setup = setup_job(job, operation);
            time_operation(&setup, operation, &mut workloads, &cores)?;
        }
    }
    let steal_share = pressure.steal_share();
    let throttled_share = pressure.throttled_share();

    let mut measurements = Vec::new();
    for (operation, totals) in timed {
        let mut measurement = case.measurement(operation, &totals, workloads[0].sizes())?;
        measurement.conditions.steal_share = steal_share;
        measurement.conditions.throttled_share = throttled_share;
        measurements.push(measurement);
    }
    Ok(measurements)
}

/// Just enough of an operation that is not timed for the next one to work on.
fn setup_job(job: &Job, operation: Operation) -> Job {
    let iterations = match operation {
        Operation::Keygen => KEYS as u32,
        _ => KEPT_OUTPUTS as u32,
    };
    Job {
        warmups: 0,
        iterations,
        min_time: Duration::ZERO,
        budget: job.budget / 10,
        pace_per_second: None,
        ..job.clone()
    }
}

#[cfg(test)]
mod tests;
