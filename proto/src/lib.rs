//! The gRPC interface between agents, operators and the collector, and the TLS that both ends set
//! up for it.
//!
//! [`v1`] has the generated messages, clients and servers. A node joins a fleet with a [`Token`],
//! and gets a [`Credential`] for it. From then on [`Credential::connect`] opens a channel to the
//! collector over mutual [`tls`].

mod clock;
mod convert;
mod credential;
mod dial;
mod error;
mod lineage;
mod proxy;
pub mod tls;
mod token;

pub use clock::ClockSkew;
pub use credential::{Credential, PrivateKey};
pub use dial::{check_address, describe, dial};
pub use error::Error;
pub use proxy::is_proxied;
pub use token::Token;

/// The generated messages, clients and servers of `pqmesh.v1`.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("pqmesh.v1");

    /// The encoded `FileDescriptorSet`, for reflection.
    pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
}

/// Bytes from the system's secure generator.
pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    aws_lc_rs::rand::fill(&mut bytes).expect("the system has a source of randomness");
    bytes
}
