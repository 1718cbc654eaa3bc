//! Runs a simulation, and turns its [results](crate::results) into tables, warnings and sentences.
//!
//! Nothing here judges anything: it only words what the results hold.

mod capacity;
mod closed_form;
mod columns;
mod events;
mod inputs;
mod libraries;
mod messages;
mod rehearsal;
mod sampled;
mod summary;
mod verdict;
mod wording;

pub use capacity::{capacity, capacity_for};
pub use events::events;
pub(crate) use inputs::{begin, left_out};
pub use libraries::libraries;
pub use rehearsal::{ramps, rehearsal_sentence, rehearsals};
pub use sampled::sampled;
