//! One algorithm on one route in one simulation run.

use pqmesh_measurement::Algorithm;

use super::NoFigure;
use crate::load::PoolLoad;
use crate::sampled::Outcome;
use crate::statistics::NoEstimate;
use crate::statistics::comparison::{self, RankTest};
use crate::verdict::Verdict;

/// How one algorithm did on one route in one simulation run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// The route's name.
    pub route: String,
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// Whether the route is the one that is studied in depth.
    pub on_studied_route: bool,
    /// Whether it passes, by the same rule as everywhere. The sampled figures have no part in that.
    pub verdict: Verdict,
    pub(crate) deadline_ms: f64,

    pub(crate) outcome: Outcome,
    /// The baseline algorithm in the same run.
    pub(crate) baseline: Option<Outcome>,
    /// The route's busiest real pool, which the sampled engine's one pool can hide.
    pub(crate) busiest: Option<PoolLoad>,
}

impl Case {
    /// Whether the sampled engine's pool was saturated on any day.
    pub fn is_saturated(&self) -> bool {
        self.outcome.is_saturated()
    }

    /// The mean daily p99, over the days that were not saturated.
    pub fn p99_ms(&self) -> Option<f64> {
        self.outcome.p99_ms()
    }

    /// The p99, only if no day was saturated: the days that are left would flatter it.
    pub fn stable_p99_ms(&self) -> Option<f64> {
        self.p99_ms().filter(|_| !self.is_saturated())
    }

    /// What the algorithm adds to the baseline's p99, if neither is saturated.
    pub fn delta_p99_ms(&self) -> Option<f64> {
        Some(self.stable_p99_ms()? - self.stable_baseline()?.p99_ms()?)
    }

    /// The crypto dilution index: the added p99 as a share of the whole.
    pub fn cdi(&self) -> Option<f64> {
        Some(self.delta_p99_ms()? / self.stable_p99_ms()?)
    }

    /// The effect size of its daily p99 against the baseline's.
    pub fn cohens_d(&self) -> Option<f64> {
        self.against_baseline(comparison::cohens_d).ok()
    }

    /// The share of payments that met the deadline.
    pub fn within_sla(&self) -> f64 {
        self.outcome.within_sla()
    }

    /// The busiest real pool's utilisation in its peak hour; `None` if the route has no pool.
    pub fn peak_utilisation(&self) -> Option<f64> {
        self.busiest.as_ref().map(PoolLoad::peak_utilisation)
    }

    pub(crate) fn is_baseline(&self) -> bool {
        self.algorithm == Algorithm::baseline()
    }

    pub(crate) fn p50_ms(&self) -> Option<f64> {
        self.outcome.percentiles_ms.map(|[p50, ..]| p50)
    }

    pub(crate) fn p95_ms(&self) -> Option<f64> {
        self.outcome.percentiles_ms.map(|[_, p95, _]| p95)
    }

    /// Half the width of the 95% interval on the p99.
    pub(crate) fn p99_margin_ms(&self) -> Option<f64> {
        self.outcome.margins_ms.map(|[.., p99]| p99)
    }

    /// The p99 of each day that was not saturated.
    pub(super) fn daily_p99s(&self) -> Vec<f64> {
        daily_p99s(&self.outcome)
    }

    /// What it adds to the baseline's p99, as a share of the deadline.
    pub(crate) fn deadline_share(&self) -> Option<f64> {
        Some(self.delta_p99_ms()? / self.deadline_ms)
    }

    /// Mann and Whitney's test of its daily p99s against the baseline's.
    pub(crate) fn rank_test(&self) -> Result<RankTest, NoFigure> {
        self.against_baseline(comparison::mann_whitney)
    }

    /// A comparison of its daily p99s with the baseline's.
    fn against_baseline<T>(
        &self,
        compare: fn(&[f64], &[f64]) -> Result<T, NoEstimate>,
    ) -> Result<T, NoFigure> {
        if self.is_saturated() {
            return Err(NoFigure::Saturated);
        }
        if self.is_baseline() {
            return Err(NoFigure::IsBaseline);
        }

        let baseline = self.stable_baseline().ok_or(NoFigure::BaselineSaturated)?;
        Ok(compare(&self.daily_p99s(), &daily_p99s(baseline))?)
    }

    /// The busiest real pool, if it is saturated in its peak hour.
    pub(super) fn overloaded_pool(&self) -> Option<&PoolLoad> {
        self.busiest.as_ref().filter(|load| load.is_saturated())
    }

    fn stable_baseline(&self) -> Option<&Outcome> {
        self.baseline
            .as_ref()
            .filter(|baseline| !baseline.is_saturated())
    }
}

fn daily_p99s(outcome: &Outcome) -> Vec<f64> {
    outcome
        .daily_ms
        .iter()
        .flatten()
        .map(|[.., p99]| *p99)
        .collect()
}
