//! The outcome of importing one file.

use pqmesh_measurement::{Distribution, Record, Rtt};

use crate::earlier::Printed;

/// All that one file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// Made from the records alone, so the same results have the same id however they were saved.
    pub id: String,
    /// The file's name as the user gave it.
    pub file: String,
    /// What it was read as, such as `table` or `ping, fping`.
    pub format: String,
    /// Its results. Never empty.
    pub records: Vec<Record>,
    /// Where in the file each record comes from. An export has none.
    pub traces: Vec<Trace>,
    /// The first stretches of lines that gave no result.
    pub skipped: Vec<Skipped>,
    /// How many such lines there are in all.
    pub skipped_lines: usize,
    /// What had to be assumed.
    pub warnings: Vec<String>,
    pub(crate) printed: Printed,
}

impl Imported {
    /// Whether `stored`, the results of one import by older readers, are this file read in another
    /// way. Their ids then differ from this reading's, so storing both would count it twice.
    pub fn was_read_otherwise_as(&self, stored: &[Record]) -> bool {
        self.printed.were_read_otherwise(&self.records, stored)
    }
}

/// Where in a file a result's figures stand.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The first line, counted from 1.
    pub line: usize,
    /// The column or field that gave the mean.
    pub column: String,
    /// The unit in which that was read.
    pub unit: String,
    /// Where the other figures come from, such as `SD: std (ms)`.
    pub others: Vec<String>,
}

impl Trace {
    pub(crate) fn new(line: usize, column: &str, unit: impl ToString) -> Self {
        Self {
            line,
            column: column.to_owned(),
            unit: unit.to_string(),
            ..Self::default()
        }
    }

    /// For a run of echoes, whose times are in milliseconds.
    pub(crate) fn of_echoes(line: usize, rtt: &Rtt) -> Self {
        let column = match rtt.latency {
            Some(Distribution::Figures(_)) => "the summary's average",
            _ => "each reply's time",
        };
        Self::new(line, column, "ms")
    }

    /// Adds where another figure comes from.
    pub(crate) fn with(mut self, other: &str) -> Self {
        self.others.push(other.to_owned());
        self
    }
}

/// Consecutive lines that gave no result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Skipped {
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The first of the lines, counted from 1.
    pub line: usize,
    /// How many there are.
    pub lines: usize,
    /// Why they gave no result.
    pub reason: &'static str,
    /// How the first of them begins.
    pub text: String,
}
