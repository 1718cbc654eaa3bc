//! What a matrix says of the builds in its cells, and of those that it leaves out.

use std::collections::{BTreeMap, BTreeSet};

use pqmesh_profile::internal::Builds;
use pqmesh_profile::{Matrix, Merged};

use crate::measurements::list_some;

/// A sentence for each provider whose cells are of several builds.
pub(crate) fn mixed(matrix: &Matrix) -> Vec<String> {
    let mut by_provider = BTreeMap::<&str, Vec<&Merged>>::new();
    for cell in matrix.rows.iter().flat_map(|row| row.cells.values()) {
        let key = &cell.merged.key;
        if matrix.builds.are_mixed(key) {
            by_provider
                .entry(&key.provider)
                .or_default()
                .push(cell.merged);
        }
    }

    let sentences = by_provider.into_iter().map(|(provider, measurements)| {
        format!(
            "{provider} is not the same build in every cell: {}; a difference may be the \
             build's, and `pqmesh table matrix --table matrix_cells` gives each",
            places(&measurements, &matrix.builds)
        )
    });
    sentences.collect()
}

/// A sentence for each provider of which a build lost its cell to another.
pub(super) fn left_out(matrix: &Matrix) -> Vec<String> {
    let mut by_provider = BTreeMap::<&str, Vec<&Merged>>::new();
    for merged in &matrix.other_builds {
        let of_provider = by_provider.entry(&merged.key.provider).or_default();
        of_provider.push(merged);
    }

    let cells = matrix.rows.iter().flat_map(|row| row.cells.values());
    let shown = cells.map(|cell| cell.merged);
    let all = shown.chain(matrix.other_builds.iter().copied());
    let builds: Builds = all.map(|merged| &merged.key).collect();

    let sentences = by_provider.into_iter().map(|(provider, measurements)| {
        format!(
            "other builds of {provider} are left out: {}; choose among them with --campaign",
            places(&measurements, &builds)
        )
    });
    sentences.collect()
}

/// Each build, with the platforms that have it.
fn places<'a>(measurements: &[&'a Merged], builds: &Builds<'a>) -> String {
    let mut platforms = BTreeMap::<&str, BTreeSet<String>>::new();
    for merged in measurements {
        let of_build = platforms.entry(builds.name(&merged.key)).or_default();
        of_build.insert(merged.platform.clone());
    }

    let places: Vec<_> = platforms
        .into_iter()
        .map(|(build, platforms)| format!("{build} on {}", list_some(platforms)))
        .collect();
    places.join("; ")
}
