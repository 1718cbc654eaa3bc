//! Reading a table's cells by column name.

use super::Column;
use crate::cell::Cell;

/// One row of a [`Table`](super::Table), for reading a finished table by its column names.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub(super) columns: &'a [Column],
    pub(super) cells: &'a [Cell],
}

impl<'a> Row<'a> {
    /// The cell in that column; [`Cell::Null`] if the table has no such column.
    pub fn cell(&self, column: &str) -> &'a Cell {
        self.columns
            .iter()
            .position(|candidate| candidate.name == column)
            .map_or(&Cell::Null, |index| &self.cells[index])
    }

    /// The number in that column, if it holds one.
    pub fn number(&self, column: &str) -> Option<f64> {
        match self.cell(column) {
            Cell::Integer(value) => Some(*value as f64),
            Cell::Number(value) => Some(*value),
            _ => None,
        }
    }

    /// The text in that column, if it holds text.
    pub fn text(&self, column: &str) -> Option<&'a str> {
        match self.cell(column) {
            Cell::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The yes or no in that column, if it holds one.
    pub fn flag(&self, column: &str) -> Option<bool> {
        match self.cell(column) {
            Cell::Flag(flag) => Some(*flag),
            _ => None,
        }
    }
}
