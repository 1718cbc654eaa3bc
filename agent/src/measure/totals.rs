//! What has been measured of one operation so far.

use std::time::{Duration, Instant};

use pqmesh_measurement::{Operation, Recorder};

use super::workload::Workload;
use crate::provider::Result;
use crate::stopwatch::{RemoteTime, Stopwatch};

/// The sum over an operation's samples, of one thread or of all its rounds and threads.
#[derive(Default)]
pub(super) struct Totals {
    pub(super) latency: Recorder,
    pub(super) samples: u64,
    /// Paced operations that fell due before the one ahead had finished.
    pub(super) late_samples: u64,
    /// From the first thread's start to the last one's end, in each round.
    pub(super) wall_time: Duration,
    /// The time of trips to another process that does the work.
    pub(super) overhead: Duration,
    /// What that process reported.
    pub(super) remote: RemoteTime,
    /// Time that a thread was ready to run while another had its core, if the kernel tells.
    pub(super) run_queue_wait: Option<Duration>,
}

impl Totals {
    /// Times one operation, from `due` if it is paced, and returns its time. It is recorded after
    /// the clock has stopped.
    pub(super) fn take_sample(
        &mut self,
        workload: &mut Workload,
        operation: Operation,
        due: Option<Instant>,
    ) -> Result<Duration> {
        let mut watch = Stopwatch::due_at(due);
        workload.perform(operation, &mut watch)?;

        self.latency.record(watch.elapsed().as_nanos() as u64);
        self.samples += 1;
        self.overhead += watch.overhead();
        self.remote.add(watch.remote());
        Ok(watch.elapsed())
    }

    /// Adds what one thread measured. Threads run at the same time, so wall times do not add up.
    pub(super) fn add_thread(&mut self, thread: &Self) {
        if let Some(histogram) = thread.latency.finish() {
            self.latency.add(&histogram);
        }
        self.samples += thread.samples;
        self.late_samples += thread.late_samples;
        self.overhead += thread.overhead;
        self.remote.add(thread.remote);
        self.add_run_queue_wait(thread.run_queue_wait);
    }

    pub(super) fn add_run_queue_wait(&mut self, wait: Option<Duration>) {
        let so_far = self.run_queue_wait.unwrap_or(Duration::ZERO);
        self.run_queue_wait = wait.map(|wait| so_far + wait);
    }
}
