//! Rows gathered into results: one for each row of figures, and one for all the raw samples of one
//! thing.

use std::collections::HashMap;

use pqmesh_measurement::Histogram;

use super::cell::is_absent;
use super::column::{Content, Role};
use super::entry::Entry;
use super::fault::Fault;
use super::layout::Kind;
use super::row::Row;
use super::row_subject::{self, RowSubject};
use super::survey::Survey;
use super::time::{self, Reading, Source};
use crate::builder::{ImportBuilder, check_count};
use crate::imported::Trace;
use crate::number;
use crate::pattern::pattern;

/// The results of one table so far.
pub(super) struct Results<'a> {
    survey: &'a Survey,
    /// How many results earlier tables gave.
    earlier: usize,
    entries: Vec<Entry>,
    /// Each subject that raw samples came for, with its entry, by its cells as they are written.
    sampled: HashMap<String, (RowSubject, usize)>,
    /// The same entries, by their subject as it is read.
    entry_by_identity: HashMap<String, usize>,
    /// The last algorithm that a cell named, with the place of its section.
    last_algorithm: Option<(usize, String)>,
}

impl<'a> Results<'a> {
    pub(super) fn new(survey: &'a Survey, earlier: usize) -> Self {
        Self {
            survey,
            earlier,
            entries: Vec::new(),
            sampled: HashMap::new(),
            entry_by_identity: HashMap::new(),
            last_algorithm: None,
        }
    }

    pub(super) fn into_entries(self) -> Vec<Entry> {
        self.entries
    }

    /// Adds what each series of a row gives. It is a fault if none gives anything.
    pub(super) fn add_row(&mut self, row: &Row, import: &mut ImportBuilder) -> Result<(), Fault> {
        time::note_printed(row, import);
        row_subject::check_is_timing(row)?;

        let ditto = self.algorithm_above(row);
        let written =
            row_subject::as_written(row) + &self.survey.label(row) + ditto.as_deref().unwrap_or("");
        let mut gave_result = false;
        let mut first_fault = None;

        for (index, series) in row.context.layout.series.iter().enumerate() {
            let mut row = *row;
            row.series = series;
            row.ditto = ditto.as_deref();

            match self.add_series(&row, format!("{index} {written}"), import) {
                Ok(()) => gave_result = true,
                Err(fault @ Fault::NoTiming(..)) => {
                    warn_of_unread_cell(&row, &fault, import);
                    first_fault.get_or_insert(fault);
                }
                Err(fault) => return Err(fault),
            }
        }

        if ditto.is_some() && gave_result {
            import.warn("where the algorithm's cell is empty, the one above is taken");
        }
        check_count(self.earlier + self.entries.len()).map_err(Fault::Broken)?;
        first_fault.filter(|_| !gave_result).map_or(Ok(()), Err)
    }

    /// The algorithm of a row whose cell is empty because it is merged with the one above.
    fn algorithm_above(&mut self, row: &Row) -> Option<String> {
        let section = row.section.place.1;
        row.text(Role::Operation)?;

        if let Some(name) = row.text(Role::Algorithm) {
            let last = self.last_algorithm.get_or_insert_default();
            last.0 = section;
            name.clone_into(&mut last.1);
            return None;
        }
        let (_, name) = self
            .last_algorithm
            .as_ref()
            .filter(|last| last.0 == section)?;
        Some(name.clone())
    }

    fn add_series(
        &mut self,
        row: &Row,
        written: String,
        import: &mut ImportBuilder,
    ) -> Result<(), Fault> {
        // Most raw samples repeat an earlier row's cells, which need not be parsed again.
        let new_subject;
        let (subject, entry) = match self.sampled.get(&written) {
            Some((subject, entry)) => (subject, Some(*entry)),
            None => {
                new_subject = self.subject_of(row)?;
                (&new_subject, None)
            }
        };

        let (trace, sample) = match self.read(row, subject, entry.is_none(), import)? {
            Outcome::Sample(trace, sample) => (trace, sample),
            Outcome::Whole(entry) => {
                self.entries.push(*entry);
                return Ok(());
            }
        };

        let index = match entry {
            Some(index) => index,
            None => {
                let subject = subject.clone();
                let index = self.entry_for_samples(row, &subject, trace, import);
                self.sampled.insert(written, (subject, index));
                index
            }
        };
        self.entries[index].add_sample(sample);
        Ok(())
    }

    fn subject_of(&self, row: &Row) -> Result<RowSubject, Fault> {
        let mut subject = RowSubject::of(row)?;
        let label = self.survey.label(row);
        if !label.is_empty() {
            subject.add_label(&label);
        }
        Ok(subject)
    }

    /// A sample's trace is made only if it `is_first`.
    fn read(
        &self,
        row: &Row,
        subject: &RowSubject,
        is_first: bool,
        import: &mut ImportBuilder,
    ) -> Result<Outcome, Fault> {
        let mut count = row
            .count(Role::Samples)?
            .filter(|_| !self.survey.count_is_index);
        let key = match subject {
            RowSubject::Crypto(crypto) => Some(&crypto.key),
            RowSubject::Link(..) => None,
        };

        let echoes = Echoes::of(row, import)?;
        count = count.or(echoes.received);
        let lost = Trace::new(row.line, "", "");
        if echoes.received == Some(0) {
            let entry = Entry::new(echoes.onto(subject), row, lost, import);
            return Ok(Outcome::Whole(entry.into()));
        }
        if key.is_none() && is_lost_echo(row) {
            return Ok(Outcome::Sample(lost, None));
        }
        if count == Some(0) {
            return Err(Fault::no_figure("it counts no samples".into()));
        }

        let source = Source::of(row, count, key, import)?;
        let is_raw_echo = key.is_none() && row.series.get(Role::Time).is_some();
        if source.is_zero() && !is_raw_echo {
            let what = key.map_or("a round trip", |_| "an operation");
            return Err(Fault::no_figure(format!("{what} cannot take no time")));
        }

        match source.read(import)? {
            Reading::Sample(ns) if ns > Histogram::MAX_NS as f64 || (ns < 0.5 && key.is_some()) => {
                let cause = "the time is not above zero and under 4.8 hours";
                Err(Fault::Broken(cause.into()))
            }
            Reading::Sample(ns) => {
                let trace = if is_first { source.trace() } else { lost };
                Ok(Outcome::Sample(trace, Some(ns)))
            }
            Reading::Summary(figures, per_second) => {
                let mut entry = Entry::new(echoes.onto(subject), row, source.trace(), import);
                entry.set_figures(figures, per_second);
                Ok(Outcome::Whole(entry.into()))
            }
        }
    }

    /// The index of the entry for a subject's samples, which is added if it is new. Two spellings
    /// of one algorithm are one subject.
    fn entry_for_samples(
        &mut self,
        row: &Row,
        subject: &RowSubject,
        mut trace: Trace,
        import: &ImportBuilder,
    ) -> usize {
        let place = row.section.place.1;
        let identity = format!("{place} {} {}", subject.identity(), subject.remark());

        // The first row may be a lost echo, which has no figure.
        if let Some(column) = row.column(Role::Time).filter(|_| trace.column.is_empty()) {
            let unit = column.unit.map(|unit| unit.to_string());
            trace = Trace::new(row.line, &column.heading, unit.unwrap_or_default());
        }
        *self.entry_by_identity.entry(identity).or_insert_with(|| {
            self.entries
                .push(Entry::new(subject.clone(), row, trace, import));
            self.entries.len() - 1
        })
    }
}

/// What one series of a row gave.
enum Outcome {
    /// A raw sample in nanoseconds, or for `None` a lost echo.
    Sample(Trace, Option<f64>),
    Whole(Box<Entry>),
}

/// The counts in a row that summarises a link.
struct Echoes {
    sent: Option<u64>,
    received: Option<u64>,
    duplicates: Option<u64>,
}

impl Echoes {
    fn of(row: &Row, import: &mut ImportBuilder) -> Result<Self, Fault> {
        let sent: Option<u64> = row.count(Role::Sent)?;
        let by_percent = sent.zip(loss_percent(row));
        let by_percent =
            by_percent.map(|(sent, percent)| (sent as f64 * percent / 100.0).round() as u64);
        let lost = row.count(Role::Lost).ok().flatten().or(by_percent);
        let answered = sent
            .zip(lost)
            .and_then(|(sent, lost)| sent.checked_sub(lost));

        let received = row.count(Role::Received)?.or(answered);

        let loss = row.figure(Role::Loss).filter(|_| received.is_none());
        if let Some((column, _)) =
            loss.filter(|(_, text)| text.contains(|c| matches!(c, '1'..='9')))
        {
            import.warn(format!(
                "the losses under {:?} are left out; they need a column \"sent\", and \"%\" in the \
                 heading",
                column.heading
            ));
        }
        Ok(Self {
            sent,
            received,
            duplicates: row.count(Role::Duplicates)?,
        })
    }

    fn onto(&self, subject: &RowSubject) -> RowSubject {
        let mut subject = subject.clone();
        if let RowSubject::Link(_, rtt) = &mut subject {
            rtt.sent = self.sent;
            rtt.received = self.received;
            rtt.duplicates = self.duplicates;
        }
        subject
    }
}

/// A loss without a sign or a word for percent could as well be a share.
fn loss_percent(row: &Row) -> Option<f64> {
    let (column, text) = row.figure(Role::Loss)?;
    let is_percent = text.ends_with('%') || pattern!("%|pct|percent").is_match(&column.heading);
    number::printed(text.trim_end_matches('%')).filter(|_| is_percent)
}

/// In a table of raw round trips, a row without a time or marked as failed is a lost echo.
fn is_lost_echo(row: &Row) -> bool {
    let layout = row.context.layout;
    let is_raw = matches!(&row.series.columns[..], [column] if column.role == Role::Time);
    if layout.kind != Kind::Links || !is_raw {
        return false;
    }

    let says_lost = pattern!(r"^(?:\*|-1(?:\.0+)?|lost|loss|timeout|timed out|fail\w*|false)$");
    let statuses = layout
        .others
        .iter()
        .filter(|other| other.content == Content::Success);
    let mut cells = statuses
        .map(|other| row.cell(other.index))
        .chain(row.text(Role::Time));
    row.figure(Role::Time).is_none() || cells.any(|cell| says_lost.is_match(cell))
}

/// In a row with several series, one that gives nothing is not listed as skipped. That is right for
/// a gap or a zero, but anything else may have been meant as a figure.
fn warn_of_unread_cell(row: &Row, fault: &Fault, import: &mut ImportBuilder) {
    let mut cells = row
        .series
        .columns
        .iter()
        .map(|column| row.cell(column.index));
    if let Fault::NoTiming("it gives no figure" | "not a time or a rate", cause) = fault
        && row.context.layout.series.len() > 1
        && cells.any(|cell| !is_absent(cell) && !cell.trim_matches(['0', '.', ',']).is_empty())
    {
        import.warn(format!("line {}: {cause}, and is left out", row.line));
    }
}
