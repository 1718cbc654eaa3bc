//! The first table as CSV that a spreadsheet opens without running any of it.

use pqmesh_table::{Cell, Output, Table};

use super::{Rendered, View, printable, remarks};

pub(super) fn render(output: &Output, _: &View) -> Rendered {
    Rendered {
        body: output.tables.first().map_or(String::new(), table),
        aside: remarks(output).map(|line| line + "\n").collect(),
    }
}

fn table(table: &Table) -> String {
    let names = table.columns.iter().map(|column| &column.name);
    let header: Vec<_> = names.map(|name| escape_formula(name)).collect();
    let rows = table.rows.iter().map(|row| row.iter().map(field).collect());

    let mut writer = csv::Writer::from_writer(Vec::new());
    for record in std::iter::once(header).chain(rows) {
        writer
            .write_record(record)
            .expect("rows of one length are written to memory");
    }

    let bytes = writer.into_inner().expect("a flush to memory cannot fail");
    String::from_utf8(bytes).expect("every field is text")
}

fn field(cell: &Cell) -> String {
    match cell {
        Cell::Null => String::new(),
        Cell::Flag(flag) => flag.to_string(),
        Cell::Integer(value) => value.to_string(),
        Cell::Number(value) => value.to_string(),
        Cell::Text(text) => escape_formula(text),
    }
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula. Text that already
/// looks guarded gets another, so that import can always take one off.
fn escape_formula(text: &str) -> String {
    let is_formula = text
        .trim_start_matches(['\'', ' '])
        .starts_with(['=', '+', '-', '@']);
    let guard = if is_formula { "'" } else { "" };
    format!("{guard}{}", printable(text))
}
