//! Which distribution one day's latencies follow, and whether signing times are lognormal.

mod latency;
mod signing;

use rayon::prelude::*;

use super::Study;
use super::context::{Change, StudyContext, StudyError};

pub use latency::{CurvePoint, LatencyFit};
pub(crate) use signing::SigningFit;

/// The result of the study `fit`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// One day's latencies on the studied route, with each algorithm.
    pub latencies: Vec<LatencyFit>,
    /// The signing time of each algorithm that is not a hybrid.
    pub(crate) signing: Vec<SigningFit>,
    pub(crate) route: String,
}

impl Study for Fit {
    const NAME: &str = "fit";
    const TITLE: &str = "Distribution fit";
    const ABOUT: &str = "which law latencies follow, and whether signing times are lognormal";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        context.sampled_per_day()?;
        let cases = context.cases(Change::Nothing)?;

        let mut days = Vec::new();
        for case in &cases {
            let day = if case.is_saturated() {
                None
            } else {
                context.one_day(case, context.usual_scenario())?
            };
            days.push((&case.algorithm, day));
        }

        let latencies = days.into_par_iter().map(|(algorithm, day)| match day {
            Some(payments) => LatencyFit::new(algorithm, &payments),
            None => LatencyFit::saturated(algorithm),
        });
        Ok(Self {
            latencies: latencies.collect(),
            signing: signing::fit_each(context, &cases)?,
            route: context.route.name.clone(),
        })
    }
}
