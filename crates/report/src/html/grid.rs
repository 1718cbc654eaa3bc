//! Tables as the page shows them: headings for people, and entries with a tone and a second line.

use minijinja::{Value, context};
use pqmesh_table::{Cell, Prominence, Table};

use super::heading::heading;
use crate::printable;

/// The most rows of one table on the page.
const MAX_ROWS: usize = 250;
/// The most names across one pivot table.
const MAX_ACROSS: usize = 8;
/// Text of more bytes than this may wrap.
const MAX_UNWRAPPED: usize = 32;

/// How an entry is aligned or shaded.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tone {
    Text,
    /// Aligned to the right, if its whole column is.
    Number,
    /// A number that is clearly the best of its row.
    BestNumber,
    /// A number from a disturbed measurement.
    DoubtfulNumber,
    Pass,
    Partly,
    Fail,
}

impl Tone {
    fn is_number(self) -> bool {
        matches!(self, Self::Number | Self::BestNumber | Self::DoubtfulNumber)
    }
}

/// One cell or heading of a [`Grid`].
#[derive(Clone)]
pub(super) struct Entry {
    text: String,
    /// In small print beneath the text, unless it is empty.
    note: String,
    /// Raised after the text.
    signs: String,
    tone: Tone,
}

impl Entry {
    pub(super) fn text(text: &str) -> Self {
        Self {
            text: text.into(),
            note: String::new(),
            signs: String::new(),
            tone: Tone::Text,
        }
    }

    /// A value, rounded as in every table.
    pub(super) fn of(cell: &Cell) -> Self {
        match cell {
            Cell::Null => Self::unknown(),
            Cell::Text(_) | Cell::Flag(_) => Self::text(&cell.to_string()),
            Cell::Integer(_) | Cell::Number(_) => Self::number(&cell.to_string()),
        }
    }

    /// Text that stands in a column of numbers.
    pub(super) fn number(text: &str) -> Self {
        Self::text(text).with_tone(Tone::Number)
    }

    /// A dash, for a value that is not there.
    pub(super) fn unknown() -> Self {
        Self::number("–")
    }

    pub(super) fn with_note(mut self, note: impl Into<String>) -> Self {
        self.note = note.into();
        self
    }

    pub(super) fn with_signs(mut self, signs: String) -> Self {
        self.signs = signs;
        self
    }

    pub(super) fn with_tone(mut self, tone: Tone) -> Self {
        self.tone = tone;
        self
    }

    fn template_value(&self, in_numeric_column: bool) -> Value {
        let class = match self.tone {
            Tone::BestNumber => "number best",
            Tone::DoubtfulNumber => "number partly",
            Tone::Pass => "pass",
            Tone::Partly => "partly",
            Tone::Fail => "fail",
            Tone::Text | Tone::Number if in_numeric_column => "number",
            Tone::Text | Tone::Number if self.text.len() > MAX_UNWRAPPED => "long",
            Tone::Text | Tone::Number => "",
        };
        context! {
            text => printable(&self.text),
            note => printable(&self.note),
            signs => self.signs.clone(),
            class,
        }
    }
}

/// A table that is ready for the page.
pub(super) struct Grid {
    title: String,
    headings: Vec<Entry>,
    rows: Vec<Vec<Entry>>,
    /// With those that are beyond [`MAX_ROWS`].
    total_rows: usize,
}

impl Grid {
    pub(super) fn new(title: &str, headings: Vec<Entry>, rows: Vec<Vec<Entry>>) -> Self {
        Self {
            title: title.into(),
            headings,
            total_rows: rows.len(),
            rows,
        }
    }

    /// A table's main columns.
    pub(super) fn of(table: &Table) -> Self {
        let shown: Vec<usize> = (0..table.columns.len())
            .filter(|&index| table.columns[index].prominence == Prominence::Main)
            .collect();

        let headings = shown
            .iter()
            .map(|&index| Entry::text(&heading(&table.columns[index].name)))
            .collect();
        let rows = table
            .rows
            .iter()
            .take(MAX_ROWS)
            .map(|row| shown.iter().map(|&index| Entry::of(&row[index])).collect())
            .collect();

        Self {
            title: table.title.clone(),
            headings,
            rows,
            total_rows: table.rows.len(),
        }
    }

    /// Algorithms against platforms, with the platforms across unless they are many.
    /// `entry` takes an algorithm and a platform.
    pub(super) fn by_algorithm_and_platform(
        title: &str,
        algorithms: &[&str],
        platforms: &[&str],
        entry: impl Fn(&str, &str) -> Option<Entry>,
    ) -> Vec<Self> {
        if platforms.len() <= algorithms.len().clamp(5, MAX_ACROSS) {
            return Self::pivot(title, "algorithm", algorithms, platforms, entry);
        }
        Self::pivot(
            title,
            "platform",
            platforms,
            algorithms,
            |platform, algorithm| entry(algorithm, platform),
        )
    }

    /// An entry for each name `down` and each name `across`; `corner` heads the first column.
    /// Too many names across for one grid make several, of about equal width.
    pub(super) fn pivot(
        title: &str,
        corner: &str,
        down: &[&str],
        across: &[&str],
        entry: impl Fn(&str, &str) -> Option<Entry>,
    ) -> Vec<Self> {
        if across.is_empty() {
            return Vec::new();
        }
        let grid_count = across.len().div_ceil(MAX_ACROSS);
        let width = across.len().div_ceil(grid_count);

        let mut grids = Vec::new();
        for columns in across.chunks(width) {
            let mut headings = vec![Entry::text(corner)];
            headings.extend(columns.iter().copied().map(Entry::text));

            let mut rows = Vec::new();
            for name in down {
                let mut row = vec![Entry::text(name)];
                for column in columns {
                    row.push(entry(name, column).unwrap_or_else(Entry::unknown));
                }
                rows.push(row);
            }
            grids.push(Self::new(title, headings, rows));
        }
        grids
    }

    /// What the template's macro `grid` takes.
    pub(super) fn template_value(&self) -> Value {
        let numeric: Vec<bool> = (0..self.headings.len())
            .map(|column| self.rows.iter().all(|row| row[column].tone.is_number()))
            .collect();
        let rows: Vec<_> = self
            .rows
            .iter()
            .take(MAX_ROWS)
            .map(|row| row_values(row, &numeric))
            .collect();

        context! {
            title => printable(&self.title),
            headings => row_values(&self.headings, &numeric),
            rows,
            total_rows => self.total_rows,
        }
    }
}

/// `numeric` says of each column whether it holds only numbers.
fn row_values(row: &[Entry], numeric: &[bool]) -> Vec<Value> {
    row.iter()
        .zip(numeric)
        .map(|(entry, &numeric)| entry.template_value(numeric))
        .collect()
}
