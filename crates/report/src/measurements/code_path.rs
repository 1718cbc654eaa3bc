//! Whether a measurement ran vector or portable code, and the warning where the two meet.

use std::collections::BTreeSet;

use pqmesh_profile::Merged;

use super::list_some;

const REMEDY: &str = "the difference is partly in the code, not the hardware; \
                      aws-lc-rs has vector code for ML-DSA on both x86-64 and Arm";

/// Whether it ran vector code, where that is known.
fn ran_vector_code(merged: &Merged) -> Option<bool> {
    // pqmesh 0.1 wrote NEON in the build of all that liboqs ran on Arm, but recorded the use of
    // vector code only for the algorithms that have some.
    let is_mislabelled = merged.key.provider == "liboqs" && merged.key.build.contains("NEON");
    merged.vector_code.or(is_mislabelled.then_some(false))
}

/// Whether it is known to have run portable code.
pub(super) fn is_portable(merged: &Merged) -> bool {
    ran_vector_code(merged) == Some(false)
}

/// The word for it in a table.
pub(super) fn name(merged: &Merged) -> Option<&'static str> {
    ran_vector_code(merged).map(|vector| if vector { "vector" } else { "portable" })
}

/// Warns of the algorithms that ran portable code in some of these measurements, and vector code
/// in others.
pub(super) fn warning<'a>(measurements: impl IntoIterator<Item = &'a Merged>) -> Option<String> {
    let mut with_vector_code = BTreeSet::new();
    let mut portable = Vec::new();
    for merged in measurements {
        match ran_vector_code(merged) {
            Some(true) => _ = with_vector_code.insert(&merged.key.algorithm),
            Some(false) => portable.push(merged),
            None => {}
        }
    }

    portable.retain(|merged| with_vector_code.contains(&merged.key.algorithm));
    if portable.is_empty() {
        return None;
    }

    let algorithms = BTreeSet::from_iter(portable.iter().map(|merged| &merged.key.algorithm));
    let places = portable
        .iter()
        .map(|merged| format!("{} on {}", merged.key.provider, merged.platform));
    Some(format!(
        "{}: portable code ({}) is set against vector code; {REMEDY}",
        list_some(algorithms.iter().map(ToString::to_string)),
        list_some(BTreeSet::from_iter(places))
    ))
}
