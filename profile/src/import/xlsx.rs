//! Excel workbooks. Each sheet is written out as delimited text, a line for each row, and read as any other table.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetVisible, Xlsx};

use super::number::Number;
use super::reading::Reading;
use super::table;
use crate::Error;

/// The most that a workbook may unpack to.
const MAX_UNPACKED_BYTES: u64 = 256 << 20;
const MAX_PARTS: usize = 10_000;
const MAX_SHEETS: usize = 256;
/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

pub(super) fn read(bytes: &[u8], reading: &mut Reading) -> Result<(), Error> {
    check_size(bytes).map_err(|cause| reading.error(None, cause))?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| reading.error(None, unreadable(error)))?;
    if workbook.sheets_metadata().len() > MAX_SHEETS {
        return Err(reading.error(None, format!("it has more than the limit of {MAX_SHEETS} sheets")));
    }
    let (mut room, mut tables) = (MAX_UNPACKED_BYTES as usize, 0);
    for sheet in workbook.sheets_metadata().to_vec() {
        reading.sheet = Some(sheet.name.clone());
        if sheet.visible != SheetVisible::Visible || sheet.typ != calamine::SheetType::WorkSheet {
            reading.warn("this sheet is hidden or is a chart, and is left out");
            continue;
        }
        let text = as_text(&mut workbook, &sheet.name, &mut room).map_err(|cause| reading.error(None, cause))?;

        match table::find_header(&text) {
            Some(Ok(header)) => {
                table::read(&text, &header, reading)?;
                tables += 1;
            }
            Some(Err((line, cause))) => return Err(reading.error(line, cause)),
            None if text.trim().is_empty() => {}
            None => reading.warn("this sheet has no table of results, and is left out"),
        }
    }
    reading.sheet = None;
    if tables == 0 { Err(reading.error(None, format!("no sheet holds {}", table::EXPECTED))) } else { Ok(()) }
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("it is a zip archive, but not a readable .xlsx workbook: {error}")
}

fn too_large() -> String {
    format!("it unpacks to more than the limit of {} MiB or {MAX_PARTS} parts", MAX_UNPACKED_BYTES >> 20)
}

/// Unpacks every part to nowhere, since the sizes that an archive states may be false.
fn check_size(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    if archive.len() > MAX_PARTS {
        return Err(too_large());
    }
    let mut room = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        if part.size() > room {
            return Err(too_large());
        }
        let size = io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(unreadable)?;
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

/// Cells are streamed: a sheet with one cell in each far corner must not become a grid of that size.
fn as_text(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, room: &mut usize) -> Result<String, String> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let (mut text, mut previous) = (String::new(), None);
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        // Sheets can share one part, which the check of the archive counts once.
        *room = room.checked_sub("<c/>".len()).ok_or_else(too_large)?;
        let value = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::String(text) => text.clone(),
            DataRef::SharedString(text) => (*text).to_owned(),
            DataRef::Int(number) => number.to_string(),
            // A fourth decimal keeps 1.234 from looking like a number with a thousands separator.
            DataRef::Float(number) => match Number::parse(&number.to_string()) {
                Some(Number::Either { .. }) => format!("{number}0"),
                _ => number.to_string(),
            },
            DataRef::Bool(flag) => flag.to_string(),
            DataRef::Error(error) => error.to_string(),
            _ => "(a date)".into(),
        };
        let (row, column) = cell.get_position();
        if row >= MAX_ROWS || column >= MAX_COLUMNS || previous >= Some((row, column)) {
            return Err("its cells are out of order or out of range".into());
        }
        let (last_row, last_column) = previous.replace((row, column)).unwrap_or((0, 0));
        text.extend(std::iter::repeat_n('\n', (row - last_row) as usize));
        text.extend(std::iter::repeat_n('\t', (column - if row > last_row { 0 } else { last_column }) as usize));
        text.extend(["\"", &value.replace(['\n', '\r', '\u{a0}', '\u{202f}'], " ").replace('"', "\"\""), "\""]);
        if text.len() > *room {
            return Err(too_large());
        }
    }
    *room = room.saturating_sub(text.len());
    Ok(text)
}
