//! The cases of a study that varies one setting.

use super::case::Case;

/// A case, with the value that a study's one varied setting had in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial<S> {
    /// Such as the year or the HSM tier.
    pub setting: S,
    /// What came of it.
    pub case: Case,
}

/// The cases of one run, each with that run's setting.
pub(super) fn trials<S: Clone>(setting: S, cases: Vec<Case>) -> impl Iterator<Item = Trial<S>> {
    cases.into_iter().map(move |case| Trial {
        setting: setting.clone(),
        case,
    })
}

/// The most that the p99 of one algorithm on one route moves between trials; `None` if every trial
/// is saturated.
pub(crate) fn largest_move_ms<S>(trials: &[Trial<S>]) -> Option<f64> {
    trials
        .iter()
        .flat_map(|a| trials.iter().filter_map(|b| p99_gap_ms(&a.case, &b.case)))
        .max_by(f64::total_cmp)
}

/// `None` unless both cases are stable, and of one route and algorithm.
fn p99_gap_ms(a: &Case, b: &Case) -> Option<f64> {
    if a.outcome.route != b.outcome.route || a.outcome.configuration != b.outcome.configuration {
        return None;
    }
    Some(a.stable_p99_ms()? - b.stable_p99_ms()?)
}
