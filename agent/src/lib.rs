//! Measures crypto, network and host; spools the results and delivers them.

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
