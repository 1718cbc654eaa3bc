//! Nodes and campaigns as tables.

use pqmesh_clock::utc;
use pqmesh_measurement::describe_labels;
use pqmesh_proto::{ClockSkew, v1};
use pqmesh_table::{Output, Table, known};

use crate::store::StoredCampaign;

/// The table `nodes`, with a warning for each node that has stopped measuring, has a copy, or
/// has a wrong clock.
pub fn nodes(nodes: &[v1::Node]) -> Output {
    let rows = nodes
        .iter()
        .map(|node| (node, node.hello.clone().unwrap_or_default()));
    let any_wrong_clock = rows.clone().any(|(_, hello)| wrong_clock(&hello).is_some());
    let any_listening = rows.clone().any(|(_, hello)| !hello.peer_listen.is_empty());

    let table = Table::of("nodes", "Nodes", rows.clone())
        .column("name", |(node, _)| node.name.clone())
        .column("platform", |(_, hello)| hello.platform.clone())
        .column("connected", |(node, _)| node.connected)
        .column("address", |(node, _)| known(&node.address))
        .shown_if(any_listening, "peer_listen", |(_, hello)| {
            known(&hello.peer_listen)
        })
        .shown_if(any_wrong_clock, "clock_skew_s", |(_, hello)| {
            Some(hello.clock_skew_ms? as f64 / 1e3)
        })
        .key("rtt_only", |(_, hello)| hello.rtt_only)
        .column("labels", |(_, hello)| {
            known(&describe_labels(&hello.labels))
        })
        .detail("seen_utc", |(node, _)| utc(node.seen_ms))
        .key("pqmesh_version", |(_, hello)| {
            known(&hello.host.as_ref()?.pqmesh_version)
        })
        .detail("copy_address", |(node, _)| known(&node.copy_address))
        .detail("trouble", |(_, hello)| known(&hello.trouble));

    let mut output = Output::from(table.finish());
    for (node, hello) in rows {
        if node.connected && !hello.trouble.is_empty() {
            output.warn(format!("{}: {}", node.name, hello.trouble));
        }
        if !node.copy_address.is_empty() {
            output.warn(copy_refused(&node.name, &node.copy_address));
        }
        if let Some(skew) = wrong_clock(&hello) {
            let remedy = ClockSkew::REMEDY;
            output.warn(format!("{}: its clock is {skew}; {remedy}", node.name));
        }
    }
    output
}

fn wrong_clock(hello: &v1::Hello) -> Option<ClockSkew> {
    hello
        .clock_skew_ms
        .map(ClockSkew)
        .filter(|skew| skew.is_large())
}

/// What both logs and `nodes` say of a copy.
pub(crate) fn copy_refused(node: &str, address: &str) -> String {
    format!(
        "the agent at {address} runs on a copy of the data directory of node {node:?}, and is \
         refused; there, give it an identity of its own with \
         `pqmesh agent --new-identity --name NAME --join TOKEN`"
    )
}

/// A campaign's state in one word.
pub fn state(campaign: &v1::Campaign) -> String {
    campaign
        .state()
        .as_str_name()
        .trim_start_matches("STATE_")
        .to_lowercase()
}

/// The table `campaign`, a row for each node, with a warning for what an ended campaign lacks.
pub fn campaign(campaign: &v1::Campaign) -> Output {
    let title = format!("Campaign {}: {}", campaign.id, state(campaign));
    let table = Table::of("campaign", title, &campaign.nodes)
        .detail("campaign", |_| campaign.id.clone())
        .detail("state", |_| state(campaign))
        .column("node", |node| node.node.clone())
        .column("steps", |node| node.steps)
        .column("done", |node| node.done)
        .column("reason", |node| known(&node.reason))
        .detail("missing", |node| missing_steps(node));

    let mut output = Output::from(table.finish());
    for node in &campaign.nodes {
        if campaign.ended_ms.is_some()
            && let Some(missing) = missing_steps(node)
        {
            output.warn(format!(
                "{} did not finish, because {}. Missing: {missing}",
                node.node, node.reason
            ));
        }
    }
    output
}

/// The steps that a node has not delivered, in words; `None` if there are none.
fn missing_steps(node: &v1::Progress) -> Option<String> {
    let mut text = node.missing.join("; ");

    let unlisted = node
        .steps
        .saturating_sub(node.done + node.missing.len() as u32);
    if unlisted > 0 {
        text += &format!("; and {unlisted} more");
    }
    known(&text)
}

/// A row of the table `campaigns`.
struct CampaignRow<'a> {
    id: &'a str,
    started_ms: i64,
    /// `None` for a campaign that is known only from its results.
    status: Option<&'a v1::Campaign>,
}

impl CampaignRow<'_> {
    fn sum_over_nodes(&self, count: fn(&v1::Progress) -> u32) -> Option<u32> {
        Some(self.status?.nodes.iter().map(count).sum())
    }
}

/// The table `campaigns`: those of the collector, and those known only from results in the local
/// database. With `local`, it also says how many results of each are there.
pub fn campaigns(remote: &[v1::Campaign], local: Option<&[StoredCampaign]>) -> Table {
    let stored = local.unwrap_or_default();
    let any_excluded = stored.iter().any(|campaign| campaign.excluded);

    Table::of("campaigns", "Campaigns", campaign_rows(remote, stored))
        .column("campaign", |row| row.id.to_owned())
        .column("plan", |row| known(&row.status?.name))
        .column("state", |row| row.status.map_or("stored".into(), state))
        .detail("started_utc", |row| utc(row.started_ms))
        .detail("ended_utc", |row| utc(row.status?.ended_ms?))
        .column("nodes", |row| row.sum_over_nodes(|_| 1))
        .column("steps", |row| row.sum_over_nodes(|node| node.steps))
        .column("done", |row| row.sum_over_nodes(|node| node.done))
        .shown_if(local.is_some(), "results_here", |row| {
            let here = stored.iter().find(|campaign| campaign.id == row.id);
            here.map_or(0, |campaign| campaign.results)
        })
        .shown_if(any_excluded, "excluded", |row| {
            stored
                .iter()
                .any(|campaign| campaign.id == row.id && campaign.excluded)
        })
        .finish()
}

/// Each campaign once, oldest first.
fn campaign_rows<'a>(
    remote: &'a [v1::Campaign],
    stored: &'a [StoredCampaign],
) -> Vec<CampaignRow<'a>> {
    let mut rows = Vec::new();
    for campaign in remote {
        rows.push(CampaignRow {
            id: &campaign.id,
            started_ms: campaign.created_ms,
            status: Some(campaign),
        });
    }
    for campaign in stored {
        if remote.iter().all(|remote| remote.id != campaign.id) {
            rows.push(CampaignRow {
                id: &campaign.id,
                started_ms: campaign.first_ms,
                status: None,
            });
        }
    }

    rows.sort_by_key(|row| row.started_ms);
    rows
}
