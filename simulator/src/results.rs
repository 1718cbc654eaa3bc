//! What a simulation found, as typed values.
//!
//! Tables, sentences and charts are all made from these. Whatever decides something reads them,
//! and never a table.

mod breakdown;
mod capacity;
mod comparison;
mod demand;
mod events;
mod messages;
mod sampled;
mod subject;
mod verdict;
mod volume;

pub use breakdown::Breakdown;
pub use capacity::{CapacityPlan, CapacityResults, Machines, PoolPlan, Sizing};
pub use demand::{Demand, HourDemand, PoolDemand};
pub(crate) use events::{Backlog, BacklogEnd, EventResults, EventRoute, EventRun};
pub(crate) use messages::MessageCost;
pub use sampled::{Percentile, SampledResults, SampledRoute};
pub use subject::{Provenance, Subject};
pub(crate) use verdict::with_known_platforms;
pub use verdict::{Cause, RouteVerdict, VerdictSettings, verdicts};
pub use volume::HourVolume;

pub use crate::verdict::{Budget, Verdict};
