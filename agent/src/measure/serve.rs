//! The worker's end of the pipe: `pqmesh worker`.
//!
//! Every job has a thread of its own, which writes its answers. The main thread only reads, so it
//! notices the agent's end even while a library hangs.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use pqmesh_measurement::Measurement;
use rustix::process::{Signal, getpid, kill_process};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::benchmark_case::BenchmarkCase;
use super::job::Job;
use super::member::Member;
use super::threads::STACK_BYTES;
use super::worker::{ANSWER_PREFIX, MemberRequest, Request};
use super::{Offer, harness, overhead};
use crate::host::cores;
use crate::provider::{self, Config, Result};

/// Answers the requests on standard input. The process ends when that does.
pub fn serve() -> io::Result<()> {
    let mut lines = io::stdin().lines();
    let config: Config = parse(&lines.next().ok_or(io::ErrorKind::InvalidInput)??)?;
    abort_on_panic();

    let mut members = HashMap::new();
    for line in lines {
        dispatch(parse(&line?)?, config.clone(), &mut members)?;
    }

    // A signal skips the exit handlers of a hung library.
    Ok(kill_process(getpid(), Signal::KILL)?)
}

/// The error does not quote the line, which may hold a PIN.
fn parse<T: DeserializeOwned>(line: &str) -> io::Result<T> {
    serde_json::from_str(line).map_err(|_| io::ErrorKind::InvalidInput.into())
}

/// Hands a request to the thread that will answer it.
fn dispatch(
    request: Request,
    config: Config,
    members: &mut HashMap<usize, Sender<MemberRequest>>,
) -> io::Result<()> {
    match request {
        Request::Measure(job) => spawn(move || answer(&measure(&job, &config))),
        Request::List(name) => spawn(move || answer(&list(&name, &config))),
        Request::Overhead => spawn(|| answer(&overhead::measure())),
        Request::Units(crew) => spawn(move || answer(&crew.start(&config))),
        Request::Join { member, job, core } => {
            let (sender, requests) = mpsc::channel();
            members.insert(member, sender);
            spawn(move || take_part(&job, &config, core, &requests))
        }
        Request::Member(member, request) => {
            let sender = members.get(&member).ok_or(io::ErrorKind::InvalidInput)?;
            Ok(sender.send(request).or(Err(io::ErrorKind::InvalidInput))?)
        }
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().stack_size(STACK_BYTES).spawn(work)?;
    Ok(())
}

fn answer(result: &Result<impl Serialize>) {
    let json = serde_json::to_string(result).expect("an answer is plain data");

    // If nobody reads this, the agent has ended, and the main thread is about to notice.
    let _ = io::stdout().write_all(format!("\n{ANSWER_PREFIX}{json}\n").as_bytes());
}

/// Serves as one member of a rotation, until that is finished or the member fails.
fn take_part(job: &Job, config: &Config, core: Option<usize>, requests: &Receiver<MemberRequest>) {
    let mut member = match join(job, config, core) {
        Ok(member) => member,
        Err(fault) => return answer(&Err::<(), _>(fault)),
    };
    answer(&Ok(member.forecast()));

    for request in requests {
        match request {
            MemberRequest::Turns { round, schedule } => {
                if let Err(fault) = member.take_turns(round, schedule) {
                    // Its keys are given back to the provider before anything else can ask for it.
                    drop(member);
                    return answer(&Err::<(), _>(fault));
                }
                answer(&Ok(()));
            }
            MemberRequest::Finish { rotation, schedule } => {
                return answer(&member.finish(&rotation, schedule));
            }
        }
    }
}

fn join(job: &Job, config: &Config, core: Option<usize>) -> Result<Member> {
    let (case, mut workloads) = BenchmarkCase::open(job, config)?;
    if let Some(core) = core {
        cores::pin(core);
    }
    Member::prepare(job, case, workloads.swap_remove(0))
}

fn measure(job: &Job, config: &Config) -> Result<Vec<Measurement>> {
    let (case, workloads) = BenchmarkCase::open(job, config)?;
    harness::measure(job, &case, workloads)
}

fn list(name: &str, config: &Config) -> Result<Offer> {
    let provider = provider::open(name, config)?;
    let algorithms = provider.algorithms();
    Ok(Offer {
        build: provider.build(),
        builds: algorithms.iter().map(|it| provider.build_of(it)).collect(),
        algorithms,
    })
}

/// The agent, and other threads, would wait for ever for one that panicked.
fn abort_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
}
