//! What a job times, once its provider has been found, and how that is recorded.

use pqmesh_measurement::{
    Conditions, Distribution, Family, Key, Measurement, Operation, Sizes, build,
};

use super::job::Job;
use super::totals::Totals;
use super::workload::Workload;
use crate::host::cores;
use crate::provider::{Config, Fault, FaultKind, Result, Scheme, Selection};

const MAX_THREADS: u32 = 1024;
/// For the messages of all threads together.
const MAX_MESSAGE_BYTES: u64 = 1 << 30;

/// One algorithm of one provider, under the load that a job asks for.
pub(super) struct BenchmarkCase {
    /// All but its operation and its message size holds for every result.
    key: Key,
    message_bytes: u32,
    pub(super) family: Family,
    /// The operations to time, in the family's order. There is at least one.
    timed: Vec<Operation>,
    vector_code: Option<bool>,
    /// Whether another process does the work.
    remote: bool,
}

impl BenchmarkCase {
    /// Finds the job's providers, and gives a workload for each thread. The calling thread must not
    /// be pinned, since a process that a provider starts would inherit that.
    pub(super) fn open(job: &Job, config: &Config) -> Result<(Self, Vec<Workload>)> {
        let threads = match job.concurrency {
            0 => cores::usable(),
            threads => threads,
        };
        check_limits(job, threads)?;

        let selection = Selection::of(&job.algorithm, job.provider.as_deref(), config)?;
        let schemes = (0..threads)
            .map(|_| selection.scheme())
            .collect::<Result<_>>()?;
        let mut key = Key::new(
            &selection.provider(),
            selection.algorithm(),
            Operation::Keygen,
        );
        key.build = selection.build();

        Self::of_schemes(job, schemes, key)
    }

    /// With a thread for each scheme. `key` gives the provider, the build and the algorithm.
    pub(super) fn of_schemes(
        job: &Job,
        schemes: Vec<Scheme>,
        key: Key,
    ) -> Result<(Self, Vec<Workload>)> {
        let scheme = &schemes[0];
        let case = Self {
            key: build!(Key {
                concurrency: schemes.len() as u32,
                pace_per_second: job.pace_per_second,
                ..key
            }),
            message_bytes: job.message_bytes,
            family: scheme.family,
            timed: timed_operations(job, scheme)?,
            vector_code: scheme.vector_code,
            remote: scheme.remote,
        };

        let workloads = schemes
            .into_iter()
            .map(|scheme| Workload::new(scheme, job.message_bytes));
        Ok((case, workloads.collect()))
    }

    pub(super) fn times(&self, operation: Operation) -> bool {
        self.timed.contains(&operation)
    }

    /// The operations that are timed, and those before them, which make what they work on.
    pub(super) fn operations_to_run(&self) -> Vec<Operation> {
        let mut operations = self.family.operations().to_vec();
        while operations.pop_if(|last| !self.times(*last)).is_some() {}
        operations
    }

    /// The latency, throughput and contention of one operation.
    pub(super) fn measurement(
        &self,
        operation: Operation,
        totals: &Totals,
        sizes: Sizes,
    ) -> Result<Measurement> {
        let histogram = totals.latency.finish();
        let Some(histogram) = histogram.filter(|histogram| histogram.max_ns() > 0) else {
            return Err(Fault::new(
                "the clock did not advance during an operation",
                "use a finer clock source; see `pqmesh doctor`",
            ));
        };

        let has_message = matches!(operation, Operation::Sign | Operation::Verify);
        let key = build!(Key {
            operation,
            message_bytes: has_message.then_some(self.message_bytes),
            ..self.key.clone()
        });

        Ok(build!(Measurement {
            per_second: Some(self.per_second(totals)),
            sizes,
            conditions: self.conditions(totals),
            ..Measurement::new(key, Distribution::Histogram(histogram))
        }))
    }

    fn per_second(&self, totals: &Totals) -> f64 {
        let working_time = match self.key.pace_per_second {
            Some(_) => totals.wall_time,
            None => totals.wall_time - totals.overhead / self.key.concurrency,
        };
        totals.samples as f64 / working_time.as_secs_f64()
    }

    fn conditions(&self, totals: &Totals) -> Conditions {
        // A thread that calls another process waits for the core while that process works on it,
        // so only the wait of that process tells of other load.
        let (wait, thread_time) = if self.remote {
            (totals.remote.run_queue_wait, totals.remote.taken)
        } else {
            (
                totals.run_queue_wait,
                totals.wall_time * self.key.concurrency,
            )
        };
        let late_share = totals.late_samples as f64 / totals.samples as f64;

        build!(Conditions {
            contended_share: wait.map(|wait| wait.div_duration_f64(thread_time).min(1.0)),
            late_share: self.key.pace_per_second.map(|_| late_share),
            vector_code: self.vector_code,
            ..Conditions::default()
        })
    }
}

fn check_limits(job: &Job, threads: u32) -> Result<()> {
    let message_bytes = u64::from(threads) * u64::from(job.message_bytes);
    let too_large = threads > MAX_THREADS || message_bytes > MAX_MESSAGE_BYTES;
    if too_large || job.pace_per_second == Some(0) {
        let remedy = format!(
            "use at most {MAX_THREADS} threads, 1 GiB of messages among them, and a pace from 1"
        );
        return Err(Fault::new("the job is outside the limits", remedy));
    }
    Ok(())
}

/// Those of the job's operations that the scheme can time.
fn timed_operations(job: &Job, scheme: &Scheme) -> Result<Vec<Operation>> {
    let mut operations = scheme.family.operations().to_vec();
    operations.retain(|operation| job.operations.contains(operation));
    operations.retain(|operation| *operation != Operation::Keygen || scheme.times_keygen);

    if operations.is_empty() {
        let reason = format!("{} has none of the operations asked for", job.subject());
        return Err(Fault {
            kind: FaultKind::Unsupported,
            ..Fault::new(reason, "ask for other operations")
        });
    }
    Ok(operations)
}
