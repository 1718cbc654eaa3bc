//! The paper's analyses, and those that it left for later, for any profile and model.
//!
//! Each study is a module with its result type. [`run`] gives a study's tables, which carry those
//! results, one for each profile: for the study `hsm` they are `output.typed::<Vec<hsm::Hsm>>()`.

// What the studies share.
mod case;
mod context;
mod inputs;
mod no_figure;
pub(crate) mod registry;
pub(crate) mod standards;
pub(crate) mod sweep;
mod waits;

// The studies.
pub mod becs;
pub mod cost;
pub mod degraded;
pub mod dilution;
pub mod effects;
pub mod fit;
pub mod growth;
pub mod hndl;
pub mod hourly;
pub mod hsm;
pub mod network;
pub(crate) mod paper;
pub mod queue;
pub mod recommend;
pub mod seeds;
pub mod sizes;
pub mod stress;
pub mod tails;
pub mod variance;

pub use crate::model::parameters::Parameters;
pub use crate::released::studies::{Finding, list, run, run_all};
pub use case::Case;
use context::Study;
pub use inputs::Inputs;
pub(crate) use no_figure::NoFigure;
pub use sweep::Trial;

/// The item with the highest figure, and that figure. Of equal items it is the last.
pub(crate) fn highest<T>(
    items: impl IntoIterator<Item = T>,
    figure: impl Fn(&T) -> Option<f64>,
) -> Option<(T, f64)> {
    items
        .into_iter()
        .filter_map(|item| figure(&item).map(|value| (item, value)))
        .max_by(|(_, a), (_, b)| a.total_cmp(b))
}
