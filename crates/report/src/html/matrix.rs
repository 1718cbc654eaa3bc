//! The cross-platform table of mean times.

use pqmesh_measurement::{Algorithm, Operation, Source};
use pqmesh_profile::{Across, Choice, Matrix, Profile, Statistic};
use pqmesh_table::{Cell, Mark};

use super::grid::{Entry, Grid, Tone};
use super::{Contents, Page, distinct_names};
use crate::format::legend;
use crate::measurements::matrix::{self, builds, marks};

/// One cell of the table.
struct Time<'a> {
    algorithm: &'a Algorithm,
    operation: Operation,
    /// The algorithm and its library.
    subject: String,
    platform: &'a str,
    entry: Entry,
}

pub(super) fn add(report: &Contents, page: &mut Page) {
    let choice = Choice::default();
    let measured = Matrix::of(report.dataset, &choice, Statistic::Mean, Across::Platforms);

    let mut times = measured_times(&measured);
    times.extend(report.profiles.iter().flat_map(built_in_times));
    times.sort_by_key(|time| (time.algorithm, time.operation));

    if let Some(finding) = matrix::fastest(&measured) {
        page.text(&finding);
    }
    for grid in grids(&times) {
        page.grid(&grid);
    }

    let mut output = matrix::matrix(&measured, None).expect("only a reference can be unknown");
    if let Some(legend) = legend::line(&output.tables[0], str::to_owned) {
        page.note(&legend);
    }

    // Mixed builds change what the figures mean, so that is not folded away with the rest.
    let mixed_builds = builds::mixed(&measured);
    for sentence in &mixed_builds {
        page.note(sentence);
    }
    output.warnings.retain(|it| !mixed_builds.contains(it));
    page.warnings(&output.warnings, 0);
    page.csv(&output.tables[0]);
}

fn measured_times<'a>(matrix: &Matrix<'a>) -> Vec<Time<'a>> {
    let mut times = Vec::new();
    for row in &matrix.rows {
        for (&platform, cell) in &row.cells {
            times.push(Time {
                algorithm: row.algorithm,
                operation: row.operation,
                subject: format!("{}, {}", row.algorithm, row.group),
                platform,
                entry: entry(cell.merged.latency.mean_ns(), &marks(matrix, row, platform)),
            });
        }
    }
    times
}

fn built_in_times(profile: &Profile) -> impl Iterator<Item = Time<'_>> {
    let timings = profile.timings.values();
    let built_in = timings.filter(|timing| timing.source == Source::BuiltIn);
    built_in.map(|timing| Time {
        algorithm: &timing.key.algorithm,
        operation: timing.key.operation,
        subject: format!("{}, published", timing.key.algorithm),
        platform: &profile.name,
        entry: entry(timing.latency.mean_ns(), &[]),
    })
}

fn entry(ns: f64, marks: &[Mark]) -> Entry {
    let entry = Entry::of(&Cell::from(ns / 1e3)).with_signs(legend::signs(marks));
    if marks.contains(&Mark::Unreliable) || marks.contains(&Mark::Noisy) {
        entry.with_tone(Tone::DoubtfulNumber)
    } else if marks.contains(&Mark::Best) {
        entry.with_tone(Tone::BestNumber)
    } else {
        entry
    }
}

/// Operations across for one platform, and otherwise a grid for each operation.
fn grids(times: &[Time]) -> Vec<Grid> {
    let platforms = distinct_names(times.iter().map(|time| time.platform));
    if let [platform] = platforms[..] {
        return by_operation(times, platform);
    }

    let mut grids = Vec::new();
    for operation in [Operation::Sign, Operation::Verify] {
        let own: Vec<_> = times
            .iter()
            .filter(|it| it.operation == operation)
            .collect();
        grids.extend(Grid::by_algorithm_and_platform(
            &format!("Mean time to {operation} (µs)"),
            &distinct_names(own.iter().map(|time| time.subject.as_str())),
            &distinct_names(own.iter().map(|time| time.platform)),
            |subject, platform| {
                let found = own
                    .iter()
                    .find(|time| time.subject == subject && time.platform == platform);
                Some(found?.entry.clone())
            },
        ));
    }
    grids
}

fn by_operation(times: &[Time], platform: &str) -> Vec<Grid> {
    let mut operations: Vec<_> = times.iter().map(|time| time.operation).collect();
    operations.sort();

    Grid::pivot(
        &format!("Mean time on {platform} (µs)"),
        "algorithm",
        &distinct_names(times.iter().map(|time| time.subject.as_str())),
        &distinct_names(operations.into_iter().map(Operation::name)),
        |subject, operation| {
            let found = times
                .iter()
                .find(|time| time.subject == subject && time.operation.name() == operation);
            Some(found?.entry.clone())
        },
    )
}
