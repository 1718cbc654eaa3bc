//! What `pqmesh run` prints: the answer on one screen.

use std::collections::BTreeSet;

use pqmesh_profile::Dataset;
use pqmesh_simulator::internal::{InputNotes, SampledSimulation};
use pqmesh_simulator::results::{RouteVerdict, SampledResults};
use pqmesh_table::{Builder, Mark, Output, Table};

use crate::View;
use crate::answer::{
    Verdicts, budget, doubts, headline, most_demanding, needs_units_everywhere, other_warnings,
    verdict_text,
};
use crate::format::text;
use crate::measurements::list_some;
use crate::names::distinct_names;

/// Two more lines are left for the notes on standard error.
const MAX_LINES: usize = 38;
const MAX_COLUMNS: usize = 100;
/// With more routes than this, one column names those that fail.
const MAX_ROUTES: usize = 3;
/// Rows give way to warnings only down to this number.
const MIN_ROWS: usize = 10;

/// One algorithm, on the platform where it fares worst.
struct Row<'a> {
    /// One for each route.
    verdicts: Vec<&'a RouteVerdict>,
}

impl Row<'_> {
    fn first(&self) -> &RouteVerdict {
        self.verdicts[0]
    }

    fn on(&self, route: &str) -> Option<&RouteVerdict> {
        self.verdicts.iter().copied().find(|it| it.route == route)
    }

    fn failed_routes(&self) -> Vec<String> {
        let failures = self.verdicts.iter().filter(|it| it.verdict.fails());
        failures.map(|it| it.route.clone()).collect()
    }

    /// Where the units are needed; `None` if no number is enough.
    fn place_of_units(&self) -> Option<String> {
        let (row, pool) = most_demanding(&self.verdicts)?;
        row.units_needed?;
        Some(if needs_units_everywhere(&self.verdicts) {
            "each pool".into()
        } else {
            pool.name.clone()
        })
    }

    /// Higher is worse.
    fn trouble(&self) -> (usize, u64) {
        let ns = self.first().verify_and_sign_ms * 1e6;
        (self.failed_routes().len(), ns as u64)
    }
}

/// The answer of `simulation` in at most 40 lines of 100 columns: a sentence, a table, what to
/// distrust, and the next steps. `extra` has further sentences and warnings, and those steps.
pub fn answer_screen(
    dataset: &Dataset,
    simulation: &SampledSimulation,
    notes: &InputNotes,
    extra: &Output,
    view: &View,
) -> String {
    let others = other_warnings(simulation, notes);
    render(dataset, &simulation.results, &others, extra, view)
}

/// `others` holds the simulation's warnings that are not about its timings.
pub(crate) fn render(
    dataset: &Dataset,
    results: &SampledResults,
    others: &[String],
    extra: &Output,
    view: &View,
) -> String {
    let verdicts = Verdicts::new(results.verdicts());
    let view = View {
        width: Some(view.width.unwrap_or(MAX_COLUMNS).min(MAX_COLUMNS)),
        ..view.clone()
    };

    let mut warnings = doubts(results, others);
    warnings.extend(not_measured(dataset));
    warnings.extend_from_slice(&extra.warnings);

    let mut output = Output::default();
    output.summary.push(headline(&verdicts));
    output.summary.extend(budget(&verdicts));
    output.summary.extend_from_slice(&extra.summary);
    output.next_steps.clone_from(&extra.next_steps);

    let mut row_count = verdicts.algorithms.len().min(MAX_LINES);
    let mut warning_count = warnings.len().min(MAX_LINES);
    loop {
        output.tables = vec![table(&verdicts, row_count)];
        output.warnings = first_warnings(&warnings, warning_count);
        let text = text::render(&output, &view).body;

        if text.lines().count() <= MAX_LINES {
            return text;
        } else if row_count > MIN_ROWS {
            row_count -= 1;
        } else if warning_count > 1 {
            warning_count -= 1;
        } else if output.summary.len() > 1 {
            output.summary.pop();
        } else if row_count > 1 {
            row_count -= 1;
        } else {
            return text;
        }
    }
}

fn first_warnings(warnings: &[String], count: usize) -> Vec<String> {
    let (shown, hidden) = warnings.split_at(count);
    let mut lines = shown.to_vec();
    if !hidden.is_empty() {
        lines.push(format!("--verbose shows {} more", hidden.len()));
    }
    lines
}

/// One warning for each reason why something was not measured.
fn not_measured(dataset: &Dataset) -> Vec<String> {
    let gaps = dataset.gaps.iter().map(|(_, gap)| gap);
    let reasons = distinct_names(gaps.clone().map(|gap| gap.reason.as_str()));

    let mut warnings = Vec::new();
    for reason in reasons {
        let own: Vec<_> = gaps.clone().filter(|gap| gap.reason == reason).collect();
        let subjects = BTreeSet::from_iter(own.iter().map(|gap| gap.subject.clone()));
        let what = match subjects.len() {
            1 | 2 => list_some(subjects),
            count => format!("{count} measurements"),
        };
        warnings.push(format!("{what} not taken: {reason}; {}", own[0].remedy));
    }
    warnings
}

/// The `count` algorithms that fare worst, in their usual order.
fn rows<'a>(verdicts: &Verdicts<'a>, count: usize) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    for algorithm in &verdicts.algorithms {
        let by_platform = verdicts.platforms.iter().map(|platform| Row {
            verdicts: verdicts.of(algorithm, platform),
        });
        let simulated = by_platform.filter(|row| !row.verdicts.is_empty());
        rows.extend(simulated.max_by_key(Row::trouble));
    }

    rows.sort_by_key(|row| std::cmp::Reverse(row.trouble()));
    rows.truncate(count);
    rows.sort_by_key(|row| row.first().subject.algorithm.clone());
    rows
}

fn table(verdicts: &Verdicts, row_count: usize) -> Table {
    let mut title = String::from("Mean times, verdicts, and the units with which each passes");
    if verdicts.platforms.len() > 1 {
        title += ", on each algorithm's slowest platform";
    }
    if row_count < verdicts.algorithms.len() {
        title += &format!("; the slowest {row_count} of {}", verdicts.algorithms.len());
    }

    let rows = rows(verdicts, row_count);
    let show_place = rows.iter().any(|row| !row.failed_routes().is_empty());
    let table = Table::of("answer", title, rows)
        .column("algorithm", |row| row.first().subject.algorithm.to_string())
        .column("library", |row| row.first().subject.provenance.library())
        .column("sign_us", |row| row.first().subject.sign_ms * 1e3)
        .column("verify_us", |row| row.first().subject.verify_ms * 1e3);
    with_verdicts(table, verdicts)
        .column("units", |row| most_demanding(&row.verdicts)?.0.units_needed)
        .shown_if(show_place, "at", |row| row.place_of_units())
        .finish()
}

fn with_verdicts<'a>(mut table: Builder<Row<'a>>, verdicts: &Verdicts) -> Builder<Row<'a>> {
    if verdicts.routes.len() > MAX_ROUTES {
        return table
            .column("verdict", |row| match row.failed_routes() {
                routes if routes.is_empty() => "passes".into(),
                routes => format!("not on {}", list_some(routes)),
            })
            .marked(|row| match row.failed_routes().len() {
                0 => [Mark::Good],
                _ => [Mark::Bad],
            });
    }

    for route in &verdicts.routes {
        table = table
            .column(route.name, |row| row.on(route.name).map(verdict_text))
            .marked(|row| row.on(route.name)?.verdict.mark());
    }
    table
}
