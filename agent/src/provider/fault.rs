//! The error of providers and of the harness. It crosses the worker's pipe.

use serde::{Deserialize, Serialize};

pub(crate) type Result<T> = std::result::Result<T, Fault>;

/// Why a provider gave no result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fault {
    pub(crate) kind: FaultKind,
    pub(crate) reason: String,
    pub(crate) remedy: String,
}

/// What the parent process does about a fault depends on this.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum FaultKind {
    /// The provider lacks the algorithm.
    Unsupported,
    /// A token refused the PIN, which must not be tried again.
    LoginRefused,
    Failed,
}

impl Fault {
    pub(crate) fn new(reason: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            kind: FaultKind::Failed,
            reason: reason.into(),
            remedy: remedy.into(),
        }
    }

    /// A fault inside the library or the device.
    pub(crate) fn internal(reason: impl Into<String>) -> Self {
        Self::new(
            reason,
            "check the library or device with its own tools, or try another version of it",
        )
    }

    pub(super) fn signs_nothing() -> Self {
        Self::new(
            "a key exchange makes no signatures",
            "name another algorithm",
        )
    }

    pub(crate) fn bad_public_key() -> Self {
        Self::new(
            "a peer's public key is not one of this algorithm",
            "give every node the same version of the library",
        )
    }

    /// The provider works, but lacks what was asked for.
    pub(super) fn unsupported(reason: String) -> Self {
        Self {
            kind: FaultKind::Unsupported,
            ..Self::new(reason, "`pqmesh algorithms` lists what a node can measure")
        }
    }
}
