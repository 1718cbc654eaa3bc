//! How far a measurement's ratio to others of its campaign can be trusted.

use std::cmp::Reverse;

use pqmesh_measurement::Grade;
use pqmesh_profile::{Merged, Pair};

/// A measurement is paired with this many others, lest the noise of one be blamed on it.
const REFERENCES: usize = 3;

/// The grade that `merged` has in a ratio: by its tightest interval against the best sampled of
/// the measurements that it took turns with. `None` if there are none.
pub(super) fn ratio_grade(merged: &Merged, all: &[Merged]) -> Option<Grade> {
    if !merged.took_turns() {
        return None;
    }

    let mut others: Vec<_> = all
        .iter()
        .filter(|other| other.platform == merged.platform && other.took_turns())
        .filter(|other| other.key != merged.key)
        .collect();
    others.sort_by_key(|other| Reverse(other.latency.count()));

    let margin = others
        .into_iter()
        .map(|other| Pair::of(other, merged))
        .filter(|pair| pair.paired_runs > 0)
        .take(REFERENCES)
        .filter_map(|pair| Some(pair.interval?.1 / pair.ratio - 1.0))
        .reduce(f64::min)?;
    Some(merged.grade.clone().of_paired_ratio(margin))
}
