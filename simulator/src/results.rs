//! What a simulation found, as typed values.
//!
//! Tables, sentences and charts are all made from these. Whatever decides something reads them,
//! and never a table.

mod breakdown;
pub(crate) mod capacity;
mod comparison;
mod demand;
pub(crate) mod events;
pub(crate) mod libraries;
mod messages;
pub(crate) mod notes;
pub(crate) mod sampled;
mod summary;
mod verdict;
mod volume;
pub(crate) mod warning;

pub use breakdown::Breakdown;
pub(crate) use capacity::CapacitySearch;
pub use capacity::{CapacityPlan, CapacityResults, Machines, PoolPlan, Sizing};
pub use demand::{Demand, HourDemand, PoolDemand};
pub(crate) use events::{BacklogEnd, EventRoute, EventRun, EventSimulation};
pub(crate) use libraries::{LibraryCase, LibraryComparison};
pub(crate) use messages::MessageCost;
pub(crate) use notes::InputNotes;
pub(crate) use sampled::SampledSimulation;
pub use sampled::{Percentile, SampledResults, SampledRoute};
pub use summary::{ConfigurationSummary, Provenance};
pub(crate) use verdict::with_known_platforms;
pub use verdict::{Cause, RouteVerdict, VerdictSettings, verdicts};
pub use volume::HourVolume;
pub(crate) use warning::{LegDoubt, LegName, Trouble, Warning};

pub(crate) use crate::capacity::Obstacle;
pub use crate::released::Subject;
pub use crate::verdict::{Budget, Verdict};
