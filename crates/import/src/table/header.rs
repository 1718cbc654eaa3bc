//! Finding each table of a text: its header, and where its rows end.

use std::ops::ControlFlow;

use csv::StringRecord;
use pqmesh_measurement::Error;

use super::cell::{is_absent, is_figure};
use super::column::{Column, Role};
use super::grid::{Delimiter, Grid, GridRow, filled_lines, is_rule};
use super::layout::{Layout, MAX_COLUMNS};
use crate::builder::{ImportBuilder, check_count};
use crate::options::Options;

/// A header that no rule underlines must be within this many lines that are not blank, from the top
/// or from the table before.
const MAX_LINES_SEARCHED: usize = 100;
/// How much text is looked at to judge a header by its first rows.
const MAX_HEADER_BYTES: usize = 1 << 16;
/// How many rows are, the header's included.
const ROWS_JUDGED: usize = 12;

/// A table's row of headings, with what it means and the rows below it.
pub(super) struct Header<'a> {
    pub(super) line: usize,
    /// The text since the table before, with the number of its first line.
    pub(super) above: (usize, &'a str),
    pub(super) headings: StringRecord,
    /// An error says why the table cannot be read.
    pub(super) layout: Result<Layout, String>,
    /// The table, from its header on.
    pub(super) grid: Grid<'a>,
    /// How many rows the header takes.
    depth: usize,
}

/// The tables of a text, in order.
pub(super) struct Headers<'a> {
    /// What follows the last table.
    rest: &'a str,
    first_line: usize,
    options: &'a Options,
}

impl<'a> Headers<'a> {
    pub(super) fn new(text: &'a str, options: &'a Options) -> Self {
        Self {
            rest: text,
            first_line: 1,
            options,
        }
    }

    /// The text after the last table, with the number of its first line.
    pub(super) fn rest(&self) -> (usize, &'a str) {
        (self.first_line, self.rest)
    }

    /// Each line that looks like a header, with its place among the lines that are not blank.
    fn candidates(&self) -> impl Iterator<Item = (usize, Header<'a>)> {
        let mut lines = filled_lines(self.rest, self.first_line).peekable();
        let with_rules = std::iter::from_fn(move || {
            let line = lines.next()?;
            Some((line, lines.peek().is_some_and(|next| is_rule(next.2))))
        });

        with_rules
            .enumerate()
            .filter(|&(place, (_, is_underlined))| is_underlined || place < MAX_LINES_SEARCHED)
            .filter_map(|(place, ((line, offset, content), is_underlined))| {
                let headers = delimiters_of(content, is_underlined)
                    .filter_map(|delimiter| self.header_at(line, offset, delimiter));
                let best = headers.min_by_key(|header| header.layout.is_err())?;
                Some((place, best))
            })
    }

    fn header_at(&self, line: usize, offset: usize, delimiter: Delimiter) -> Option<Header<'a>> {
        let text = &self.rest[offset..];
        let start = Grid {
            text: &text[..text.floor_char_boundary(MAX_HEADER_BYTES)],
            first_line: line,
            delimiter,
        };
        let mut rows = Vec::from_iter(start.first_rows(ROWS_JUDGED).into_iter().map(|row| row.1));
        if rows.is_empty() || rows[0].iter().take(MAX_COLUMNS).any(is_number) {
            return None;
        }

        let mut headings = rows.remove(0);
        let merged = rows.first().and_then(|next| merge(&headings, next));
        let depth = 1 + usize::from(merged.is_some());
        if let Some(merged) = merged {
            headings = merged;
            rows.remove(0);
        }

        // Spaces divide prose too, so only rows that fit show such a header to be one.
        let fits = rows.iter().take(2).any(|row| row.len() == headings.len());
        let layout = Layout::of(&headings, &rows, self.options)?;
        if delimiter == Delimiter::Spaces && !(fits && layout.is_ok()) {
            return None;
        }

        Some(Header {
            line,
            above: (self.first_line, &self.rest[..offset]),
            headings,
            layout,
            grid: Grid { text, ..start },
            depth,
        })
    }
}

impl<'a> Iterator for Headers<'a> {
    type Item = Header<'a>;

    fn next(&mut self) -> Option<Header<'a>> {
        let (_, mut header) = self.candidates().next()?;
        let (table, rest) = header.grid.text.split_at(header.length(self.options));

        header.grid.text = table;
        self.rest = rest;
        self.first_line = header.line + table.matches('\n').count();
        Some(header)
    }
}

/// See [`super::begins_with_table`].
pub(super) fn begins_with_plain_table(text: &str, options: &Options) -> bool {
    let end = filled_lines(text, 1).nth(MAX_LINES_SEARCHED + ROWS_JUDGED);
    let headers = Headers::new(&text[..end.map_or(text.len(), |line| line.1)], options);

    headers.candidates().any(|(place, header)| {
        place < MAX_LINES_SEARCHED
            && header.grid.delimiter != Delimiter::Spaces
            && header.layout.is_ok_and(|layout| layout.is_plain())
    })
}

/// The delimiters that a line may be a header of, the likeliest first.
fn delimiters_of(line: &str, is_underlined: bool) -> impl Iterator<Item = Delimiter> {
    let is_drawn = line.starts_with('|') || (is_underlined && line.contains('|'));
    let bytes = b"\t;,|".iter().filter(move |_| !is_drawn);
    let in_line = bytes.filter(|byte| line.as_bytes().contains(byte));
    let is_undivided = !line.contains(['\t', ';', ',', '|']);

    (is_drawn.then_some(Delimiter::Bars).into_iter())
        .chain(in_line.map(|&byte| Delimiter::Byte(byte)))
        .chain((!is_drawn && line.contains("  ")).then_some(Delimiter::Spaces))
        .chain(is_undivided.then_some(Delimiter::Byte(b'\t')))
}

/// Whether a cell is a figure, and no heading such as `99th` or `95% CI`.
fn is_number(cell: &str) -> bool {
    let has_words = cell.contains(char::is_alphabetic) || cell.contains('%');
    !has_words && is_figure(cell)
}

/// The headings of two rows as one, if the lower has only statistics or units. An upper heading
/// spans the empty cells to its right.
fn merge(upper: &StringRecord, lower: &StringRecord) -> Option<StringRecord> {
    let filled = lower
        .iter()
        .map(str::trim)
        .filter(|cell| !cell.is_empty() && !is_absent(cell));
    let mut below_gap = upper
        .iter()
        .zip(lower)
        .filter(|(cell, _)| cell.trim().is_empty());
    let is_second_row = filled
        .clone()
        .all(|cell| Column::of(0, cell).is_some_and(|c| c.is_figure()))
        && filled
            .clone()
            .any(|cell| Column::of(0, cell).is_some_and(|c| c.operation.is_none()));
    let has_gaps = lower.get(0).is_some_and(|cell| cell.trim().is_empty())
        || below_gap.any(|(_, cell)| !cell.trim().is_empty());
    if !is_second_row || !has_gaps || upper.len() < 2 {
        return None;
    }

    let mut spanning = "";
    let mut merged = StringRecord::new();
    for index in 0..upper.len().max(lower.len()).min(MAX_COLUMNS) {
        let [above, below] = [upper, lower].map(|row| row.get(index).unwrap_or("").trim());
        if !above.is_empty() || below.is_empty() {
            spanning = above;
        }
        merged.push_field(format!("{spanning} {below}").trim());
    }
    Some(merged)
}

impl Header<'_> {
    /// Visits each row below it that is neither blank nor a rule.
    pub(super) fn for_each_row(
        &self,
        mut visit: impl FnMut(&GridRow) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut seen = 0;
        self.grid.visit(|row| {
            seen += 1;
            if seen > self.depth {
                visit(row)?;
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Lists all of its rows as skipped.
    pub(super) fn skip_rows(
        &self,
        reason: &'static str,
        import: &mut ImportBuilder,
    ) -> Result<(), Error> {
        self.for_each_row(|row| {
            import.skip(row.line, &row.text(), reason);
            Ok(())
        })
    }

    /// Refuses more rows than a file may have results, unless they may be raw samples.
    pub(super) fn check_rows(&self, rows: usize) -> Result<(), String> {
        check_count(rows).or_else(|cause| match &self.layout {
            Ok(layout) if layout.all_columns().all(|column| column.role != Role::Time) => {
                Err(cause)
            }
            _ => Ok(()),
        })
    }

    /// Whether a row repeats the headings, as it does in files that were joined.
    pub(super) fn is_repeated_by(&self, row: &GridRow) -> bool {
        let cells = row.cells.iter().map(str::trim);
        cells.eq(self.headings.iter().map(str::trim))
    }

    /// The bytes up to the end of its last row. Remarks after that may be the next table's title.
    fn length(&self, options: &Options) -> usize {
        let text = self.grid.text;
        let mut seen = 0;
        let mut first_remark = None;
        let mut previous_line = self.line;
        let mut end = None;

        // A fault in the rows is reported when they are read.
        let _ = self.grid.visit(|row| {
            seen += 1;
            let follows_gap = first_remark.is_some() || row.line > previous_line + 1;
            previous_line = row.line;

            if seen <= self.depth {
                return Ok(ControlFlow::Continue(()));
            }
            // A table that is past the limit is refused on its last row, whatever follows.
            let is_past_limit = self.check_rows(seen - self.depth - 1).is_err();
            if is_past_limit || self.is_ended_by(row, follows_gap, options) {
                end = Some(first_remark.unwrap_or(row.offset));
                return Ok(ControlFlow::Break(()));
            }

            let is_remark = row.filled().nth(1).is_none() && !row.filled().any(is_figure);
            first_remark = is_remark.then(|| first_remark.unwrap_or(row.offset));
            Ok(ControlFlow::Continue(()))
        });
        end.unwrap_or(text.len())
    }

    /// Whether a row is the header of another table.
    fn is_ended_by(&self, row: &GridRow, follows_gap: bool, options: &Options) -> bool {
        let is_drawn = self.grid.delimiter == Delimiter::Bars;
        let has_figure = row.cells.iter().rev().any(is_figure);
        if has_figure && !is_drawn {
            return false;
        }

        let from_row = &self.grid.text[row.offset..];
        let next_line = filled_lines(from_row, 1).nth(1);

        if is_drawn && row.cells.len() > 1 {
            let before = &self.grid.text[..row.offset];
            let above = before.lines().rev().find(|line| !is_rule(line));
            let stands_apart = above.is_some_and(|line| !line.contains('|'));
            let rule = next_line.map(|line| line.2).filter(|line| is_rule(line));
            if stands_apart && rule.is_some_and(|rule| rule.starts_with('|') || !has_figure) {
                return true;
            }
        }
        if has_figure || self.is_repeated_by(row) {
            return false;
        }

        if row.cells.len() == 1 {
            // It may be a header with another delimiter.
            let start = &from_row[..from_row.floor_char_boundary(MAX_HEADER_BYTES)];
            let headers = Headers::new(start, options);
            let is_underlined = next_line.is_some_and(|line| is_rule(line.2));
            return delimiters_of(row.cells[0].trim(), is_underlined)
                .filter_map(|delimiter| headers.header_at(1, 0, delimiter))
                .any(|header| header.headings.len() > 1);
        }
        self.has_headings(row, follows_gap)
    }

    /// Whether a row without figures has headings, rather than names and gaps.
    fn has_headings(&self, row: &GridRow, follows_gap: bool) -> bool {
        let mut columns = row
            .filled()
            .take(MAX_COLUMNS)
            .filter_map(|cell| Column::of(0, cell));
        let subjects = [Role::Algorithm, Role::Operation, Role::Target, Role::Source];
        if row.filled().nth(1).is_some() && columns.any(|column| subjects.contains(&column.role)) {
            return true;
        }

        let Ok(layout) = &self.layout else {
            return follows_gap;
        };
        let figures = layout.figure_cells(row.cells).map(str::trim);
        let mut words = figures.filter(|cell| !cell.is_empty() && !is_absent(cell));
        words.any(|cell| Column::of(0, cell).is_some() || (follows_gap && names_other_unit(cell)))
    }
}

/// Whether a heading is of something that is measured, and is no time.
fn names_other_unit(heading: &str) -> bool {
    crate::pattern::pattern!(r"bytes|size|cycles|memory|\([^)]+\)$").is_match(heading)
}
