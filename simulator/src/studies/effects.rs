//! What each algorithm adds to the baseline's p99, and how clearly the days tell the two apart.

use pqmesh_measurement::Algorithm;

use super::Study;
use super::case::Case;
use super::context::{Change, StudyContext, StudyError};
use crate::statistics::{self, quantile, sorted};

const DENSITY_POINTS: usize = 40;

/// The result of the study `effects`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Effects {
    /// Every algorithm on the studied route.
    pub cases: Vec<Case>,
    /// One for each algorithm that is not saturated.
    pub spreads: Vec<DailySpread>,
    /// The cases again with so many units that nothing waits. Run only if one is saturated.
    pub(crate) unloaded: Vec<Case>,
    pub(crate) route: String,
}

/// How one algorithm's p99 varies from day to day.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DailySpread {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// Pairs of a p99 in ms and the density there. Empty if the days are too few or all alike.
    pub density: Vec<(f64, f64)>,
    pub(crate) sorted_p99s: Vec<f64>,
}

impl DailySpread {
    fn of(case: &Case) -> Self {
        let sorted_p99s = sorted(&case.daily_p99s());
        let density = statistics::density(&sorted_p99s, DENSITY_POINTS);
        Self {
            algorithm: case.algorithm.clone(),
            density: density.into_iter().flatten().collect(),
            sorted_p99s,
        }
    }

    /// The p99 that this share of the days stay under: 0 gives the least, and 1 the most.
    pub fn quantile_ms(&self, share: f64) -> f64 {
        quantile(&self.sorted_p99s, share)
    }
}

impl Study for Effects {
    const NAME: &str = "effects";
    const TITLE: &str = "Effect sizes";
    const ABOUT: &str =
        "what each algorithm adds to p99: Cohen's d, Mann-Whitney, share of the deadline";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        context.sampled_per_day()?;

        let cases = context.cases(Change::Nothing)?;
        let unloaded = if cases.iter().any(Case::is_saturated) {
            context.cases(Change::Unloaded)?
        } else {
            Vec::new()
        };
        let spreads = cases
            .iter()
            .filter(|case| !case.is_saturated())
            .map(DailySpread::of)
            .collect();

        Ok(Self {
            cases,
            spreads,
            unloaded,
            route: context.route.name.clone(),
        })
    }
}

impl Effects {
    /// For a saturated case, the p99 that it would have if nothing waited.
    pub(crate) fn unloaded_p99_ms(&self, case: &Case) -> Option<f64> {
        if !case.is_saturated() {
            return None;
        }
        self.unloaded[case.outcome.configuration].stable_p99_ms()
    }
}
