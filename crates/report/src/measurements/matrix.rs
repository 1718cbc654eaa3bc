//! The cross-platform table.

pub(crate) mod builds;

use std::collections::BTreeMap;

use pqmesh_measurement::{Error, Level, Source};
use pqmesh_profile::{Across, Matrix, MatrixCell, MatrixRow, Statistic};
use pqmesh_table::{Builder, Mark, Output, Table, known};

use super::{code_path, list_some, p99_is_thin};

/// The tables `matrix` and `matrix_cells`, and a sentence on which column is fastest. With
/// `relative_to`, the cells of `matrix` are multiples of that column's.
pub fn matrix(matrix: &Matrix, relative_to: Option<&str>) -> Result<Output, Error> {
    let reference = relative_to.map(|name| find_column(matrix, name));

    let mut output = Output::from(side_by_side(matrix, reference.transpose()?));
    output.tables.push(cells(matrix).into_detail());
    output.summary.extend(fastest(matrix));
    output.warnings = warnings(matrix);
    Ok(output)
}

/// The nouns for a column, and for what the cells of a row have in common.
fn nouns(across: Across) -> (&'static str, &'static str) {
    match across {
        Across::Platforms => ("platform", "provider"),
        Across::Providers => ("provider", "platform"),
    }
}

fn find_column<'a>(matrix: &Matrix<'a>, name: &str) -> Result<&'a str, Error> {
    let columns = &matrix.columns;
    let exact = columns.iter().find(|known| **known == name);
    let in_any_case = columns
        .iter()
        .find(|known| known.eq_ignore_ascii_case(name));

    let (noun, _) = nouns(matrix.across);
    let found = exact.or(in_any_case).copied();
    found.ok_or_else(|| Error::unknown(noun, name, columns))
}

fn side_by_side(matrix: &Matrix, reference: Option<&str>) -> Table {
    let (column_noun, group_noun) = nouns(matrix.across);
    let statistic = matrix.statistic.name();
    let title = match reference {
        Some(name) => format!("The {statistic} time by {column_noun}, relative to {name}"),
        None => format!("The {statistic} time by {column_noun}, in µs"),
    };

    let mut table = Table::of("matrix", title, &matrix.rows)
        .column("algorithm", |row| row.algorithm.name())
        .column("operation", |row| row.operation.name())
        .column(group_noun, |row| row.group);
    for column in &matrix.columns {
        table = add_column(table, column, reference)
            .labelled(*column)
            .marked(|row| match reference.map(|name| row.time_ns(name)) {
                Some(None) => Vec::new(),
                _ => marks(matrix, row, column),
            });
    }

    let mut table = table.finish();
    table.unknown_means = Some(match reference {
        Some(_) => "not measured, here or in the reference",
        None => "not measured",
    });
    table
}

fn add_column<'a, 'b>(
    table: Builder<&'a MatrixRow<'b>>,
    column: &str,
    reference: Option<&str>,
) -> Builder<&'a MatrixRow<'b>> {
    match reference {
        Some(reference) => table.column(format!("{column}_ratio"), |row| {
            Some(row.time_ns(column)? / row.time_ns(reference)?)
        }),
        None => table.column(format!("{column}_us"), |row| {
            Some(row.time_ns(column)? / 1e3)
        }),
    }
}

/// What sets one cell apart.
pub(crate) fn marks(matrix: &Matrix, row: &MatrixRow, column: &str) -> Vec<Mark> {
    let Some(cell) = row.cells.get(column).filter(|cell| cell.estimate.is_some()) else {
        return Vec::new();
    };
    let is_thin = matrix.statistic == Statistic::P99
        && p99_is_thin(&cell.merged.latency.figures()) == Some(true);
    let level = cell.merged.grade.level();

    let mut marks = Vec::new();
    if row.clearly_fastest() == Some(column) {
        marks.push(Mark::Best);
    }
    if cell.merged.source == Source::Imported {
        marks.push(Mark::Imported);
    }
    if matrix.builds.are_mixed(&cell.merged.key) {
        marks.push(Mark::MixedBuilds);
    }
    if level == Level::Unreliable || is_thin {
        marks.push(Mark::Unreliable);
    } else if level == Level::Noisy {
        marks.push(Mark::Noisy);
    }
    marks
}

/// One cell, with its row.
struct Placed<'a> {
    row: &'a MatrixRow<'a>,
    column: &'a str,
    cell: &'a MatrixCell<'a>,
}

/// What the marks say, for programs.
fn cells(matrix: &Matrix) -> Table {
    let placed = matrix.rows.iter().flat_map(|row| {
        let cells = row.cells.iter();
        cells.map(move |(column, cell)| Placed { row, column, cell })
    });

    Table::of("matrix_cells", "Each cell of the matrix", placed)
        .column("algorithm", |it| it.row.algorithm.name())
        .column("operation", |it| it.row.operation.name())
        .column("provider", |it| it.cell.merged.key.provider.as_str())
        .column("platform", |it| it.cell.merged.platform.as_str())
        .column("statistic", |_| matrix.statistic.name())
        .column("time_us", |it| Some(it.cell.estimate?.ns / 1e3))
        .column("low_us", |it| Some(it.cell.estimate?.interval_ns?.0 / 1e3))
        .column("high_us", |it| Some(it.cell.estimate?.interval_ns?.1 / 1e3))
        .column("fastest", |it| it.row.clearly_fastest() == Some(it.column))
        .column("source", |it| it.cell.merged.source.name())
        .column("grade", |it| {
            it.cell.merged.grade.label(it.cell.merged.source)
        })
        .column("build", |it| known(&it.cell.merged.key.build))
        .column("mixed_builds", |it| {
            matrix.builds.are_mixed(&it.cell.merged.key)
        })
        .finish()
}

/// Which column is clearly fastest most often; `None` if no row has two times.
pub(crate) fn fastest(matrix: &Matrix) -> Option<String> {
    let mut compared = 0;
    let mut wins = BTreeMap::<&str, usize>::new();
    for row in &matrix.rows {
        let timed = row.cells.values().filter(|cell| cell.estimate.is_some());
        compared += usize::from(timed.count() > 1);
        if let Some(column) = row.clearly_fastest() {
            *wins.entry(column).or_default() += 1;
        }
    }
    if compared == 0 {
        return None;
    }

    let mut wins = Vec::from_iter(wins);
    wins.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let undecided = compared - wins.iter().map(|(_, count)| count).sum::<usize>();

    let mut clauses: Vec<_> = wins
        .iter()
        .map(|(column, count)| format!("{column} is clearly the fastest in {count}"))
        .collect();
    if undecided > 0 {
        clauses.push(format!(
            "the lead is too small or too uncertain in {undecided}"
        ));
    }
    Some(format!("Of the rows compared, {}.", clauses.join("; ")))
}

/// What makes a comparison unfair.
fn warnings(matrix: &Matrix) -> Vec<String> {
    let cells = matrix.rows.iter().flat_map(|row| row.cells.values());
    let mut warnings = Vec::from_iter(code_path::warning(cells.map(|cell| cell.merged)));
    warnings.extend(builds::mixed(matrix));
    warnings.extend(builds::left_out(matrix));

    let unlike = matrix.rows.iter().filter(|row| !row.is_like_for_like());
    let names = unlike.map(|row| format!("{} {}", row.algorithm, row.operation));
    if let Some(names) = known(&list_some(names)) {
        warnings.push(format!(
            "{names}: the cells differ in message size or threads, so none is marked fastest"
        ));
    }
    if matrix.left_out > 0 {
        warnings.push(format!(
            "{} measurements at another concurrency, pace or message size are left out; \
             choose them with --concurrency, --pace and --message-bytes",
            matrix.left_out
        ));
    }
    warnings
}
