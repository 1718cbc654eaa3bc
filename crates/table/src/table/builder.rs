//! Making a table from typed items, a column at a time.

use super::{Column, Prominence, Table};
use crate::cell::Cell;
use crate::mark::Mark;

/// A table whose columns are being added.
pub struct Builder<R> {
    pub(super) table: Table,
    pub(super) items: Vec<R>,
}

impl<R> Builder<R> {
    /// Adds a column that every format shows.
    pub fn column<C: Into<Cell>>(self, name: impl Into<String>, cell: impl Fn(&R) -> C) -> Self {
        self.shown_if(true, name, cell)
    }

    /// Adds a [`Prominence::Detail`] column.
    pub fn detail<C: Into<Cell>>(self, name: impl Into<String>, cell: impl Fn(&R) -> C) -> Self {
        self.shown_if(false, name, cell)
    }

    /// Adds a column that people see only where its cells differ: one that tells otherwise equal
    /// rows apart.
    pub fn key<C: Into<Cell>>(self, name: impl Into<String>, cell: impl Fn(&R) -> C) -> Self {
        let mut cells = self
            .items
            .iter()
            .map(|item| cell(item).into())
            .filter(|cell| *cell != Cell::Null);
        let varies = cells
            .next()
            .is_some_and(|first| cells.any(|other| other != first));
        self.shown_if(varies, name, cell)
    }

    /// Adds a column that is [`Prominence::Main`] if `shown`, and a detail otherwise.
    pub fn shown_if<C: Into<Cell>>(
        mut self,
        shown: bool,
        name: impl Into<String>,
        cell: impl Fn(&R) -> C,
    ) -> Self {
        let prominence = if shown {
            Prominence::Main
        } else {
            Prominence::Detail
        };
        self.table.columns.push(Column {
            name: name.into(),
            prominence,
            label: None,
            marks: Vec::new(),
        });

        for (row, item) in self.table.rows.iter_mut().zip(&self.items) {
            row.push(cell(item).into());
        }
        self
    }

    /// Gives the latest column a heading for people.
    pub fn labelled(mut self, label: impl Into<String>) -> Self {
        if let Some(column) = self.table.columns.last_mut() {
            column.label = Some(label.into());
        }
        self
    }

    /// Marks the cells of the latest column.
    pub fn marked<M: IntoIterator<Item = Mark>>(mut self, marks: impl Fn(&R) -> M) -> Self {
        if let Some(column) = self.table.columns.last_mut() {
            let by_row = self.items.iter().map(|item| Vec::from_iter(marks(item)));
            column.marks = by_row.collect();
        }
        self
    }

    /// The table, with the columns that were added.
    pub fn finish(self) -> Table {
        self.table
    }
}
