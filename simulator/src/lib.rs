//! Simulates a payment system: a [`Model`] and measured profiles go in, and results come out.
//!
//! ```
//! use pqmesh_profile::Profile;
//! use pqmesh_simulator::results::{self, Verdict, VerdictSettings};
//! use pqmesh_simulator::{Configuration, Model, Progress};
//!
//! // Does ML-DSA-65, with the paper's timings, meet Australia's deadlines?
//! let model = Model::built_in();
//! let selection = Configuration::select(&model, &[Profile::paper()], &["ML-DSA-65".into()])?;
//!
//! let settings = VerdictSettings::default();
//! let verdicts = results::verdicts(&model, &selection, &settings, &Progress::default())?;
//!
//! assert_eq!(verdicts[0].route, "NPP");
//! assert_eq!(verdicts[0].verdict, Verdict::Passes);
//! # Ok::<(), pqmesh_measurement::Error>(())
//! ```
//!
//! - [`model`] reads the payment system.
//! - [`sampled`] is the paper's method, and [`events`] follows every payment through every pool.
//! - [`results`] holds what they find as typed values, and [`tables`] words those for output.
//! - [`studies`] asks further questions of the same model.
//! - [`rehearsal`] holds the event engine to a real run.

mod bisection;
mod capacity;
mod configuration;
mod device;
mod discrete;
pub mod events;
#[doc(hidden)]
pub mod internal;
mod load;
mod mgf;
pub mod model;
mod network;
mod progress;
mod queueing;
mod random;
pub mod rehearsal;
mod released;
pub mod results;
pub mod sampled;
mod statistics;
pub mod studies;
pub mod tables;
#[cfg(test)]
mod tests;
mod threads;
mod verdict;

pub use configuration::{Configuration, Selection};
pub use model::Model;
pub use progress::Progress;
pub use threads::on_threads;
