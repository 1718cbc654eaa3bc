//! Excel workbooks. Each sheet is written out as delimited text, a line for each row, and read as
//! any other table.

mod sheet;

use calamine::{Reader, SheetType, SheetVisible, Xlsx};
use pqmesh_files::archive::{LimitedArchive, MAX_UNPACKED_BYTES, unreadable};
use pqmesh_measurement::Error;

use crate::builder::ImportBuilder;
use crate::table::{self, Tables};

const MAX_SHEETS: usize = 256;

/// Reads the tables on each visible sheet.
pub(crate) fn read(bytes: &[u8], import: &mut ImportBuilder) -> Result<(), Error> {
    let mut workbook = open(bytes).map_err(|cause| import.error(None, cause))?;
    let mut bytes_left = MAX_UNPACKED_BYTES as usize;
    let mut tables = Tables::default();

    for sheet in workbook.sheets_metadata().to_vec() {
        import.sheet = Some(sheet.name.clone());
        if sheet.visible != SheetVisible::Visible || sheet.typ != SheetType::WorkSheet {
            import.warn("this sheet is hidden or is a chart, and is left out");
            continue;
        }

        let text = sheet::as_text(&mut workbook, &sheet.name, bytes_left)
            .map_err(|cause| import.error(None, cause))?;
        bytes_left = bytes_left.saturating_sub(text.len());

        let has_table = tables.read(&text, import)?;
        if !has_table && !text.trim().is_empty() {
            import.warn("this sheet has no table of results, and is left out");
        }
    }

    import.sheet = None;
    if tables.is_empty() {
        return Err(import.error(None, format!("no sheet holds {}", table::EXPECTED)));
    }
    tables.finish(import)
}

fn open(bytes: &[u8]) -> Result<Xlsx<LimitedArchive<'_>>, String> {
    let workbook = Xlsx::new(LimitedArchive::new(bytes)?).map_err(unreadable)?;
    if workbook.sheets_metadata().len() > MAX_SHEETS {
        return Err(format!("it has more than the limit of {MAX_SHEETS} sheets"));
    }
    Ok(workbook)
}
