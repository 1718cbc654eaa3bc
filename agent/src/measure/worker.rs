//! The agent's end of the pipe to a worker process.
//!
//! The agent writes a line with the node's configuration, and then a line for each request. The
//! worker answers each with a line before it gets the next.

use std::io;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Split};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

use super::job::Job;
use super::member::Schedule;
use super::settings::PIN_VARIABLE;
use super::unit::Crew;
use crate::provider::{Config, Fault, Result};

/// How long a worker may take beyond its budgets.
pub(super) const GRACE: Duration = Duration::from_secs(60);
/// Begins the line of an answer. A vendor's library may write other lines.
pub(super) const ANSWER_PREFIX: &str = "pqmesh-answer ";
/// How long to wait for a killed worker. One that is stuck in a driver outlives the signal.
const EXIT_TIMEOUT: Duration = Duration::from_secs(5);

/// What a worker is asked to do.
#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// Time a job that takes no turns.
    Measure(Job),
    /// Prepare a job to take turns on that core, as the member of that number.
    Join {
        member: usize,
        job: Job,
        core: Option<usize>,
    },
    /// Pass this on to the member of that number.
    Member(usize, MemberRequest),
    /// List the algorithms of the provider of that name.
    List(String),
    /// Time an operation that does nothing.
    Overhead,
    /// Serve as the signing units of a rehearsal.
    Units(Crew),
}

/// What a member of a rotation is asked to do.
#[derive(Serialize, Deserialize)]
pub(super) enum MemberRequest {
    /// Take the turns of one round.
    Turns { round: u32, schedule: Schedule },
    /// Give the results, under the rotation's id, and end.
    Finish {
        rotation: String,
        schedule: Schedule,
    },
}

/// A worker process, which is killed when this is dropped.
pub(super) struct Worker {
    process: Child,
    input: ChildStdin,
    output: Split<BufReader<ChildStdout>>,
    /// How it crashed or hung, once it has.
    death: Option<Fault>,
}

/// The answer of a new worker, which then ends.
pub(super) async fn ask_once<T: DeserializeOwned>(request: &Request, config: &Config) -> Result<T> {
    let mut worker = Worker::start(config).await?;
    let answer = worker.ask(request, GRACE).await;
    worker.end().await;
    answer
}

impl Worker {
    pub(super) async fn start(config: &Config) -> Result<Self> {
        let mut worker = Self::spawn().map_err(process_fault)?;
        worker.send(config).await.map_err(process_fault)?;
        Ok(worker)
    }

    fn spawn() -> io::Result<Self> {
        let mut process = Command::new(this_program())
            .arg("worker")
            .env_remove(PIN_VARIABLE)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            // In a process group of its own, the terminal's Ctrl-C does not reach it.
            .process_group(0)
            .kill_on_drop(true)
            .spawn()?;

        let input = process.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let output = process.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok(Self {
            process,
            input,
            output: BufReader::new(output).split(b'\n'),
            death: None,
        })
    }

    pub(super) fn process_id(&self) -> Option<u32> {
        self.process.id()
    }

    pub(super) fn is_alive(&self) -> bool {
        self.death.is_none()
    }

    /// The worker's answer. One that gives none within `timeout` is killed, and every later request
    /// fails as this one did.
    pub(super) async fn ask<T: DeserializeOwned>(
        &mut self,
        request: &Request,
        timeout: Duration,
    ) -> Result<T> {
        if let Some(death) = &self.death {
            return Err(death.clone());
        }

        let death = match tokio::time::timeout(timeout, self.exchange(request)).await {
            Ok(Ok(answer)) => return answer,
            Ok(Err(death)) => death,
            Err(_elapsed) => Fault::internal(format!(
                "the provider hung, and was stopped after {} s",
                timeout.as_secs()
            )),
        };
        self.end().await;
        Err(self.death.insert(death).clone())
    }

    pub(super) async fn end(&mut self) {
        let _ = self.process.start_kill();
        let _ = tokio::time::timeout(EXIT_TIMEOUT, self.process.wait()).await;
    }

    /// The outer fault is the worker's end, the inner one its answer.
    async fn exchange<T: DeserializeOwned>(&mut self, request: &Request) -> Result<Result<T>> {
        // A worker that has died since its last answer is reported by its exit status, below.
        if let Err(error) = self.send(request).await
            && error.kind() != io::ErrorKind::BrokenPipe
        {
            return Err(process_fault(error));
        }

        while let Some(line) = self.output.next_segment().await.map_err(process_fault)? {
            if let Some(answer) = line.strip_prefix(ANSWER_PREFIX.as_bytes()) {
                return serde_json::from_slice(answer).map_err(|error| process_fault(error.into()));
            }
        }

        let status = self.process.wait().await.map_err(process_fault)?;
        let reason = format!("the provider crashed its worker process ({status})");
        Err(Fault::internal(reason))
    }

    async fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        let line = serde_json::to_string(message)? + "\n";
        self.input.write_all(line.as_bytes()).await
    }
}

/// The running program, even if an upgrade has replaced its file.
fn this_program() -> PathBuf {
    match std::env::current_exe() {
        Ok(path) if path.exists() => path,
        _ => "/proc/self/exe".into(),
    }
}

fn process_fault(error: io::Error) -> Fault {
    Fault::new(
        format!("cannot run a worker process: {error}"),
        "check the node's limits on processes and memory",
    )
}
