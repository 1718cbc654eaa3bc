//! The signs after a table's cells, and the line that explains them.

use std::collections::BTreeSet;

use pqmesh_table::{Cell, Mark, Table};

/// The signs of one cell.
pub(crate) fn signs(marks: &[Mark]) -> String {
    let signs = marks.iter().filter_map(|mark| mark.sign());
    signs.map(|(sign, _)| sign).collect()
}

/// Each sign that the table has, as `write` gives it, with its meaning. `None` if it has none.
pub(crate) fn line(table: &Table, write: fn(&str) -> String) -> Option<String> {
    let marks: BTreeSet<Mark> = table
        .columns
        .iter()
        .flat_map(|column| (0..table.rows.len()).flat_map(|row| column.marks(row)))
        .copied()
        .collect();
    let mut signs: Vec<_> = marks.into_iter().rev().filter_map(Mark::sign).collect();

    if table.rows.iter().flatten().any(|cell| *cell == Cell::Null) {
        signs.extend(table.unknown_means.map(|meaning| ('-', meaning)));
    }

    let entries: Vec<_> = signs
        .iter()
        .map(|(sign, meaning)| write(&format!("{sign} {meaning}")))
        .collect();
    (!entries.is_empty()).then(|| entries.join("; "))
}
