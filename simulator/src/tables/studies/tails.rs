//! The study `tails`: each method's fit, and the return levels.

use pqmesh_table::{Builder, Output, Table};

use super::output_of;
use crate::studies::highest;
use crate::studies::tails::{AlgorithmTail, Estimate, TailFit, Tails};
use crate::tables::Tabulate;

type Rows<'a> = Builder<&'a AlgorithmTail>;

/// Which of an estimate's three columns people see without asking.
#[derive(Clone, Copy, PartialEq)]
enum Shown {
    Nothing,
    Value,
    ValueAndInterval,
}

impl Tabulate for Tails {
    fn output(&self) -> Output {
        output_of(tables(self), self.sentence())
    }
}

impl Tails {
    /// It quotes the method that rests on the most payments, of those that gave a figure.
    fn sentence(&self) -> String {
        let methods = [
            ("peaks over threshold", &self.peaks),
            ("daily maxima", &self.daily_maxima),
            ("block maxima", &self.block_maxima),
        ];

        for (method, tails) in methods {
            let slowest = highest(tails, |tail| tail.fitted()?.one_in_a_million().value);
            if let Some((tail, ms)) = slowest {
                return format!(
                    "By {method}, one {} payment in a million takes over {ms:.0} ms with {}, \
                     the slowest that could be fitted, against a deadline of {} ms.",
                    self.route, tail.algorithm, self.deadline_ms
                );
            }
        }
        "No tail could be fitted.".into()
    }
}

/// A table for each method, and one of return levels.
fn tables(tails: &Tails) -> [Table; 4] {
    let Tails {
        route,
        blocks,
        per_day,
        ..
    } = tails;
    let of_blocks = format!("{route}: GEV on the maxima of {blocks} blocks of one day");
    let of_days = format!("{route}: GEV on each day's slowest of {per_day} payments");
    let of_peaks = format!("{route}: generalised Pareto on the peaks of all days");

    [
        maxima_table("tails", of_blocks, &tails.block_maxima),
        maxima_table("tails_daily", of_days, &tails.daily_maxima),
        peaks_table("tails_peaks", of_peaks, &tails.peaks),
        levels_table(tails),
    ]
}

fn maxima_table(name: &str, title: String, rows: &[AlgorithmTail]) -> Table {
    let mut table =
        begin(name, title, rows).detail("location_ms", |row| Some(row.fitted()?.tail.location));
    table = scale_and_shape(table);

    for (name, chance, shown) in [
        ("p99", 1e-2, Shown::Value),
        ("p999", 1e-3, Shown::ValueAndInterval),
        ("p9999", 1e-4, Shown::Value),
    ] {
        table = estimate(table, name, "_ms", shown, |fit| fit.exceeded_with(chance));
    }
    finish(table, rows, Shown::Nothing)
}

fn peaks_table(name: &str, title: String, rows: &[AlgorithmTail]) -> Table {
    let table =
        begin(name, title, rows).column("threshold_ms", |row| Some(row.fitted()?.tail.location));
    finish(scale_and_shape(table), rows, Shown::ValueAndInterval)
}

fn begin<'a>(name: &str, title: String, rows: &'a [AlgorithmTail]) -> Rows<'a> {
    Table::of(name, title, rows)
        .column("algorithm", |row| row.algorithm.name())
        .detail("samples", |row| Some(row.fitted()?.sorted_samples.len()))
}

fn scale_and_shape(table: Rows) -> Rows {
    let table = table.detail("scale_ms", |row| Some(row.fitted()?.tail.scale));
    estimate(table, "shape", "", Shown::Value, TailFit::shape)
        .column("tail", |row| row.fitted()?.tail_class())
}

/// Adds the figure for one payment in a million, of which people see `shown`, and the notes.
fn finish(table: Rows, rows: &[AlgorithmTail], shown: Shown) -> Table {
    let any_note = rows.iter().any(|row| note(row).is_some());
    estimate(table, "one_in_1e6", "_ms", shown, TailFit::one_in_a_million)
        .detail("saturated", |row| row.saturated)
        .shown_if(any_note, "note", |row| note(row))
        .finish()
}

fn note(row: &AlgorithmTail) -> Option<&str> {
    match &row.fit {
        Ok(fit) if fit.bootstrap.is_some() => None,
        Ok(_) => Some("no intervals: too many refits did not converge"),
        Err(reason) => Some(reason),
    }
}

/// Adds a column for a figure, and two for its interval.
fn estimate<'a>(
    table: Rows<'a>,
    name: &str,
    unit: &str,
    shown: Shown,
    figure: impl Fn(&TailFit) -> Estimate,
) -> Rows<'a> {
    let show_value = shown != Shown::Nothing;
    let show_interval = shown == Shown::ValueAndInterval;

    table
        .shown_if(show_value, format!("{name}{unit}"), |row| {
            figure(row.fitted()?).value
        })
        .shown_if(show_interval, format!("{name}_low{unit}"), |row| {
            low(figure(row.fitted()?))
        })
        .shown_if(show_interval, format!("{name}_high{unit}"), |row| {
            high(figure(row.fitted()?))
        })
}

fn low(estimate: Estimate) -> Option<f64> {
    estimate.interval.map(|[low, _]| low)
}

fn high(estimate: Estimate) -> Option<f64> {
    estimate.interval.map(|[_, high]| high)
}

/// Return levels, beside what was observed as far as the samples reach.
fn levels_table(tails: &Tails) -> Table {
    let methods = [
        ("blocks", &tails.block_maxima),
        ("daily", &tails.daily_maxima),
        ("peaks", &tails.peaks),
    ];
    let mut levels = Vec::new();
    for (method, rows) in methods {
        for row in rows {
            let of_row = row.fitted().into_iter().flat_map(TailFit::return_levels);
            levels.extend(of_row.map(|level| (method, row.algorithm.name(), level)));
        }
    }

    Table::of("tails_levels", "Return levels", levels)
        .column("method", |(method, ..)| *method)
        .column("algorithm", |(_, algorithm, _)| *algorithm)
        .column("period_samples", |(.., level)| level.period_samples)
        .column("period_payments", |(.., level)| level.period_payments)
        .column("level_ms", |(.., level)| level.level_ms.value)
        .column("low_ms", |(.., level)| low(level.level_ms))
        .column("high_ms", |(.., level)| high(level.level_ms))
        .column("observed_ms", |(.., level)| level.observed_ms)
        .finish()
        .into_detail()
}
