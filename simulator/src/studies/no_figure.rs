//! Why a study leaves a figure out.

use crate::statistics::NoEstimate;

/// The reason for which one algorithm lacks a figure that others have.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum NoFigure {
    #[error("saturated, so left out")]
    Saturated,
    #[error("the baseline")]
    IsBaseline,
    #[error("the baseline is saturated")]
    BaselineSaturated,
    #[error("no histogram, so already simulated as a lognormal")]
    NoHistogram,
    #[error("too few samples: {per_day} a day, and {needed} are needed")]
    TooFewADay { per_day: usize, needed: usize },
    #[error(transparent)]
    Statistics(#[from] NoEstimate),
}
