//! What a running collector keeps in memory: which nodes are connected, and which campaigns are
//! open.

mod node;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::net::IpAddr;
use std::time::Instant;

use jiff::Timestamp;
use pqmesh_clock::now_ms;
use pqmesh_measurement::Error as Refusal;
use pqmesh_proto::{random, v1};
use tokio::sync::watch;

use self::node::{Node, Session, presence};
use crate::campaign::{Campaign, Ending, NodeWork, Phase, UnfinishedNode};
use crate::store::{Error, Store, find_id};
use crate::{plan, schedule};

const MAX_OPEN_CAMPAIGNS: usize = 100;

/// The enrolled nodes and the open campaigns.
pub(crate) struct Fleet {
    /// Holds tokens, members and campaigns.
    pub(crate) registry: Store,
    /// Holds what was delivered. It is the same database, unless the collector is a private one.
    results: Store,
    /// By name.
    nodes: BTreeMap<String, Node>,
    /// Oldest first.
    open_campaigns: Vec<Campaign>,
    last_session_id: u64,
    /// The nodes whose latest hello is not in the registry yet.
    unsaved: BTreeSet<String>,
    /// How many nodes have been revoked since the start. Each changes who may be a peer.
    revocations: u64,
}

/// What becomes of an agent that asks for a session.
pub(crate) enum Admission {
    /// It has the session of that id, with its assignments.
    Opened(u64, watch::Receiver<v1::Assignment>),
    /// The node's session of that id is still open, and has been asked for a sign of life.
    Challenged(u64),
    /// Another data directory has gone on as this node.
    Copy,
    Revoked,
}

impl Fleet {
    /// Resumes with the nodes and the open campaigns of the registry.
    pub(crate) fn load(registry: Store, results: Store) -> Result<Self, Error> {
        let mut open_campaigns = Vec::new();
        for id in registry.open_campaign_ids()? {
            open_campaigns.push(registry.campaign(&id, &results)?);
        }

        let mut fleet = Self {
            registry,
            results,
            nodes: BTreeMap::new(),
            open_campaigns,
            last_session_id: 0,
            unsaved: BTreeSet::new(),
            revocations: 0,
        };
        for node in fleet.registry.nodes()? {
            fleet.add_node(node);
        }
        Ok(fleet)
    }

    /// Adds a node, unless there is one of that name.
    pub(crate) fn add_node(&mut self, facts: v1::Node) {
        self.nodes.entry(facts.name.clone()).or_insert(Node {
            facts,
            session: None,
            disconnected_at: Instant::now(),
        });
    }

    /// Forgets a node that was revoked.
    pub(crate) fn remove_node(&mut self, name: &str) {
        self.nodes.remove(name);
        self.revocations += 1;
        self.send_assignments();
    }

    /// The enrolled nodes, by name.
    pub(crate) fn nodes(&self) -> Vec<v1::Node> {
        self.nodes
            .values()
            .map(|node| v1::Node {
                connected: node.session.is_some(),
                ..node.facts.clone()
            })
            .collect()
    }

    /// Notes what a node says of itself. The next [`Self::supervise`] stores it, so that a fleet
    /// which connects at once shares a few commits.
    pub(crate) fn update_node(&mut self, mut facts: v1::Node) {
        if let Some(node) = self.nodes.get_mut(&facts.name) {
            self.unsaved.insert(facts.name.clone());
            facts.copy_address = std::mem::take(&mut node.facts.copy_address);
            node.facts = facts;
        }
    }

    /// Opens a session for the agent at `from`, unless another has the node's place. `challenged`
    /// is the session that this agent already waits for.
    pub(crate) fn admit(
        &mut self,
        facts: &v1::Node,
        from: IpAddr,
        challenged: Option<u64>,
    ) -> Admission {
        let name = &facts.name;
        let Some(node) = self.nodes.get_mut(name) else {
            return Admission::Revoked;
        };

        // An agent of version 0.1 has no lineage, and answers no challenge.
        if let Some(known) = lineage(&node.facts) {
            if lineage(facts).is_some_and(|own| !own.continues(known)) {
                node.facts.copy_address = from.to_string();
                return Admission::Copy;
            }
            if let Some(session) = &node.session {
                if challenged != Some(session.id) {
                    session.challenge();
                }
                return Admission::Challenged(session.id);
            }
        }

        self.last_session_id += 1;
        let (session, assignments) = Session::open(self.last_session_id);
        node.session = Some(session);
        self.update_node(facts.clone());
        self.send_assignment(&self.nodes[name]);
        Admission::Opened(self.last_session_id, assignments)
    }

    /// Closes a node's session, unless a newer one has replaced it.
    pub(crate) fn close_session(&mut self, name: &str, id: u64) {
        if let Some(node) = self.nodes.get_mut(name)
            && node
                .session
                .as_ref()
                .is_some_and(|session| session.id == id)
        {
            node.session = None;
            node.disconnected_at = Instant::now();
            node.facts.seen_ms = now_ms();
        }
    }

    /// Notes that a step is in the database.
    pub(crate) fn finish_step(&mut self, campaign_id: &str, node: &str, step: u32) {
        let campaign = self
            .open_campaigns
            .iter_mut()
            .find(|open| open.id == campaign_id);
        if let Some(work) = campaign.and_then(|campaign| campaign.work.get_mut(node)) {
            work.finish(step);
        }
    }

    /// Opens a campaign. It runs as soon as no earlier one has any of its nodes.
    pub(crate) fn start_campaign(&mut self, plan: v1::Plan) -> Result<v1::Campaign, Error> {
        if self.open_campaigns.len() >= MAX_OPEN_CAMPAIGNS {
            let cause =
                format!("{MAX_OPEN_CAMPAIGNS} campaigns are open already; wait, or cancel some");
            return Err(Refusal::Invalid(cause).into());
        }

        let plan = plan::complete(plan).map_err(Refusal::from)?;
        let work = schedule::steps(&plan, &self.nodes())?
            .into_iter()
            .map(|(node, steps)| (node, NodeWork::new(steps)))
            .collect();
        let created = Timestamp::now();
        let id = new_campaign_id(created);
        let campaign = Campaign::new(id.clone(), created.as_millisecond(), plan, work);

        self.registry.add_campaign(&campaign)?;
        tracing::info!("campaign {id} is open, for {} nodes", campaign.work.len());
        self.open_campaigns.push(campaign);

        self.supervise();
        self.find_campaign(&id)
    }

    /// Cancels the campaign if it is open. `name` is as for [`Self::find_campaign`].
    pub(crate) fn cancel_campaign(&mut self, name: &str) -> Result<v1::Campaign, Error> {
        let id = self.find_campaign(name)?.id;

        if self.open_campaigns.iter().any(|open| open.id == id) {
            let ending = Ending {
                time_ms: now_ms(),
                cancelled: true,
            };
            self.registry.end_campaign(&id, ending, &[])?;
            self.open_campaigns.retain(|open| open.id != id);
            self.supervise();
        }
        self.find_campaign(&id)
    }

    /// The status of the campaign that `name` stands for: an id, its beginning, or `latest`.
    pub(crate) fn find_campaign(&self, name: &str) -> Result<v1::Campaign, Error> {
        let ids = self.registry.campaign_ids()?;
        self.campaign_status(find_id("campaign", name, &ids)?)
    }

    /// The status of the campaign with exactly that id, open or not.
    pub(crate) fn campaign_status(&self, id: &str) -> Result<v1::Campaign, Error> {
        let campaign = match self.open_campaigns.iter().find(|open| open.id == id) {
            Some(open) => open,
            None => &self.registry.campaign(id, &self.results)?,
        };
        Ok(campaign.status(|node| presence(&self.nodes, node)))
    }

    /// Starts, advances and ends campaigns, and tells each node whose work that changes.
    pub(crate) fn supervise(&mut self) {
        self.save_nodes();
        self.advance_campaigns();
        self.send_assignments();
    }

    /// A full disk must not shut nodes out, so a failure is only logged.
    fn save_nodes(&mut self) {
        let names = std::mem::take(&mut self.unsaved);
        let nodes = names.iter().filter_map(|name| self.nodes.get(name));
        if !names.is_empty()
            && let Err(error) = self.registry.update_nodes(nodes.map(|node| &node.facts))
        {
            tracing::warn!("cannot note the state of {} nodes: {error}", names.len());
        }
    }

    fn advance_campaigns(&mut self) {
        // A node works for one campaign at a time: the oldest open one that has it.
        let mut busy_nodes = HashSet::new();

        self.open_campaigns.retain_mut(|campaign| {
            if campaign.work.keys().all(|node| !busy_nodes.contains(node)) {
                campaign.advance();
            }
            if campaign.needs_timetable() {
                start_timetable(&self.registry, campaign);
            }

            // While the ending cannot be stored, the campaign stays open and this is tried again.
            if let Some(unfinished) = campaign.unfinished_nodes(|node| presence(&self.nodes, node))
                && end_campaign(&mut self.registry, &campaign.id, &unfinished).is_ok()
            {
                return false;
            }

            busy_nodes.extend(campaign.work.keys().cloned());
            true
        });
    }

    fn send_assignments(&self) {
        for node in self.nodes.values() {
            self.send_assignment(node);
        }
    }

    /// Tells a connected node its work, if that has changed.
    fn send_assignment(&self, node: &Node) {
        let Some(session) = &node.session else {
            return;
        };
        let name = &node.facts.name;
        let mut campaigns = self.open_campaigns.iter();
        let running = campaigns
            .find(|campaign| campaign.phase() != Phase::Queued && campaign.work.contains_key(name));

        session.assign(running, self.revocations, |campaign| {
            let mut assignment = campaign.assignment(name);
            for peer in campaign.peers_of(name) {
                if let Some(node) = self.nodes.get(peer) {
                    let key = node.facts.key_sha256.clone();
                    assignment.peers.insert(peer.clone(), key);
                }
            }
            assignment
        });
    }
}

fn lineage(node: &v1::Node) -> Option<&v1::Lineage> {
    node.hello.as_ref()?.lineage.as_ref()
}

/// The UTC time and three random bytes, such as `20260301-093000-4be01f`.
fn new_campaign_id(created: Timestamp) -> String {
    let time = created.strftime("%Y%m%d-%H%M%S");
    format!("{time}-{}", hex::encode(random::<3>()))
}

/// Spreads a campaign's runs from now on. If that cannot be stored, a restart of the collector only
/// delays the runs that are left.
fn start_timetable(registry: &Store, campaign: &mut Campaign) {
    let now = now_ms();
    campaign.spread_from_ms = Some(now);

    if let Err(error) = registry.start_timetable(&campaign.id, now) {
        tracing::warn!("cannot note when campaign {} began: {error}", campaign.id);
    }
}

/// Stores that a campaign has run to its end.
fn end_campaign(
    registry: &mut Store,
    id: &str,
    unfinished: &[UnfinishedNode],
) -> Result<(), Error> {
    let ending = Ending {
        time_ms: now_ms(),
        cancelled: false,
    };
    registry.end_campaign(id, ending, unfinished)?;

    tracing::info!(
        "campaign {id} has ended, with {} nodes unfinished",
        unfinished.len()
    );
    Ok(())
}
