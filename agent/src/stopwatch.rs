//! The clock around a library's call.

use std::hint::{black_box, spin_loop};
use std::time::{Duration, Instant};

/// A sleep ends late by the timer's slack and the core's wake-up. This last stretch is spun, so
/// that neither counts.
const SPIN: Duration = Duration::from_micros(300);

/// What another process reports of the calls that it served.
#[derive(Clone, Copy)]
pub(crate) struct RemoteTime {
    pub(crate) taken: Duration,
    /// For how much of that its thread was ready while another had the core, if it could tell.
    pub(crate) run_queue_wait: Option<Duration>,
}

impl Default for RemoteTime {
    fn default() -> Self {
        Self {
            taken: Duration::ZERO,
            run_queue_wait: Some(Duration::ZERO),
        }
    }
}

impl RemoteTime {
    /// The wait is unknown if that of any call is.
    pub(crate) fn add(&mut self, other: Self) {
        let waits = self.run_queue_wait.zip(other.run_queue_wait);
        self.run_queue_wait = waits.map(|(own, other)| own + other);
        self.taken += other.taken;
    }
}

/// The time of one operation, which for a hybrid is several calls.
#[derive(Default)]
pub(crate) struct Stopwatch {
    due: Option<Instant>,
    elapsed: Duration,
    overhead: Duration,
    remote: RemoteTime,
}

impl Stopwatch {
    /// A stopwatch whose first call waits until `due` and is timed from then, however late it
    /// starts. A stall therefore counts against every operation that it delays: there is no
    /// coordinated omission.
    pub(crate) fn due_at(due: Option<Instant>) -> Self {
        Self {
            due,
            ..Self::default()
        }
    }

    /// Makes the call, and adds its time.
    #[inline]
    pub(crate) fn time<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let began = self.due.take().map_or_else(Instant::now, wait_until);
        let result = black_box(call());
        self.elapsed += began.elapsed();
        result
    }

    /// Makes a call to another process, and adds the time that it reports. A late start counts as
    /// it does for any call; the trip there and back does not.
    pub(crate) fn time_remote<T, E>(
        &mut self,
        call: impl FnOnce() -> Result<(T, RemoteTime), E>,
    ) -> Result<T, E> {
        let due = self.due.take().map(wait_until);
        let began = Instant::now();
        let (result, remote) = call()?;

        self.elapsed += remote.taken + due.map_or(Duration::ZERO, |due| began - due);
        self.overhead += began.elapsed().saturating_sub(remote.taken);
        self.remote.add(remote);
        Ok(result)
    }

    /// The time of trips to another process, which is not in [`Self::elapsed`].
    pub(crate) fn overhead(&self) -> Duration {
        self.overhead
    }

    /// The part of [`Self::elapsed`] that another process reported.
    pub(crate) fn remote(&self) -> RemoteTime {
        self.remote
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

fn wait_until(due: Instant) -> Instant {
    let remaining = due.saturating_duration_since(Instant::now());
    std::thread::sleep(remaining.saturating_sub(SPIN));

    while Instant::now() < due {
        spin_loop();
    }
    due
}
