//! A whole fleet on this machine: a private collector, and agents that are processes of their own.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, bail};
use pqmesh_collector::Collector;
use pqmesh_simulator::rehearsal::Candidate;
use tempfile::TempDir;
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::data::DataDir;
use crate::operator::Operator;
use crate::providers::ProviderArgs;
use crate::runtime;

const CONNECT_POLL_INTERVAL: Duration = Duration::from_millis(10);
const MAX_COLLECTOR_SHUTDOWN: Duration = Duration::from_secs(2);

/// Its results go to the data directory. All of it ends when this is dropped, or with this process.
pub(crate) struct LocalFleet {
    agents: Vec<Child>,
    stop_collector: CancellationToken,
    serving: JoinHandle<Result<(), pqmesh_collector::Error>>,
    runtime: Runtime,
    /// Has each agent's data directory and log.
    folder: TempDir,
}

impl LocalFleet {
    /// Starts an agent for each of these nodes, and waits until all are connected.
    pub(crate) fn start(
        nodes: &[Candidate],
        providers: &ProviderArgs,
        data: &DataDir,
    ) -> anyhow::Result<(Self, Operator)> {
        let directory = data.create()?;
        let runtime = runtime::background()?;
        let stop_collector = CancellationToken::new();
        let (collector, credential) = runtime.block_on(async { Collector::private(directory) })?;
        let serving = runtime.spawn(collector.serve(stop_collector.clone()));

        let mut fleet = Self {
            agents: Vec::new(),
            stop_collector,
            serving,
            runtime,
            folder: TempDir::new().context("cannot create a temporary folder")?,
        };
        let operator = Operator::connect_once(&credential)?;
        let token = operator.token_for(nodes.len() as u32)?;
        for node in nodes {
            let directory = fleet.folder.path().join(fleet.agents.len().to_string());
            let agent = start_agent(&node.name, &directory, &token, providers);
            fleet.agents.push(agent.context("cannot start an agent")?);
        }

        while operator.nodes()?.iter().filter(|it| it.connected).count() < nodes.len() {
            fleet.check_agents()?;
            std::thread::sleep(CONNECT_POLL_INTERVAL);
        }
        Ok((fleet, operator))
    }

    /// Fails with the last words of an agent that has ended.
    fn check_agents(&mut self) -> anyhow::Result<()> {
        for (index, agent) in self.agents.iter_mut().enumerate() {
            if agent.try_wait()?.is_some() {
                let log = fs::read_to_string(self.folder.path().join(format!("{index}.log")))?;
                bail!(
                    "an agent did not start: {}",
                    log.lines().last().unwrap_or_default()
                );
            }
        }
        Ok(())
    }
}

fn start_agent(
    name: &str,
    directory: &Path,
    token: &str,
    providers: &ProviderArgs,
) -> std::io::Result<Child> {
    Command::new(std::env::current_exe()?)
        .args(["agent", "--until-input-ends", "--peer-listen=127.0.0.1:0"])
        .arg(format!("--name={name}"))
        .env("PQMESH_DIR", directory)
        .env("PQMESH_JOIN", token)
        .envs(providers.variables())
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(File::create(directory.with_extension("log"))?)
        // The terminal's Ctrl-C reaches only this process, which then stops the rehearsal.
        .process_group(0)
        .spawn()
}

impl Drop for LocalFleet {
    fn drop(&mut self) {
        for agent in &mut self.agents {
            let _ = agent.kill();
            let _ = agent.wait();
        }

        // A task that touches a timer while its runtime shuts down panics, so let them end first.
        self.stop_collector.cancel();
        let ended = async { timeout(MAX_COLLECTOR_SHUTDOWN, &mut self.serving).await };
        let _ = self.runtime.block_on(ended);
    }
}
