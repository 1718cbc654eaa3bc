//! Measures this machine with a collector and an agent in one process, joined over loopback.

use std::time::Duration;

use anyhow::bail;
use pqmesh_agent::{Agent, Node, Spool};
use pqmesh_collector::Collector;
use pqmesh_collector::store::{Filter, Store};
use pqmesh_measurement::build;
use pqmesh_profile::Dataset;
use pqmesh_proto::{PrivateKey, v1};
use pqmesh_report::measurements;
use pqmesh_table::Output;
use tokio_util::sync::CancellationToken;

use crate::data::DataDir;
use crate::operator::Operator;
use crate::providers::ProviderArgs;
use crate::{interrupt, label, runtime, watch};

const CONNECT_POLL_INTERVAL: Duration = Duration::from_millis(5);

/// How this machine is named, and what it measures with.
#[derive(clap::Args)]
#[command(next_help_heading = "This machine")]
pub(crate) struct LocalArgs {
    /// The name under which its results are kept [default: from its instance type, CPU and cores]
    #[arg(long, value_name = "NAME")]
    platform: Option<String>,
    /// A label for its results; may be repeated
    #[arg(long = "label", value_name = "KEY=VALUE", value_parser = label::parse)]
    labels: Vec<(String, String)>,
    #[command(flatten)]
    pub(crate) providers: ProviderArgs,
}

/// What one campaign on this machine stored.
pub(crate) struct Measured {
    /// The campaign's id.
    pub(crate) campaign: String,
    pub(crate) dataset: Dataset,
    /// Whether the plan's precision was reached; empty if it asks for none.
    pub(crate) precision: Output,
}

impl LocalArgs {
    /// Runs the plan. After Ctrl-C every finished measurement is stored, and this fails.
    pub(crate) fn measure(self, plan: v1::Plan, data: &DataDir) -> anyhow::Result<Measured> {
        let providers = self.providers.settings()?;
        let node = self.into_node();
        let interrupted = interrupt::token();
        let store = data.store()?;
        let spool = Spool::open(&data.path().join("local-spool"), Spool::DEFAULT_LIMIT_BYTES)?;
        let runtime = runtime::background()?;

        // Ctrl-C stops only the agent, so that the collector can still store what it delivers.
        let stop_agent = interrupted.child_token();
        let stop_collector = CancellationToken::new();

        let (collector, operator_credential) =
            runtime.block_on(async { Collector::private(data.path()) })?;
        let collector_task = runtime.spawn(collector.serve(stop_collector.clone()));
        let operator = Operator::connect_once(&operator_credential)?;

        let token = operator.token_for(1)?.parse()?;
        let credential = runtime.block_on(node.enrol(&token, None, PrivateKey::generate()?))?;
        let agent = Agent::new(credential, node, providers, spool);
        let agent_task = runtime.spawn(agent.run(stop_agent.clone()));

        let campaign = run_campaign(&operator, plan, || agent_task.is_finished())?;

        stop_agent.cancel();
        runtime.block_on(agent_task)??;
        stop_collector.cancel();
        runtime.block_on(collector_task)??;

        read_results(&store, campaign, interrupted.is_cancelled())
    }

    fn into_node(self) -> Node {
        let mut node = Node::default();
        node.labels = self.labels.into_iter().collect();
        if let Some(platform) = self.platform {
            node.labels.insert("platform".into(), platform);
        }
        node
    }
}

/// Starts a campaign, and follows it until it ends or the agent does.
fn run_campaign(
    operator: &Operator,
    plan: v1::Plan,
    agent_stopped: impl Fn() -> bool,
) -> anyhow::Result<v1::Campaign> {
    // Without this wait the progress bar would begin by saying that the node is not connected.
    while !agent_stopped() && !operator.nodes()?.iter().any(|node| node.connected) {
        std::thread::sleep(CONNECT_POLL_INTERVAL);
    }

    let campaign = operator.start_campaign(plan)?;
    watch::follow(operator, campaign, agent_stopped)
}

/// The results of a complete campaign. For any other, the error says how many were kept.
fn read_results(
    store: &Store,
    campaign: v1::Campaign,
    interrupted: bool,
) -> anyhow::Result<Measured> {
    // The store lists only campaigns that have results.
    let stored_campaigns = store.stored_campaigns()?;
    let stored = stored_campaigns
        .iter()
        .find(|stored| stored.id == campaign.id);
    let kept = stored.map_or(0, |stored| stored.results);

    if campaign.state() != v1::campaign::State::Complete {
        let reason = if interrupted {
            "interrupted"
        } else {
            campaign.nodes.first().map_or("", |node| &node.reason)
        };
        bail!(
            "{reason}; the {kept} finished results are kept, and `pqmesh table crypto` shows them"
        );
    }

    let filter = build!(Filter {
        campaigns: vec![campaign.id.clone()],
        ..Filter::default()
    });
    let dataset = match stored {
        Some(_) => store.collect(&filter)?,
        None => Dataset::default(),
    };
    let precision = match campaign.precision_percent {
        Some(percent) => measurements::precision(&dataset, percent),
        None => Output::default(),
    };
    Ok(Measured {
        precision,
        campaign: campaign.id,
        dataset,
    })
}
