//! Who may call, and how many connections each may hold.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio_util::sync::{CancellationToken, DropGuard};

use crate::store::{Member, Role};

const MAX_ANONYMOUS_CONNECTIONS: usize = 512;
const MAX_CONNECTIONS_PER_NODE: usize = 4;
const MAX_CONNECTIONS_PER_OPERATOR: usize = 64;

/// The members, and the means to close each open connection.
#[derive(Default)]
pub(crate) struct AccessControl(Mutex<Clients>);

#[derive(Default)]
struct Clients {
    /// By the digest of the member's key.
    members: HashMap<String, (Member, OpenConnections)>,
    anonymous: OpenConnections,
}

/// Connections, oldest first. Dropping an entry closes its connection.
#[derive(Default)]
struct OpenConnections(VecDeque<(CancellationToken, DropGuard)>);

impl OpenConnections {
    /// Adds a connection. If there are then more than `quota`, it closes the oldest after the first
    /// `spared`. Returns the token that is cancelled to close the new one.
    fn open(&mut self, quota: usize, spared: usize, stop: &CancellationToken) -> CancellationToken {
        self.0.retain(|(close, _)| !close.is_cancelled());

        let close = stop.child_token();
        self.0
            .push_back((close.clone(), close.clone().drop_guard()));
        if self.0.len() > quota {
            self.0.remove(spared);
        }
        close
    }
}

impl AccessControl {
    /// The member that has this key.
    pub(crate) fn member(&self, key_sha256: &str) -> Option<Member> {
        let clients = self.lock();
        let (member, _) = clients.members.get(key_sha256)?;
        Some(member.clone())
    }

    /// Lets a member call. A key that is known already keeps its role and its connections.
    pub(crate) fn allow(&self, member: Member) {
        self.lock()
            .members
            .entry(member.key_sha256.clone())
            .or_insert((member, OpenConnections::default()));
    }

    /// Shuts out whoever has that role and name, unless it has `except_key`, and closes its
    /// connections.
    pub(crate) fn revoke(&self, role: Role, name: &str, except_key: Option<&str>) {
        self.lock().members.retain(|key, (member, _)| {
            let is_named = member.role == role && member.name == name;
            !is_named || except_key == Some(key.as_str())
        });
    }

    /// Counts a connection as anonymous, and returns the token that closes it.
    pub(super) fn open_anonymous(&self, stop: &CancellationToken) -> CancellationToken {
        self.lock()
            .anonymous
            .open(MAX_ANONYMOUS_CONNECTIONS, 0, stop)
    }

    /// Counts a connection as a member's, and returns the token that closes it; `None` if no member
    /// has the key.
    pub(super) fn open_as_member(
        &self,
        key_sha256: &str,
        stop: &CancellationToken,
    ) -> Option<CancellationToken> {
        let mut clients = self.lock();
        let (member, connections) = clients.members.get_mut(key_sha256)?;

        Some(match member.role {
            // Copies of a node that start together must not push out the connection of the first.
            Role::Node => connections.open(MAX_CONNECTIONS_PER_NODE, 1, stop),
            Role::Operator => connections.open(MAX_CONNECTIONS_PER_OPERATOR, 0, stop),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Clients> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
