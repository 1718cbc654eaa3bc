//! The part of pqmesh that runs on each node. It measures crypto, the network and the host, plays
//! rehearsals, and delivers the results to a collector.
//!
//! Start reading at [`Agent`], which runs an enrolled [`Node`] and keeps its results in a [`Spool`]
//! until the collector has them. [`measure`] times crypto in worker processes, and [`doctor`] says
//! what would spoil a measurement on this machine.

mod agent;
mod backoff;
pub mod doctor;
mod error;
pub mod host;
pub mod measure;
mod node;
mod peers;
pub mod ping;
mod probe;
mod provider;
mod rehearsal;
mod spool;
mod stopwatch;
mod work;

pub use agent::Agent;
pub use error::Error;
pub use node::{CREDENTIAL_FILE, Node};
pub use provider::library_sizes;
pub use spool::Spool;
