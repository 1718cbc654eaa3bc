//! How far the p99 owes to chance: across seeds, and as the days add up.

use pqmesh_measurement::Algorithm;

use super::Study;
use super::case::Case;
use super::context::{Change, StudyContext, StudyError};
use super::sweep::{self, Trial};
use crate::statistics::{margin, mean, sd};

/// The result of the study `seeds`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Seeds {
    /// Every algorithm with each seed.
    pub trials: Vec<Trial<u64>>,
    /// Every algorithm that is not saturated, after more and more days.
    pub estimates: Vec<Estimate>,
    pub(crate) across_seeds: Vec<AcrossSeeds>,
    pub(crate) route: String,
    pub(crate) seeds: usize,
    pub(crate) days: u32,
}

/// The mean daily p99 over the first days of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// How many days it rests on.
    pub days: usize,
    /// The width of its 95% interval.
    pub width_ms: Option<f64>,
    pub(crate) p99_ms: Option<f64>,
}

/// One algorithm's p99 with each seed.
#[derive(Clone, Debug)]
pub(crate) struct AcrossSeeds {
    pub(crate) algorithm: Algorithm,
    /// `None` if it is saturated with any seed.
    pub(crate) p99s: Option<Vec<f64>>,
}

impl AcrossSeeds {
    fn new(algorithm: &Algorithm, trials: &[Trial<u64>]) -> Self {
        let p99s = trials
            .iter()
            .filter(|trial| trial.case.algorithm == *algorithm)
            .map(|trial| trial.case.stable_p99_ms())
            .collect();
        Self {
            algorithm: algorithm.clone(),
            p99s,
        }
    }

    pub(crate) fn mean_ms(&self) -> Option<f64> {
        mean(self.p99s.as_ref()?)
    }

    pub(crate) fn sd_ms(&self) -> Option<f64> {
        sd(self.p99s.as_ref()?)
    }

    pub(crate) fn cv(&self) -> Option<f64> {
        Some(self.sd_ms()? / self.mean_ms()?)
    }
}

impl Study for Seeds {
    const NAME: &str = "seeds";
    const TITLE: &str = "Seeds and days";
    const ABOUT: &str =
        "how results move with the seed, and the interval's width by the number of days";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let mut trials = Vec::new();
        for &seed in &context.parameters.seeds {
            trials.extend(sweep::trials(seed, context.cases(Change::Seed(seed))?));
        }

        let cases = context.cases(Change::Nothing)?;
        let across_seeds = cases
            .iter()
            .map(|case| AcrossSeeds::new(&case.algorithm, &trials))
            .collect();
        let estimates = cases
            .iter()
            .filter(|case| !case.is_saturated())
            .flat_map(estimates)
            .collect();

        Ok(Self {
            trials,
            estimates,
            across_seeds,
            route: context.route.name.clone(),
            seeds: context.parameters.seeds.len(),
            days: context.inputs.settings.days,
        })
    }
}

/// The estimates after 10, 20, 30, 50, 70, 100, 200 days and so on, and after all of them.
fn estimates(case: &Case) -> Vec<Estimate> {
    let p99s = case.daily_p99s();
    let mut lengths: Vec<usize> = (1..6)
        .flat_map(|power| [1, 2, 3, 5, 7].map(|step| step * 10usize.pow(power)))
        .filter(|&days| days < p99s.len())
        .collect();
    if p99s.len() > 1 {
        lengths.push(p99s.len());
    }

    let estimates = lengths.into_iter().map(|days| Estimate {
        algorithm: case.algorithm.clone(),
        days,
        width_ms: margin(&p99s[..days]).map(|margin| 2.0 * margin),
        p99_ms: mean(&p99s[..days]),
    });
    estimates.collect()
}
