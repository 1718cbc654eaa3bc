//! One campaign: what each node has still to do, and how long that is worth waiting for.

mod node_work;
mod timetable;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use pqmesh_clock::{now_ms, utc};
use pqmesh_proto::v1::campaign::State;
use pqmesh_proto::v1::{self, Step};

pub(crate) use self::node_work::NodeWork;
use self::node_work::is_ping;
use self::timetable::Timetable;

/// How long past their expected time one node's pings can keep the others from their cryptography.
const MESH_GRACE: Duration = Duration::from_secs(5);
/// How many of a node's missing steps a status names.
const MAX_MISSING_LISTED: usize = 5;

/// One run of a plan on a set of nodes.
pub(crate) struct Campaign {
    pub(crate) id: String,
    pub(crate) created_ms: i64,
    pub(crate) plan: v1::Plan,
    /// By node name.
    pub(crate) work: BTreeMap<String, NodeWork>,
    /// `None` while the campaign is open.
    pub(crate) ending: Option<Ending>,
    /// When the first run fell due, in Unix milliseconds, if the runs are spread over time.
    pub(crate) spread_from_ms: Option<i64>,
    /// By node: those that it dials, and those that dial it.
    peers: BTreeMap<String, BTreeSet<String>>,
    phase: Phase,
    phase_began: Instant,
}

/// When and how a campaign ended.
#[derive(Clone, Copy)]
pub(crate) struct Ending {
    pub(crate) time_ms: i64,
    pub(crate) cancelled: bool,
}

/// All nodes ping before any times cryptography, so that neither kind of result disturbs the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// An earlier campaign still has some of the nodes.
    Queued,
    /// The nodes ping each other.
    Mesh,
    /// The nodes time cryptography.
    Crypto,
}

/// Whether a node is connected to the collector.
#[derive(Clone, Copy)]
pub(crate) enum Presence<'a> {
    Connected {
        /// Why the node has stopped measuring; empty if it has not.
        trouble: &'a str,
    },
    DisconnectedSince(Instant),
    Revoked,
}

/// A node that a campaign has stopped waiting for.
pub(crate) struct UnfinishedNode {
    pub(crate) node: String,
    pub(crate) reason: String,
}

impl Campaign {
    /// A campaign that is queued.
    pub(crate) fn new(
        id: String,
        created_ms: i64,
        plan: v1::Plan,
        work: BTreeMap<String, NodeWork>,
    ) -> Self {
        Self {
            id,
            created_ms,
            plan,
            peers: peers(&work),
            work,
            ending: None,
            spread_from_ms: None,
            phase: Phase::Queued,
            phase_began: Instant::now(),
        }
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether the runs are to be spread over time from now on, and have no timetable yet.
    pub(crate) fn needs_timetable(&self) -> bool {
        let is_spread = self
            .plan
            .crypto
            .as_ref()
            .is_some_and(|plan| plan.spread_s() > 0);
        is_spread && self.phase == Phase::Crypto && self.spread_from_ms.is_none()
    }

    fn timetable(&self) -> Option<Timetable> {
        Timetable::new(self.plan.crypto.as_ref()?, self.spread_from_ms?)
    }

    /// How many runs have fallen due, if they are spread over time.
    pub(crate) fn runs_due(&self) -> Option<u32> {
        Some(self.timetable()?.runs_due(now_ms()))
    }

    /// When `step` falls due, in Unix milliseconds, if it has a set time.
    fn due_ms(&self, step: &Step) -> Option<i64> {
        self.timetable()?.due_ms(step)
    }

    /// When `step` falls due, if that is still to come.
    fn held_until_ms(&self, step: &Step) -> Option<i64> {
        self.due_ms(step).filter(|&due_ms| due_ms > now_ms())
    }

    /// Moves on as far as the nodes have got. Call it only once no earlier campaign needs them.
    pub(crate) fn advance(&mut self) {
        if self.phase == Phase::Queued {
            self.begin(Phase::Mesh);
            for work in self.work.values_mut() {
                work.last_progress = self.phase_began;
            }
        }

        if self.phase == Phase::Mesh && self.mesh_is_over() {
            self.begin(Phase::Crypto);
        }
    }

    fn begin(&mut self, phase: Phase) {
        self.phase = phase;
        self.phase_began = Instant::now();
    }

    fn mesh_is_over(&self) -> bool {
        let elapsed = self.phase_began.elapsed();
        let awaiting_pings = self
            .work
            .values()
            .any(|work| work.is_pinging() && elapsed < work.max_ping_duration() + MESH_GRACE);

        // Cryptography that is done shows that the mesh was over before the collector restarted.
        !awaiting_pings || self.work.values().any(NodeWork::has_timed_crypto)
    }

    /// What a node may do now.
    pub(crate) fn assignment(&self, node: &str) -> v1::Assignment {
        let steps = self.work[node]
            .pending_steps()
            .filter(|step| self.phase == Phase::Crypto || is_ping(step))
            .take_while(|step| self.held_until_ms(step).is_none());
        v1::Assignment {
            campaign: self.id.clone(),
            steps: steps.cloned().collect(),
            ..v1::Assignment::default()
        }
    }

    /// The nodes with which a node has connections in this campaign.
    pub(crate) fn peers_of(&self, node: &str) -> impl Iterator<Item = &String> {
        self.peers.get(node).into_iter().flatten()
    }

    /// The nodes that have not finished, or `None` while any node is still worth waiting for.
    pub(crate) fn unfinished_nodes<'a>(
        &self,
        presence: impl Fn(&str) -> Presence<'a>,
    ) -> Option<Vec<UnfinishedNode>> {
        if self.phase != Phase::Crypto {
            return None;
        }

        let mut unfinished = Vec::new();
        for (node, work) in &self.work {
            if let Some(next) = work.next_step() {
                let reason = self.reason_to_give_up(work, next, presence(node))?;
                unfinished.push(UnfinishedNode {
                    node: node.clone(),
                    reason,
                });
            }
        }
        Some(unfinished)
    }

    /// Why to stop waiting for a node's `next` step; `None` to go on waiting.
    fn reason_to_give_up(
        &self,
        work: &NodeWork,
        next: &Step,
        presence: Presence,
    ) -> Option<String> {
        let timeout = Duration::from_secs(self.plan.patience_s().into());

        // A node that still has pings to do was not held back by the others.
        let idle_since = if is_ping(next) {
            work.last_progress
        } else {
            work.last_progress.max(self.phase_began)
        };
        let mut idle = idle_since.elapsed();
        if let Some(due_ms) = self.due_ms(next) {
            let overdue_ms = now_ms().saturating_sub(due_ms).max(0);
            idle = idle.min(Duration::from_millis(overdue_ms.cast_unsigned()));
        }

        match presence {
            Presence::Revoked => Some("it was revoked".to_owned()),
            Presence::DisconnectedSince(since) if since.elapsed().min(idle) > timeout => Some(
                format!("it was not connected for over {} s", timeout.as_secs()),
            ),
            Presence::Connected { trouble } if !trouble.is_empty() && idle > timeout => {
                Some(trouble.to_owned())
            }
            _ if idle > timeout + work.max_wait_for(next) => {
                Some(format!("it delivered nothing for {} s", idle.as_secs()))
            }
            _ => None,
        }
    }

    /// The campaign as an operator sees it.
    pub(crate) fn status<'a>(&self, presence: impl Fn(&str) -> Presence<'a>) -> v1::Campaign {
        let state = self.state();
        let nodes = self.work.iter().map(|(node, work)| {
            let held_until_ms = work.next_step().and_then(|next| self.held_until_ms(next));
            progress(node, work, state, presence(node), held_until_ms)
        });

        v1::Campaign {
            id: self.id.clone(),
            name: self.plan.name.clone(),
            state: state.into(),
            created_ms: self.created_ms,
            ended_ms: self.ending.map(|ending| ending.time_ms),
            nodes: nodes.collect(),
            precision_percent: self
                .plan
                .crypto
                .as_ref()
                .and_then(|plan| plan.precision_percent),
        }
    }

    fn state(&self) -> State {
        match self.ending {
            Some(ending) if ending.cancelled => State::Cancelled,
            Some(_) if self.work.values().all(NodeWork::is_done) => State::Complete,
            Some(_) => State::Incomplete,
            None if self.phase == Phase::Queued => State::Queued,
            None => State::Running,
        }
    }
}

fn peers(work: &BTreeMap<String, NodeWork>) -> BTreeMap<String, BTreeSet<String>> {
    let mut peers = BTreeMap::<_, BTreeSet<_>>::new();
    for (node, work) in work {
        for target in work.dialled() {
            let [own, other] = [node, &target.name];
            peers.entry(own.clone()).or_default().insert(other.clone());
            peers.entry(other.clone()).or_default().insert(own.clone());
        }
    }
    peers
}

/// How far one node has got, and what holds it up.
fn progress(
    node: &str,
    work: &NodeWork,
    state: State,
    presence: Presence,
    held_until_ms: Option<i64>,
) -> v1::Progress {
    let waiting = held_until_ms
        .and_then(utc)
        .map(|time| format!("its next run is due at {time}"));
    let reason = match (state, presence) {
        _ if work.is_done() => "",
        (State::Cancelled, _) => "the campaign was cancelled",
        (State::Incomplete, _) => work.given_up.as_deref().unwrap_or_default(),
        (_, Presence::Revoked) => "it was revoked",
        (_, Presence::DisconnectedSince(_)) => "it is not connected",
        (_, Presence::Connected { trouble: "" }) => waiting.as_deref().unwrap_or_default(),
        (_, Presence::Connected { trouble }) => trouble,
    };
    let missing = work.pending_steps().take(MAX_MISSING_LISTED);

    v1::Progress {
        node: node.to_owned(),
        steps: work.steps.len() as u32,
        done: work.steps_done() as u32,
        missing: missing.map(Step::to_string).collect(),
        reason: reason.to_owned(),
    }
}
