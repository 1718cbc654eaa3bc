//! What the other crates of pqmesh need. None of it is promised to any other program.
//!
//! A command computes one of these results, and then asks it for its [`Tabulate::output`].

pub use crate::configuration::select;
pub use crate::rehearsal::ramp::RampComparison;
pub use crate::rehearsal::warnings::departures;
pub use crate::results::capacity::CapacitySearch;
pub use crate::results::events::EventSimulation;
pub use crate::results::libraries::LibraryComparison;
pub use crate::results::notes::InputNotes;
pub use crate::results::sampled::SampledSimulation;
pub use crate::results::warning::Warning;
pub use crate::studies::registry::{StudyOutcome, StudyResults, run_all_studies, run_study};
pub use crate::tables::studies::list_studies;
pub use crate::tables::tabulate::Tabulate;
