//! A sheet written out as tab-separated text, with a line for each row.

use std::iter::repeat_n;

use calamine::{DataRef, Xlsx};
use pqmesh_files::archive::{LimitedArchive, too_large, unreadable};

use crate::number::Number;

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

/// Cells are streamed: a sheet with one cell in each far corner must not become a grid of that
/// size.
pub(super) fn as_text(
    workbook: &mut Xlsx<LimitedArchive>,
    sheet: &str,
    max_bytes: usize,
) -> Result<String, String> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let mut text = String::new();
    let mut previous = None;

    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let Some(value) = cell_text(cell.get_value()) else {
            continue;
        };
        let (row, column) = cell.get_position();
        if row >= MAX_ROWS || column >= MAX_COLUMNS || previous >= Some((row, column)) {
            return Err("its cells are out of order or out of range".into());
        }

        let (last_row, last_column) = previous.replace((row, column)).unwrap_or((0, 0));
        let tabs = if row > last_row {
            column
        } else {
            column - last_column
        };
        text.extend(repeat_n('\n', (row - last_row) as usize));
        text.extend(repeat_n('\t', tabs as usize));
        push_quoted(&value, &mut text);

        if text.len() > max_bytes {
            return Err(too_large());
        }
    }
    Ok(text)
}

/// `None` for an empty cell.
fn cell_text(value: &DataRef) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::String(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Int(number) => number.to_string(),
        // A fourth decimal keeps 1.234 from looking like a number with a thousands separator.
        DataRef::Float(number) => match Number::parse(&number.to_string()) {
            Some(Number::Ambiguous { .. }) => format!("{number}0"),
            _ => number.to_string(),
        },
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        _ => "(a date)".into(),
    })
}

/// Appends a cell in CSV's quotes. It stays on one line, so that line numbers are row numbers.
fn push_quoted(value: &str, text: &mut String) {
    let one_line = value.replace(['\n', '\r', '\u{a0}', '\u{202f}'], " ");
    text.extend(["\"", &one_line.replace('"', "\"\""), "\""]);
}
