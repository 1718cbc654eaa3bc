//! Why an agent cannot start or go on.

use std::path::PathBuf;

/// A failure that trying again will not mend.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or a setting cannot be used.
    #[error(transparent)]
    Invalid(#[from] pqmesh_measurement::Error),
    /// The credential or the connection cannot be used.
    #[error(transparent)]
    Connection(#[from] pqmesh_proto::Error),
    /// The collector turned this node away, for that reason.
    #[error("the collector refused this node: {0}")]
    Refused(String),
    /// That data directory has no credential, and no token was given.
    #[error("{0} holds no enrolled node; give --join with a token from `pqmesh token`")]
    NotEnrolled(PathBuf),
    /// The peer port cannot be opened.
    #[error("cannot listen for peers on {0}: {1}")]
    Listen(std::net::SocketAddr, std::io::Error),
    /// The saved credential is for another name or collector than was asked for.
    #[error("this node is enrolled {with}; choose another --dir, or delete {path} to enrol anew")]
    Enrolled {
        /// The credential's file.
        path: PathBuf,
        /// How it is enrolled, as words that follow "enrolled".
        with: String,
    },
}
