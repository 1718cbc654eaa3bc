//! Finished [results](crate::results) as tables, warnings and sentences.
//!
//! [`sampled()`], [`events()`], [`capacity()`], [`libraries()`] and [`ramps`] each compute a result
//! and give its tables, as the commands print them.

// Nothing under this module computes or judges anything. The functions that do are re-exported.
mod capacity;
mod closed_form;
mod columns;
mod events;
mod inputs;
mod libraries;
mod messages;
mod rehearsal;
mod sampled;
pub(crate) mod studies;
mod summary;
pub(crate) mod tabulate;
mod verdict;
mod warnings;
mod wording;

pub use crate::released::tables::{capacity, capacity_for, events, libraries, ramps, sampled};
pub use rehearsal::{rehearsal_sentence, rehearsals};
pub(crate) use tabulate::Tabulate;
