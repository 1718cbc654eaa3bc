//! What the readers of one file have found so far: its records, warnings and skipped lines.

mod plausibility;
mod records;
mod spread;

use std::collections::{HashMap, HashSet};

use pqmesh_measurement::{Body, Error, Record};

pub(crate) use self::plausibility::is_plausible;
use crate::earlier::Printed;
use crate::imported::{Imported, Skipped, Trace};
use crate::options::Options;
use crate::text_lines::lines;

/// The most results in one log or table: a full mesh of the largest fleet. Each takes up to a
/// kilobyte until it is stored.
const MAX_RESULTS: usize = 250_000;

const MAX_SKIPPED_LISTED: usize = 20;
const MAX_WARNINGS: usize = 50;
/// How much of a skipped line is shown.
const EXCERPT_CHARS: usize = 48;
/// An error may quote the file, whose lines can be of any length.
pub(crate) const MAX_CAUSE_CHARS: usize = 600;

/// Collects what readers find in one file, and makes an [`Imported`] of it.
#[derive(Clone)]
pub(crate) struct ImportBuilder<'a> {
    pub(crate) file: &'a str,
    pub(crate) options: &'a Options,
    /// The workbook's sheet that is being read.
    pub(crate) sheet: Option<String>,
    records: Vec<Record>,
    traces: Vec<Trace>,
    /// Every time that the file gives, whether or not a result uses it.
    pub(crate) printed: Printed,
    /// The things of which there is a mean without a count.
    uncounted: HashSet<String>,
    /// The first row that was set aside for each reason, and how many were.
    set_aside: Vec<SetAside>,
    /// How often each content, and each thing measured, has come up.
    occurrences: HashMap<String, u32>,
    /// The name in the file of the target that `--target` renames.
    first_target: Option<String>,
    /// By line number, whether some reader has dealt with the line.
    understood: Vec<bool>,
    skipped: Vec<Skipped>,
    skipped_lines: usize,
    warnings: Vec<String>,
}

/// The rows that were no timings for one reason.
#[derive(Clone)]
struct SetAside {
    reason: &'static str,
    location: String,
    first_line: usize,
    first_cause: String,
    rows: usize,
}

/// Where a table says that echoes came from.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sender {
    pub(crate) name: Option<String>,
    pub(crate) city: Option<String>,
}

/// Refuses a file that has come to so many results.
pub(crate) fn check_count(results: usize) -> Result<(), String> {
    if results > MAX_RESULTS {
        return Err(format!(
            "it holds more than the limit of {MAX_RESULTS} results; split it into several files"
        ));
    }
    Ok(())
}

impl<'a> ImportBuilder<'a> {
    pub(crate) fn new(file: &'a str, options: &'a Options) -> Self {
        Self {
            file,
            options,
            sheet: None,
            records: Vec::new(),
            traces: Vec::new(),
            printed: Printed::new(options),
            uncounted: HashSet::new(),
            set_aside: Vec::new(),
            occurrences: HashMap::new(),
            first_target: None,
            understood: Vec::new(),
            skipped: Vec::new(),
            skipped_lines: 0,
            warnings: Vec::new(),
        }
    }

    /// An error in this file, and in the sheet that is being read.
    pub(crate) fn error(&self, line: impl Into<Option<usize>>, cause: impl ToString) -> Error {
        let cause: String = cause.to_string().chars().take(MAX_CAUSE_CHARS).collect();
        Error::in_file(&self.location(), line, cause)
    }

    /// Adds a warning, unless it was given before.
    pub(crate) fn warn(&mut self, warning: impl AsRef<str>) {
        self.warn_as_is(format!("{}: {}", self.location(), warning.as_ref()));
    }

    /// Like [`Self::warn`], for a warning that names the file itself.
    pub(crate) fn warn_as_is(&mut self, warning: String) {
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Notes that a line of a log was read, or says nothing of any result.
    pub(crate) fn mark_understood(&mut self, line: usize) {
        if self.understood.len() <= line {
            self.understood.resize(line + 1, false);
        }
        self.understood[line] = true;
    }

    pub(crate) fn has_results(&self) -> bool {
        !self.records.is_empty()
    }

    /// Whether some reader has dealt with a line.
    pub(crate) fn is_understood(&self, line: usize) -> bool {
        self.understood.get(line) == Some(&true)
    }

    /// Skips a row that looks like a result and gives none, with a warning that states `cause`.
    pub(crate) fn set_aside(&mut self, line: usize, text: &str, reason: &'static str, cause: &str) {
        self.skip(line, text, reason);

        match self.set_aside.iter_mut().find(|rows| rows.reason == reason) {
            Some(rows) => rows.rows += 1,
            None => self.set_aside.push(SetAside {
                reason,
                location: self.location(),
                first_line: line,
                first_cause: cause.chars().take(MAX_CAUSE_CHARS).collect(),
                rows: 1,
            }),
        }
    }

    /// Notes a line that gives no result. Consecutive ones with the same reason are listed as one.
    pub(crate) fn skip(&mut self, line: usize, text: &str, reason: &'static str) {
        self.mark_understood(line);
        self.skipped_lines += 1;

        if let Some(last) = self.skipped.last_mut()
            && last.line + last.lines == line
            && last.reason == reason
        {
            last.lines += 1;
        } else if self.skipped.len() < MAX_SKIPPED_LISTED {
            self.skipped.push(Skipped {
                sheet: self.sheet.clone(),
                line,
                lines: 1,
                reason,
                text: excerpt(text),
            });
        }
    }

    /// Skips the lines that no reader understood.
    pub(crate) fn skip_unread(&mut self, text: &str) {
        for line in lines(text) {
            if !self.is_understood(line.number) {
                self.skip(line.number, line.text, "not a result");
            }
        }
        self.skipped.sort_by_key(|skipped| skipped.line);
    }

    /// All that was found, or an error if that includes no result.
    pub(crate) fn finish(mut self, format: &str) -> Result<Imported, Error> {
        self.sheet = None;
        if self.records.is_empty() {
            if let Some(rows) = self.set_aside.first() {
                let cause = format!("{}; no other row gives a result", rows.first_cause);
                return Err(Error::in_file(&rows.location, rows.first_line, cause));
            }

            let mut cause = format!("it reads as {format}, but holds no result");
            if let Some(first) = self.skipped.first() {
                cause += &format!("; line {} is skipped: {}", first.line, first.reason);
            }
            return Err(self.error(None, cause));
        }

        self.warn_of_unused_options();
        self.warnings
            .extend(self.set_aside.iter().map(SetAside::warning));
        self.printed.sort();

        Ok(Imported {
            id: records::file_id(&self.records),
            file: self.file.into(),
            format: format.into(),
            records: self.records,
            traces: self.traces,
            printed: self.printed,
            skipped: self.skipped,
            skipped_lines: self.skipped_lines,
            warnings: self.warnings,
        })
    }

    fn warn_of_unused_options(&mut self) {
        let mut keys = self.records.iter().filter_map(|record| match &record.body {
            Body::Crypto(measurement) => Some(&measurement.key),
            _ => None,
        });
        let algorithm = self.options.algorithm.as_ref();
        let algorithm_is_unused =
            algorithm.is_some_and(|given| keys.clone().all(|key| key.algorithm != *given));
        let operation = self.options.operation;
        let operation_is_unused =
            operation.is_some_and(|given| keys.all(|key| key.operation != given));

        if let Some(unknown) = algorithm.filter(|given| given.family().is_none()) {
            self.warn(format!(
                "pqmesh does not know {unknown}, which keeps that name"
            ));
        }
        if algorithm_is_unused {
            self.warn("--algorithm is unused: it applies only to timings that name none");
        }
        if operation_is_unused {
            self.warn("--operation is unused: it applies only to timings that name none");
        }
    }

    /// `FILE`, or `FILE[SHEET]`.
    fn location(&self) -> String {
        match &self.sheet {
            Some(sheet) => format!("{}[{sheet}]", self.file),
            None => self.file.to_owned(),
        }
    }
}

impl SetAside {
    fn warning(&self) -> String {
        let skipped = match self.rows - 1 {
            0 => "is skipped".to_owned(),
            more => format!("and {more} more like it are skipped"),
        };
        format!(
            "{}: line {} {skipped}: {}",
            self.location, self.first_line, self.first_cause
        )
    }
}

/// The start of a line, with single spaces between its words.
pub(crate) fn excerpt(text: &str) -> String {
    let spaced = text
        .split_whitespace()
        .flat_map(|word| word.chars().chain([' ']));
    let start: String = spaced.take(EXCERPT_CHARS).collect();
    start.trim().into()
}
