//! Fits a table into a width without dropping any of it.
//!
//! Each step is taken only while the table is still too wide:
//!
//! 1. Unmarked text that is the same in every row moves into the title.
//! 2. Long headings wrap.
//! 3. Long text wraps.
//! 4. The table is split into parts, each of which repeats the columns that name the rows.

use pqmesh_table::{Cell, Table};
use textwrap::core::display_width;

use crate::format::{heading, legend, numeric_columns, printable};

/// The spaces between two columns.
pub(in crate::format) const GAP: usize = 2;
/// Text does not wrap to less than this, which holds an algorithm's name.
const MIN_TEXT_WIDTH: usize = 20;
/// A heading wraps into about this many lines at most.
const MAX_HEADING_LINES: usize = 4;

pub(in crate::format) struct Layout {
    pub(in crate::format) title: String,
    /// One for each of the table's.
    pub(in crate::format) columns: Vec<Column>,
    /// The positions of the columns in each part.
    pub(in crate::format) parts: Vec<Vec<usize>>,
}

pub(in crate::format) struct Column {
    pub(in crate::format) heading: String,
    /// As they are printed, with their signs.
    pub(in crate::format) cells: Vec<String>,
    pub(in crate::format) width: usize,
    pub(in crate::format) is_numeric: bool,
}

impl Column {
    fn of(table: &Table, at: usize, is_numeric: bool) -> Self {
        let source = &table.columns[at];
        let signs: Vec<_> = (0..table.rows.len())
            .map(|row| legend::signs(source.marks(row)))
            .collect();

        // Every cell leaves room for the signs, so that the digits line up.
        let room = signs.iter().map(String::len).max().unwrap_or(0);
        let cells = table.rows.iter().zip(signs).map(|(row, signs)| {
            let text = printable(&row[at].to_string());
            format!("{text}{signs:room$}")
        });

        let mut column = Self {
            heading: printable(heading(source)),
            cells: cells.collect(),
            width: 0,
            is_numeric,
        };
        column.width = column.cell_width().max(display_width(&column.heading));
        column
    }

    /// Whether a cell takes more than one line.
    pub(in crate::format) fn wraps(&self) -> bool {
        self.cell_width() > self.width
    }

    fn cell_width(&self) -> usize {
        let widths = self.cells.iter().map(|cell| display_width(cell));
        widths.max().unwrap_or(0)
    }

    /// The least width for its heading, when that wraps.
    fn wrapped_heading_width(&self) -> usize {
        let words = self.heading.split_inclusive([' ', '-', '_']);
        let longest_word = words.map(|word| display_width(word.trim_end())).max();
        let even_lines = display_width(&self.heading).div_ceil(MAX_HEADING_LINES - 1);
        longest_word.unwrap_or(0).max(even_lines)
    }
}

impl Layout {
    /// With no `width`, every column is as wide as it likes.
    pub(in crate::format) fn of(table: &Table, width: Option<usize>) -> Self {
        let columns = numeric_columns(table)
            .enumerate()
            .map(|(at, is_numeric)| Column::of(table, at, is_numeric));
        let mut layout = Self {
            title: table.title.clone(),
            columns: columns.collect(),
            parts: Vec::new(),
        };

        let mut shown: Vec<_> = (0..table.columns.len()).collect();
        let Some(width) = width.filter(|&width| layout.width_of(&shown) > width) else {
            layout.parts.push(shown);
            return layout;
        };

        layout.move_constants_to_title(table, &mut shown);
        layout.narrow(&shown, width, |column| {
            column.cell_width().max(column.wrapped_heading_width())
        });

        // Wrapped cells are harder to read than two parts, so they must earn their place.
        let widths: Vec<_> = layout.columns.iter().map(|column| column.width).collect();
        layout.narrow(&shown, width, |_| MIN_TEXT_WIDTH);
        if layout.width_of(&shown) > width {
            for (column, before) in layout.columns.iter_mut().zip(widths) {
                column.width = before.min(width.saturating_sub(GAP) / 2).max(1);
            }
        }

        layout.parts = layout.split(&shown, width);
        layout
    }

    fn width_of(&self, positions: &[usize]) -> usize {
        let widths = positions.iter().map(|&at| self.columns[at].width + GAP);
        widths.sum::<usize>().saturating_sub(GAP)
    }

    fn move_constants_to_title(&mut self, table: &Table, shown: &mut Vec<usize>) {
        let [first, others @ ..] = &table.rows[..] else {
            return;
        };
        let (constant, varying): (Vec<_>, Vec<_>) = shown.iter().partition(|&&at| {
            let is_same = others.iter().all(|row| row[at] == first[at]);
            let is_plain = table.columns[at].marks(0).is_empty();
            !others.is_empty() && is_plain && is_same && matches!(first[at], Cell::Text(_))
        });
        if varying.is_empty() {
            return;
        }

        for column in constant.into_iter().map(|at: usize| &self.columns[at]) {
            self.title += &format!("; {}: {}", column.heading, column.cells[0]);
        }
        *shown = varying;
    }

    /// Takes from the widest columns, down to their `least`, until all fit.
    fn narrow(&mut self, shown: &[usize], width: usize, least: impl Fn(&Column) -> usize) {
        let least: Vec<_> = self.columns.iter().map(least).collect();

        for _ in width..self.width_of(shown) {
            let widest = shown
                .iter()
                .filter(|&&at| self.columns[at].width > least[at])
                .max_by_key(|&&at| self.columns[at].width);
            match widest {
                Some(&at) => self.columns[at].width -= 1,
                None => break,
            }
        }
    }

    fn split(&self, shown: &[usize], width: usize) -> Vec<Vec<usize>> {
        let keys = shown.iter().take_while(|&&at| !self.columns[at].is_numeric);
        let mut key_count = keys.count();

        // The keys leave room for any one of the other columns.
        while key_count > 0 {
            let (keys, others) = shown.split_at(key_count);
            let widest = others.iter().map(|&at| self.columns[at].width).max();
            if self.width_of(keys) + widest.map_or(0, |widest| GAP + widest) <= width {
                break;
            }
            key_count -= 1;
        }
        let (keys, others) = shown.split_at(key_count);

        let mut parts = Vec::new();
        let mut part = keys.to_vec();
        for &at in others {
            let is_full = self.width_of(&part) + GAP + self.columns[at].width > width;
            if is_full && part.len() > keys.len() {
                parts.push(std::mem::replace(&mut part, keys.to_vec()));
            }
            part.push(at);
        }
        parts.push(part);
        parts
    }
}
