//! Requests to one thread of the JVM. The other end is Timer.java.
//!
//! A request is its kind, a key's slot and two byte strings. An answer is whether it worked, the
//! nanoseconds that the JCA took, those that its thread waited for a core (negative if unknown),
//! and one byte string. Numbers are big-endian.

use std::io::{self, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use crate::provider::{Fault, Result};
use crate::stopwatch::RemoteTime;

/// Holds the longest signature, so that one read takes a whole answer.
const READ_BUFFER_BYTES: usize = 64 << 10;

/// In the order of `Request` in Timer.java.
#[derive(Clone, Copy)]
pub(super) enum Request {
    /// The JVM's version and flags.
    Describe,
    /// The kernel's name for the thread, as `PROCESS/task/THREAD`.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    Thread,
    /// The milliseconds that the JIT compiler has worked.
    CompileTime,
    /// The JCA provider that has an algorithm; empty if none does.
    Find,
    /// Sets this thread's algorithm.
    Select,
    Keygen,
    Produce,
    Check,
    /// A public key's SubjectPublicKeyInfo.
    Export,
    /// Fills a slot with such a key, which only verifies.
    Import,
}

pub(super) struct Connection {
    socket: BufReader<UnixStream>,
    request: Vec<u8>,
    answer: Vec<u8>,
    #[cfg(target_os = "linux")]
    affinity: Option<affinity::Follower>,
}

impl Connection {
    pub(super) fn new(socket: UnixStream) -> Self {
        #[cfg_attr(not(target_os = "linux"), expect(unused_mut))]
        let mut connection = Self {
            socket: BufReader::with_capacity(READ_BUFFER_BYTES, socket),
            request: Vec::new(),
            answer: Vec::new(),
            #[cfg(target_os = "linux")]
            affinity: None,
        };

        #[cfg(target_os = "linux")]
        if let Ok(thread) = connection.ask(Request::Thread, "") {
            connection.affinity = affinity::Follower::of(connection.socket.get_ref(), &thread);
        }
        connection
    }

    /// A request whose argument and answer are text.
    pub(super) fn ask(&mut self, request: Request, argument: &str) -> Result<String> {
        let (answer, _) = self.call(request, 0, argument.as_bytes(), &[])?;
        Ok(String::from_utf8_lossy(answer).into_owned())
    }

    /// The answer, and the time that the JCA took.
    pub(super) fn call(
        &mut self,
        request: Request,
        slot: u32,
        first: &[u8],
        second: &[u8],
    ) -> Result<(&[u8], RemoteTime)> {
        #[cfg(target_os = "linux")]
        if let Some(affinity) = &mut self.affinity {
            affinity.follow_caller();
        }

        self.request.clear();
        self.request.push(request as u8);
        self.request.extend(slot.to_be_bytes());
        for bytes in [first, second] {
            self.request.extend((bytes.len() as u32).to_be_bytes());
            self.request.extend_from_slice(bytes);
        }

        let (worked, taken) = self.exchange().map_err(|error| {
            Fault::new(
                format!("the JVM crashed or ran out of memory ({error})"),
                "try it with a larger heap in --java-options, or another JDK or provider",
            )
        })?;
        if !worked {
            let exception = String::from_utf8_lossy(&self.answer);
            return Err(Fault::internal(format!("the JVM threw {exception}")));
        }
        Ok((&self.answer, taken))
    }

    fn exchange(&mut self) -> io::Result<(bool, RemoteTime)> {
        self.socket.get_mut().write_all(&self.request)?;

        let [worked] = self.read()?;
        let nanos = u64::from_be_bytes(self.read()?);
        let wait_nanos = i64::from_be_bytes(self.read()?);
        let length = u32::from_be_bytes(self.read()?);
        self.answer.resize(length as usize, 0);
        self.socket.read_exact(&mut self.answer)?;

        let time = RemoteTime {
            taken: Duration::from_nanos(nanos),
            run_queue_wait: u64::try_from(wait_nanos).ok().map(Duration::from_nanos),
        };
        Ok((worked != 0, time))
    }

    fn read<const BYTES: usize>(&mut self) -> io::Result<[u8; BYTES]> {
        let mut bytes = [0; BYTES];
        self.socket.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

#[cfg(target_os = "linux")]
mod affinity {
    use std::os::unix::net::UnixStream;

    use rustix::net::sockopt::socket_peercred;
    use rustix::thread::{CpuSet, Pid, sched_getaffinity, sched_setaffinity};

    /// Keeps a thread of the JVM on the cores of whichever thread calls it. The JVM's compiler and
    /// collector stay free, as they are in a server.
    pub(super) struct Follower {
        thread: Pid,
        cores: CpuSet,
    }

    impl Follower {
        /// `name` is `PROCESS/task/THREAD`. It is `None` for a JVM in another PID namespace, whose
        /// numbers would here mean some other program.
        pub(super) fn of(socket: &UnixStream, name: &str) -> Option<Self> {
            let (process, thread) = name.split_once("/task/")?;
            if socket_peercred(socket).ok()?.pid != Pid::from_raw(process.parse().ok()?)? {
                return None;
            }

            Some(Self {
                thread: Pid::from_raw(thread.parse().ok()?)?,
                cores: CpuSet::new(),
            })
        }

        pub(super) fn follow_caller(&mut self) {
            if let Ok(cores) = sched_getaffinity(None)
                && cores != self.cores
            {
                // Where the system forbids it the thread stays unpinned, as the caller does.
                let _ = sched_setaffinity(Some(self.thread), &cores);
                self.cores = cores;
            }
        }
    }
}
