//! Which measurement a gap stands in place of.

use pqmesh_measurement::{Algorithm, Gap, Key};

use crate::dataset::Dataset;

/// Whether it is an algorithm that could not be measured, and not a link or a rehearsal.
pub fn is_crypto_gap(gap: &Gap) -> bool {
    let (algorithm, _) = subject_of(gap);
    algorithm.family().is_some()
}

/// Whether `dataset` tried to measure the algorithm of `key` with its provider, and could not.
pub(super) fn has_gap_for(dataset: &Dataset, key: &Key) -> bool {
    dataset.gaps.iter().any(|(_, gap)| is_about(gap, key))
}

fn is_about(gap: &Gap, key: &Key) -> bool {
    let (algorithm, provider) = subject_of(gap);
    algorithm == key.algorithm && provider.is_none_or(|provider| provider == key.provider)
}

/// An agent writes `ALGORITHM`, or `ALGORITHM (PROVIDER)` if the plan named a provider.
fn subject_of(gap: &Gap) -> (Algorithm, Option<&str>) {
    match gap.subject.split_once(" (") {
        Some((algorithm, rest)) => (Algorithm::named(algorithm), rest.strip_suffix(')')),
        None => (Algorithm::named(&gap.subject), None),
    }
}
