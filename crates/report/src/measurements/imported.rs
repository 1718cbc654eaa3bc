//! What an import read, and what it skipped.

use std::collections::BTreeSet;

use pqmesh_import::{Imported, Trace};
use pqmesh_measurement::{Body, Distribution, Figures, Key, Record, Rtt};
use pqmesh_table::{Output, Table, known};

use super::list_some;

/// The tables `imports` and `skipped`. `added` is the number of new results from each file.
pub fn imported(files: &[Imported], added: &[usize]) -> Output {
    let mut output = Output::from(imports(files, added));
    output.tables.push(skipped(files));

    for (file, &added) in files.iter().zip(added) {
        for warning in &file.warnings {
            output.warn(warning);
        }
        output.summary.push(summary(file, added));
    }
    output
}

/// The table `results`, of what an import would store and where each figure stands, and then the
/// tables of [`imported`].
pub fn not_yet_imported(files: &[Imported], new: &[usize]) -> Output {
    let mut output = imported(files, new);
    output.tables.insert(0, results(files));
    output
        .summary
        .push("Nothing is stored: this is a dry run.".into());
    output
}

/// One result that a file holds.
struct Found<'a> {
    file: &'a str,
    record: &'a Record,
    trace: Option<&'a Trace>,
    key: Option<&'a Key>,
    rtt: Option<&'a Rtt>,
    figures: Option<Figures>,
}

impl<'a> Found<'a> {
    fn new(file: &'a Imported, index: usize) -> Self {
        let record = &file.records[index];
        let (key, rtt, latency) = match &record.body {
            Body::Crypto(timing) => (Some(&timing.key), None, Some(&timing.latency)),
            Body::Rtt(rtt) => (None, Some(rtt), rtt.latency.as_ref()),
            _ => (None, None, None),
        };

        Self {
            file: &file.file,
            record,
            trace: file.traces.get(index),
            key,
            rtt,
            figures: latency.map(Distribution::figures),
        }
    }
}

fn results(files: &[Imported]) -> Table {
    let found: Vec<_> = files
        .iter()
        .flat_map(|file| (0..file.records.len()).map(move |index| Found::new(file, index)))
        .collect();
    let any_sheet = files.iter().any(|file| file.format == "xlsx");
    let any_link = found.iter().any(|row| row.rtt.is_some());
    let keys = found.iter().filter_map(|row| row.key);
    let any_timing = keys.clone().next().is_some();
    let any_size = keys.clone().any(|key| key.message_bytes.is_some());
    let any_concurrent = keys.clone().any(|key| key.concurrency > 1);

    Table::of("results", "Would be stored", &found)
        .shown_if(files.len() > 1, "file", |row| row.file)
        .shown_if(any_sheet, "sheet", |row| row.trace?.sheet.clone())
        .column("line", |row| Some(row.trace?.line))
        .shown_if(any_timing, "platform", |row| platform(row.record))
        .shown_if(any_timing, "provider", |row| {
            Some(row.key?.provider.as_str())
        })
        .shown_if(any_timing, "algorithm", |row| {
            Some(row.key?.algorithm.name())
        })
        .shown_if(any_timing, "operation", |row| {
            Some(row.key?.operation.name())
        })
        .shown_if(any_size, "message_bytes", |row| row.key?.message_bytes)
        .shown_if(any_concurrent, "concurrency", |row| {
            Some(row.key?.concurrency)
        })
        .shown_if(any_link, "source", |row| {
            row.rtt.map(|_| row.record.origin.node.as_str())
        })
        .shown_if(any_link, "target", |row| Some(row.rtt?.target.as_str()))
        .shown_if(any_link, "sent", |row| row.rtt?.sent)
        .shown_if(any_link, "received", |row| row.rtt?.received)
        .column("samples", |row| row.figures?.count)
        .column("mean_us", |row| Some(row.figures?.mean_ns / 1e3))
        .column("sd_us", |row| Some(row.figures?.sd_ns? / 1e3))
        .detail("p99_us", |row| Some(row.figures?.p99_ns? / 1e3))
        .detail("assumed_cv", |row| row.figures?.assumed_cv)
        .column("column", |row| known(&row.trace?.column))
        .column("unit", |row| known(&row.trace?.unit))
        .column("other_figures", |row| known(&row.trace?.others.join("; ")))
        .finish()
}

fn imports(files: &[Imported], added: &[usize]) -> Table {
    Table::of("imports", "Imported", files.iter().zip(added))
        .column("id", |(file, _)| file.id.as_str())
        .column("file", |(file, _)| file.file.as_str())
        .column("format", |(file, _)| file.format.as_str())
        .column("results", |(file, _)| file.records.len())
        .column("added", |(_, added)| **added)
        .column("skipped_lines", |(file, _)| file.skipped_lines)
        .detail("platforms", |(file, _)| list_names(file, platform))
        .detail("subjects", |(file, _)| list_names(file, subject))
        .finish()
}

fn skipped(files: &[Imported]) -> Table {
    let any_workbook = files.iter().any(|file| file.format == "xlsx");
    let stretches = files
        .iter()
        .flat_map(|file| file.skipped.iter().map(move |skipped| (file, skipped)));

    Table::of("skipped", "Skipped", stretches)
        .column("file", |(file, _)| file.file.as_str())
        .shown_if(any_workbook, "sheet", |(_, skipped)| skipped.sheet.clone())
        .column("line", |(_, skipped)| skipped.line)
        .column("lines", |(_, skipped)| skipped.lines)
        .column("reason", |(_, skipped)| skipped.reason)
        .column("text", |(_, skipped)| skipped.text.as_str())
        .finish()
}

/// A sentence on what one file held.
fn summary(file: &Imported, added: usize) -> String {
    let subjects = list_names(file, subject).unwrap_or("gaps".into());
    let mut sentence = format!("{}: read {subjects}", file.file);
    if let Some(platforms) = list_names(file, platform) {
        sentence += &format!(" on {platforms}");
    }
    if added == 0 {
        sentence += "; all of it was there already";
    }
    sentence + "."
}

/// A short list of the distinct names that `name` gives a file's records; `None` if it gives none.
fn list_names(file: &Imported, name: fn(&Record) -> Option<String>) -> Option<String> {
    let names: BTreeSet<_> = file.records.iter().filter_map(name).collect();
    known(&list_some(names))
}

/// The platform of a crypto measurement.
fn platform(record: &Record) -> Option<String> {
    matches!(record.body, Body::Crypto(_)).then(|| record.origin.platform.clone())
}

/// The algorithm or the link that was measured.
fn subject(record: &Record) -> Option<String> {
    match &record.body {
        Body::Crypto(measurement) => Some(measurement.key.algorithm.to_string()),
        Body::Rtt(rtt) => Some(format!("{} to {}", record.origin.node, rtt.target)),
        _ => None,
    }
}
