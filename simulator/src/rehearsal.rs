//! Rehearsals: a route as a script for real nodes, and the event engine's prediction beside what
//! they then measured.
//!
//! 1. [`Request::script`] turns a route into acts, and gives each party a node.
//! 2. The nodes calibrate themselves and play it.
//! 3. [`Comparison::of`] predicts the same payments from the calibration alone, and judges.

mod acts;
mod comparison;
mod figures;
mod placement;
mod prediction;
pub(crate) mod ramp;
mod request;
#[cfg(test)]
mod tests;
pub(crate) mod warnings;

pub use self::comparison::{Comparison, Judgement};
pub use self::figures::{Figures, SHARES};
pub use self::placement::{Candidate, Placement};
pub use self::ramp::Ramp;
pub(crate) use self::ramp::RampComparison;
pub use self::request::Request;
pub use crate::released::Cast;
