//! Whose account of a failed rehearsal to believe. The node that fails first takes the others with
//! it, and they can only say that they lost a peer.

use super::Script;

/// Begins the reason of a node that ended only because a peer did. Reasons are sent and stored as
/// sentences, so this is all that tells the two kinds apart.
pub const LOST_PEER: &str = "lost ";

/// What a node knows of a failure. The least is the one that knows most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Witness {
    /// The fault is its own.
    AtFault,
    /// It has a link to every node, so it knows which one went.
    Hub,
    /// Its only link is to the hub's node, which closes that whoever failed.
    Bystander,
}

impl Witness {
    /// That of a node which gave this reason for ending.
    pub fn of(script: &Script, node: &str, reason: &str) -> Self {
        if !reason.starts_with(LOST_PEER) {
            Self::AtFault
        } else if node == script.parties[script.hub].node {
            Self::Hub
        } else {
            Self::Bystander
        }
    }
}
