//! One table: named columns, and rows of cells.

mod builder;
mod row;

pub use self::builder::Builder;
pub use self::row::Row;
use crate::cell::Cell;
use crate::mark::Mark;

/// Rows of cells under named columns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The snake_case key in JSON and for `--table`.
    pub name: String,
    /// The heading for people.
    pub title: String,
    /// The headings, from left to right.
    pub columns: Vec<Column>,
    /// Each has a cell for every column.
    pub rows: Vec<Vec<Cell>>,
    /// Whether people see it without asking.
    pub prominence: Prominence,
    /// Whether it is the command's answer, which a terminal shows above the other tables.
    pub is_answer: bool,
    /// What an unknown cell means, for the legend.
    pub unknown_means: Option<&'static str>,
}

/// A column's heading, and the marks of its cells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// In snake_case, ending in the unit.
    pub name: String,
    /// Whether people see it without asking.
    pub prominence: Prominence,
    /// What people read instead of the name.
    pub label: Option<String>,
    /// By row; empty if no cell has any.
    marks: Vec<Vec<Mark>>,
}

impl Column {
    /// The marks of its cell in that row.
    pub fn marks(&self, row: usize) -> &[Mark] {
        self.marks.get(row).map_or(&[], Vec::as_slice)
    }
}

/// Whether people see a table or column without asking. Programs (JSON, CSV) always get everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prominence {
    /// Shown in every format.
    Main,
    /// Left out of the formats for people unless they ask with `--wide`.
    Detail,
}

impl Table {
    /// Starts a table with a row for each item. Columns are added one by one, so an empty table has
    /// them too.
    ///
    /// ```
    /// let table = pqmesh_table::Table::of("squares", "Squares", [2u32, 3])
    ///     .column("side_m", |side| *side)
    ///     .column("area_m2", |side| side * side)
    ///     .finish();
    /// assert_eq!(table.row(1).number("area_m2"), Some(9.0));
    /// ```
    pub fn of<R>(
        name: impl Into<String>,
        title: impl Into<String>,
        items: impl IntoIterator<Item = R>,
    ) -> Builder<R> {
        let items: Vec<R> = items.into_iter().collect();
        let rows = vec![Vec::new(); items.len()];

        let table = Table {
            name: name.into(),
            title: title.into(),
            columns: Vec::new(),
            rows,
            prominence: Prominence::Main,
            is_answer: false,
            unknown_means: None,
        };
        Builder { table, items }
    }

    /// Marks the whole table as [`Prominence::Detail`].
    pub fn into_detail(self) -> Self {
        Self {
            prominence: Prominence::Detail,
            ..self
        }
    }

    /// Marks the table as the command's answer.
    pub fn into_answer(self) -> Self {
        Self {
            is_answer: true,
            ..self
        }
    }

    /// The row at `index`, which must exist.
    pub fn row(&self, index: usize) -> Row<'_> {
        Row {
            columns: &self.columns,
            cells: &self.rows[index],
        }
    }

    /// Every row, with its cells reachable by column name.
    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.rows.len()).map(|index| self.row(index))
    }
}
