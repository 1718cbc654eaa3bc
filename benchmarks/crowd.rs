//! Many agents' connections in one process, for `bench_collector.py`: `crowd TOKEN AGENTS RESULTS`.
//!
//! Each enrols, attends, and then submits its share of the results as a real agent does: three to a
//! batch, and one batch at a time. The program prints the seconds that submitting took.
//!
//! It then waits for a line of input, by which time the collector has been killed. Each agent calls
//! again with a real agent's backoff, sends its last batch again as if the receipt had been lost,
//! and adds a new one. The program prints the seconds that this took, and stays connected until its
//! input closes.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use pqmesh_agent::Node;
use pqmesh_measurement::{
    Algorithm, Body, Distribution, Histogram, Key, Labels, Measurement, Operation, Origin, Record,
    build,
};
use pqmesh_proto::v1::agent_client::AgentClient;
use pqmesh_proto::{Credential, PrivateKey, Token, v1};
use rand::prelude::*;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Streaming;
use tonic::transport::Channel;

const ALGORITHMS: [&str; 3] = ["ML-DSA-44", "ML-DSA-65", "ML-DSA-87"];
/// A batch holds one result for each.
const OPERATIONS: [Operation; 3] = [Operation::Keygen, Operation::Sign, Operation::Verify];
const PLATFORMS: u32 = 10;
const SAMPLES_PER_RESULT: usize = 1000;
const FIRST_WAIT: Duration = Duration::from_millis(250);
const MAX_WAIT: Duration = Duration::from_secs(15);
const MAX_ATTEMPTS: u32 = 30;

struct Agent {
    credential: Credential,
    hello: v1::Hello,
    records: Vec<v1::Record>,
    batches: u32,
}

/// An agent's connection, and the stream that keeps its session open.
struct Session {
    client: AgentClient<Channel>,
    _assignments: Streaming<v1::Assignment>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().filter(|arg| arg != "--bench").collect();
    let [_, token, agents, results] = arguments.as_slice() else {
        eprintln!("run this through `make bench ARGS=collector`");
        return Ok(());
    };
    let token: Token = token.parse()?;
    let agents: u32 = agents.parse()?;
    let results: u32 = results.parse()?;

    let host = pqmesh_agent::host::facts(&Labels::new());
    let mut rng = StdRng::seed_from_u64(1);
    let mut crowd = Vec::new();
    for index in 0..agents {
        let origin = build!(Origin {
            node: format!("node-{index}"),
            platform: format!("platform-{}", index % PLATFORMS),
            host: host.clone(),
            ..Origin::default()
        });
        let key = PrivateKey::generate()?;
        let algorithm = ALGORITHMS[index as usize % ALGORITHMS.len()];

        let agent = Agent {
            credential: Node::default()
                .enrol(&token, Some(&origin.node), key)
                .await?,
            hello: v1::Hello {
                platform: origin.platform.clone(),
                host: Some(host.clone().into()),
                ..v1::Hello::default()
            },
            records: batch_records(origin, algorithm, &mut rng),
            batches: results.div_ceil(OPERATIONS.len() as u32 * agents),
        };
        let session = agent.attend().await?;
        crowd.push((agent, session));
    }

    let submissions = crowd.into_iter().map(|(agent, mut session)| async move {
        agent.submit(&mut session, 0..agent.batches).await?;
        Ok((agent, session))
    });
    let crowd = timed(submissions).await?;
    read_line().await?;

    let _sessions = timed(crowd.into_iter().map(|(agent, _)| agent.reconnect())).await?;
    read_line().await
}

/// Runs all the tasks at once, and prints the seconds that they took.
async fn timed<T: Send + 'static>(
    tasks: impl Iterator<Item = impl Future<Output = Result<T>> + Send + 'static>,
) -> Result<Vec<T>> {
    let began = Instant::now();
    let outcomes = JoinSet::from_iter(tasks).join_all().await;
    println!("{}", began.elapsed().as_secs_f64());
    outcomes.into_iter().collect()
}

async fn read_line() -> Result<()> {
    tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await?;
    Ok(())
}

impl Agent {
    async fn attend(&self) -> Result<Session> {
        let mut client = AgentClient::new(self.credential.connect().await?);
        let hellos = tokio_stream::once(self.hello.clone()).chain(tokio_stream::pending());
        let assignments = client.attend(hellos).await?.into_inner();
        Ok(Session {
            client,
            _assignments: assignments,
        })
    }

    /// Submits a batch for each step, and waits for each receipt before the next batch.
    async fn submit(&self, session: &mut Session, steps: Range<u32>) -> Result<()> {
        let (sender, outgoing) = mpsc::channel(1);
        let call = session.client.submit(ReceiverStream::new(outgoing));
        let mut receipts = call.await?.into_inner();

        for step in steps {
            let batch = v1::Batch {
                campaign: "crowd".into(),
                step,
                records: self.records.clone(),
            };
            sender.send(batch).await?;

            let is_stored = receipts.message().await? == Some(v1::Receipt::default());
            anyhow::ensure!(is_stored, "a batch was not stored");
        }
        Ok(())
    }

    async fn reconnect(self) -> Result<Session> {
        let mut longest_wait = FIRST_WAIT;
        for _ in 1..MAX_ATTEMPTS {
            if let Ok(session) = self.resume().await {
                return Ok(session);
            }
            tokio::time::sleep(longest_wait.mul_f64(rand::random_range(0.5..=1.0))).await;
            longest_wait = MAX_WAIT.min(2 * longest_wait);
        }
        self.resume().await
    }

    async fn resume(&self) -> Result<Session> {
        let mut session = self.attend().await?;
        let steps = self.batches - 1..self.batches + 1;
        self.submit(&mut session, steps).await?;
        Ok(session)
    }
}

fn batch_records(origin: Origin, algorithm: &str, rng: &mut StdRng) -> Vec<v1::Record> {
    let origin = Arc::new(origin);

    let mut records = Vec::new();
    for operation in OPERATIONS {
        let key = Key::new("liboqs", Algorithm::named(algorithm), operation);
        let body = Body::Crypto(Measurement::new(key, random_latency(rng)));
        records.push(Record::new(String::new(), origin.clone(), body).into());
    }
    records
}

/// 50 µs plus an exponential time of the same mean: spread as widely as ML-DSA's signing times.
fn random_latency(rng: &mut StdRng) -> Distribution {
    let samples_ns =
        (0..SAMPLES_PER_RESULT).map(|_| (50_000.0 * (1.0 - rng.random::<f64>().ln())) as u64);
    Distribution::Histogram(Histogram::of(samples_ns).expect("there are samples"))
}
