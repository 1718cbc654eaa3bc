//! The studies' tables and sentences: a module for each, and the joining of several profiles'.

mod becs;
mod cost;
mod degraded;
mod dilution;
mod effects;
mod fit;
mod growth;
mod hndl;
mod hourly;
mod hsm;
mod network;
mod paper;
mod queue;
mod recommend;
mod seeds;
mod sizes;
mod stress;
mod sweep;
mod tails;
mod variance;

use std::fmt::Display;

use pqmesh_table::{Cell, Output, Prominence, Table};

use super::Tabulate;
use crate::studies::registry::{STUDIES, StudyOutcome, StudyResults};

/// A line for each study.
pub fn list_studies() -> Output {
    Table::of("studies", "Studies", STUDIES)
        .column("name", |study| study.name)
        .column("gives", |study| study.about)
        .finish()
        .into()
}

/// Several profiles share each table, and are told apart by the column `profile`.
impl Tabulate for StudyOutcome {
    fn output(&self) -> Output {
        let mut joined = self.warnings.output();
        let several = self.profiles.len() > 1;

        let outputs = self.results.iter().flat_map(output_of_each);
        for (index, output) in outputs.enumerate() {
            match self.profiles.get(index) {
                Some(profile) => append(&mut joined, output, profile, several),
                None => joined.append(output),
            }
        }

        if self.has_sampled_latencies {
            label_as_single_pool(&mut joined);
        }
        joined
    }
}

/// Those latencies stand beside verdicts that rest on others.
fn label_as_single_pool(output: &mut Output) {
    for table in &mut output.tables {
        table.title += " (latencies of the paper's single pool)";
    }
    for sentence in &mut output.summary {
        *sentence += " These latencies are those of the paper's single pool, \
                      and leave out the other queues, outages and bursts.";
    }
}

/// One study after another.
impl Tabulate for [StudyOutcome] {
    fn output(&self) -> Output {
        let mut all = Output::default();
        for outcome in self {
            all.append(outcome.output());
        }
        all
    }
}

fn output_of_each(results: &StudyResults) -> Vec<Output> {
    fn each(results: &[impl Tabulate]) -> Vec<Output> {
        results.iter().map(Tabulate::output).collect()
    }

    match results {
        StudyResults::Effects(results) => each(results),
        StudyResults::Dilution(results) => each(results),
        StudyResults::Queue(results) => each(results),
        StudyResults::Hourly(results) => each(results),
        StudyResults::Stress(results) => each(results),
        StudyResults::Hsm(results) => each(results),
        StudyResults::Degraded(results) => each(results),
        StudyResults::Growth(results) => each(results),
        StudyResults::Network(results) => each(results),
        StudyResults::Tails(results) => each(results),
        StudyResults::Fit(results) => each(results),
        StudyResults::Variance(results) => each(results),
        StudyResults::Seeds(results) => each(results),
        StudyResults::Sizes(results) => each(results),
        StudyResults::Becs(results) => each(results),
        StudyResults::Hndl(results) => each(results),
        StudyResults::Cost(results) => each(results),
        StudyResults::Recommend(results) => each(results),
        StudyResults::Paper(results) => each(results),
    }
}

/// Adds one profile's output. If there are `several` profiles, people see whose each part is.
fn append(joined: &mut Output, output: Output, profile: &str, several: bool) {
    for mut table in output.tables {
        prepend_profile_column(&mut table, profile, several);
        match joined
            .tables
            .iter_mut()
            .find(|earlier| earlier.name == table.name)
        {
            Some(earlier) => append_rows(earlier, table),
            None => joined.tables.push(table),
        }
    }

    for sentence in output.summary {
        joined.summary.push(if several {
            format!("{profile}: {sentence}")
        } else {
            sentence
        });
    }
}

fn prepend_profile_column(table: &mut Table, profile: &str, shown: bool) {
    let front = Table::of("", "", &table.rows)
        .shown_if(shown, "profile", |_| profile)
        .finish();

    table.columns.splice(..0, front.columns);
    for (row, cells) in table.rows.iter_mut().zip(front.rows) {
        row.splice(..0, cells);
    }
}

/// Appends the rows of a table with the same columns. What either shows to people is shown.
fn append_rows(table: &mut Table, more: Table) {
    for (ours, theirs) in table.columns.iter_mut().zip(more.columns) {
        if theirs.prominence == Prominence::Main {
            *ours = theirs;
        }
    }
    if more.prominence == Prominence::Main {
        table.prominence = Prominence::Main;
    }

    table.rows.extend(more.rows);
}

/// A study's tables, the main one first, and its one sentence.
fn output_of(tables: impl IntoIterator<Item = Table>, sentence: String) -> Output {
    let mut output = Output::default();
    output.tables.extend(tables);
    output.summary.push(sentence);
    output
}

/// A whole number, as an integer as far as a float holds one exactly.
fn count_cell(number: f64) -> Cell {
    if number < 9e15 {
        (number.round() as u64).into()
    } else {
        number.into()
    }
}

/// Why a figure is missing, if it is.
fn note<T>(figure: &Result<T, impl Display>) -> Option<String> {
    figure.as_ref().err().map(ToString::to_string)
}
