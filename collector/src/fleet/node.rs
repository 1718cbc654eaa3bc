//! An enrolled node, and its session while it is connected.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Instant;

use pqmesh_proto::v1;
use tokio::sync::watch;

use crate::campaign::{Campaign, Phase, Presence};

pub(super) struct Node {
    /// What the node last said of itself. Its field `connected` is not kept up to date.
    pub(super) facts: v1::Node,
    pub(super) session: Option<Session>,
    /// When its last session ended, or else when the collector learnt of it.
    pub(super) disconnected_at: Instant,
}

/// One `Attend` call of a node.
pub(super) struct Session {
    /// Tells it from an earlier session of the same node, which may end later.
    pub(super) id: u64,
    assignments: watch::Sender<v1::Assignment>,
    /// What the assignment last sent was for.
    last_sent: RefCell<Option<Stage>>,
}

/// How far a campaign has got. A node needs a new assignment only when this changes.
#[derive(PartialEq)]
struct Stage {
    campaign: String,
    phase: Phase,
    runs_due: Option<u32>,
    revocations: u64,
}

impl Session {
    /// A session, and the receiver of its assignments. The first assignment is empty.
    pub(super) fn open(id: u64) -> (Self, watch::Receiver<v1::Assignment>) {
        let (assignments, receiver) = watch::channel(v1::Assignment::default());
        (
            Self {
                id,
                assignments,
                last_sent: RefCell::default(),
            },
            receiver,
        )
    }

    /// Sends the node its `work` in `campaign`, unless that is at the stage where it was and no
    /// node has been revoked since.
    pub(super) fn assign(
        &self,
        campaign: Option<&Campaign>,
        revocations: u64,
        work: impl FnOnce(&Campaign) -> v1::Assignment,
    ) {
        let current = campaign.map(|campaign| Stage {
            campaign: campaign.id.clone(),
            phase: campaign.phase(),
            runs_due: campaign.runs_due(),
            revocations,
        });
        if current == *self.last_sent.borrow() {
            return;
        }

        self.last_sent.replace(current);
        self.assignments.send_modify(|assignment| {
            *assignment = v1::Assignment {
                challenge: assignment.challenge,
                ..campaign.map(work).unwrap_or_default()
            };
        });
    }

    /// Asks the agent for a new mark, which shows that it is alive.
    pub(super) fn challenge(&self) {
        self.assignments
            .send_modify(|assignment| assignment.challenge += 1);
    }
}

/// Whether the node of that name is connected. One that is not among `nodes` was revoked.
pub(super) fn presence<'a>(nodes: &'a BTreeMap<String, Node>, name: &str) -> Presence<'a> {
    let Some(node) = nodes.get(name) else {
        return Presence::Revoked;
    };
    if node.session.is_none() {
        return Presence::DisconnectedSince(node.disconnected_at);
    }

    let trouble = node.facts.hello.as_ref().map_or("", |hello| &hello.trouble);
    Presence::Connected { trouble }
}
