//! Simulates a payment system: a [`Model`] and measured profiles go in, and results come out.
//!
//! 1. [`model`] reads the payment system, and [`Configuration::select`] pairs each profile with
//!    the algorithms to try.
//! 2. An engine runs them: [`sampled`] is the paper's method, and [`events`] follows every payment
//!    through every signing pool.
//! 3. [`results`] holds the figures as typed values, with the verdicts. Those come from one rule,
//!    [`results::verdicts`], whichever engine ran. The capacity search repeats that rule.
//! 4. [`tables`] does the last two steps in one call, and words the results for output.
//!
//! [`studies`] asks further questions of the same model, and [`rehearsal`] holds the event engine
//! to a real run.

mod bisection;
mod capacity;
mod configuration;
mod discrete;
pub mod events;
mod load;
mod mgf;
pub mod model;
mod network;
mod progress;
mod queueing;
mod random;
pub mod rehearsal;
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
