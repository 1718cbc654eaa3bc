//! Waits that end within some microseconds. Tokio's own are rounded up to a millisecond.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio::sync::oneshot;
use tokio::task::JoinSet;

use self::alarm::Alarm;
use crate::provider::{Fault, Result, lock};

/// Any number of waits on one alarm.
pub(super) struct Timers {
    shared: Arc<Shared>,
    _waker: JoinSet<io::Result<()>>,
}

struct Shared {
    alarm: Alarm,
    waiting: Mutex<BTreeMap<Instant, Vec<oneshot::Sender<()>>>>,
}

impl Timers {
    pub(super) fn start() -> Result<Self> {
        let alarm = Alarm::new().map_err(|error| {
            let reason = format!("cannot make a timer: {error}");
            Fault::new(reason, "check the node's limit on open files")
        })?;
        let shared = Arc::new(Shared {
            alarm,
            waiting: Mutex::default(),
        });

        Ok(Self {
            _waker: JoinSet::from_iter([wake(shared.clone())]),
            shared,
        })
    }

    /// Returns at `due`, or at once if that has passed.
    pub(super) async fn until(&self, due: Instant) {
        if due <= Instant::now() {
            return;
        }

        let (sender, woken) = oneshot::channel();
        {
            let mut waiting = lock(&self.shared.waiting);
            if waiting.keys().next().is_none_or(|&first| due < first) {
                self.shared.alarm.set(due);
            }
            waiting.entry(due).or_default().push(sender);
        }
        let _ = woken.await;
    }
}

async fn wake(shared: Arc<Shared>) -> io::Result<()> {
    loop {
        shared.alarm.ring().await?;

        let mut waiting = lock(&shared.waiting);
        while let Some(first) = waiting.first_entry() {
            if *first.key() > Instant::now() {
                shared.alarm.set(*first.key());
                break;
            }
            for sender in first.remove() {
                let _ = sender.send(());
            }
        }
    }
}

#[cfg(target_os = "linux")]
mod alarm {
    use std::io;
    use std::os::fd::OwnedFd;
    use std::time::{Duration, Instant};

    use rustix::time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
        timerfd_settime,
    };
    use tokio::io::unix::AsyncFd;

    pub(super) struct Alarm(AsyncFd<OwnedFd>);

    impl Alarm {
        #[allow(unsafe_code)]
        pub(super) fn new() -> io::Result<Self> {
            let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
            let timer = timerfd_create(TimerfdClockId::Monotonic, flags)?;
            // SAFETY: it takes the descriptor's only owner, so nothing can close or replace that.
            Ok(Self(unsafe { AsyncFd::register(timer) }?))
        }

        pub(super) fn set(&self, due: Instant) {
            // A time of zero would turn it off.
            let delay = due.saturating_duration_since(Instant::now()) + Duration::from_nanos(1);
            let once = Itimerspec {
                it_interval: Timespec::default(),
                it_value: delay
                    .try_into()
                    .expect("a wait is far shorter than the limit"),
            };
            timerfd_settime(&self.0, TimerfdTimerFlags::empty(), &once).expect("it is a timer");
        }

        /// Each expiry is a new event, so the count of them need not be read.
        pub(super) async fn ring(&self) -> io::Result<()> {
            self.0.readable().await?.clear_ready();
            Ok(())
        }
    }
}

/// Elsewhere it rings on each of Tokio's ticks. The calibration measures what that costs.
#[cfg(not(target_os = "linux"))]
mod alarm {
    use std::io;
    use std::time::{Duration, Instant};

    pub(super) struct Alarm;

    impl Alarm {
        pub(super) fn new() -> io::Result<Self> {
            Ok(Self)
        }

        pub(super) fn set(&self, _due: Instant) {}

        pub(super) async fn ring(&self) -> io::Result<()> {
            tokio::time::sleep(Duration::from_micros(1)).await;
            Ok(())
        }
    }
}
