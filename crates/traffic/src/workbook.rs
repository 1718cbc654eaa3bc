//! Excel workbooks. The first visible sheet that has a table of payments is read.

use std::io::Read;

use calamine::{DataRef, ExcelDateTime, Reader as _, SheetType, SheetVisible, Xlsx};
use csv::StringRecord;
use pqmesh_files::archive::{LimitedArchive, MAX_UNPACKED_BYTES, unreadable};
use pqmesh_files::text;
use pqmesh_measurement::Error;

use crate::layout::NO_TABLE;
use crate::number::DecimalMark;
use crate::reader::Reader;
use crate::stamp::DAY_S;
use crate::{Options, RecordedDay};

/// Cells further to the right are not read.
const MAX_COLUMNS: u32 = 1000;

type Workbook<'a> = Xlsx<LimitedArchive<'a>>;

pub(crate) fn read(name: &str, input: impl Read, options: &Options) -> Result<RecordedDay, Error> {
    let bytes = text::read_limited(name, input, MAX_UNPACKED_BYTES)?;
    let mut workbook = open(&bytes).map_err(|cause| Error::in_file(name, None, cause))?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| {
        sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet
    });

    for (index, sheet) in sheets.iter().enumerate() {
        let place = format!("{name}, sheet {:?}", sheet.name);
        let mut reader = Reader::new(&place, options, DecimalMark::Point);
        let outcome = read_sheet(&mut workbook, &sheet.name, &place, &mut reader)
            .and_then(|()| reader.finish());
        if outcome.is_err() && reader.has_no_table() {
            continue;
        }

        let mut day = outcome?;
        if index + 1 < sheets.len() {
            day.warnings
                .push(format!("{place}: the later sheets are left out"));
        }
        return Ok(day);
    }
    Err(Error::in_file(name, None, NO_TABLE))
}

fn open(bytes: &[u8]) -> Result<Workbook<'_>, String> {
    Xlsx::new(LimitedArchive::new(bytes)?).map_err(unreadable)
}

/// Cells are streamed, since a sheet with one in each far corner must not become a grid.
fn read_sheet(
    workbook: &mut Workbook,
    sheet: &str,
    place: &str,
    reader: &mut Reader,
) -> Result<(), Error> {
    let mut cells = workbook
        .worksheet_cells_reader(sheet)
        .map_err(|error| damaged(place, error))?;
    let mut record = StringRecord::new();
    let mut line = 1;

    while let Some(cell) = cells.next_cell().map_err(|error| damaged(place, error))? {
        let (row, column) = cell.get_position();
        if row as usize + 1 != line {
            reader.add(line, &record)?;
            record.clear();
            line = row as usize + 1;
        }

        if column < MAX_COLUMNS {
            (record.len()..column as usize).for_each(|_| record.push_field(""));
            record.push_field(&cell_text(cell.get_value()));
        }
    }
    reader.add(line, &record)
}

fn damaged(place: &str, error: calamine::XlsxError) -> Error {
    Error::in_file(place, None, unreadable(error))
}

fn cell_text(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 => number.to_string(),
        // With more than three decimals it cannot be taken for a number of thousands.
        DataRef::Float(number) => format!("{number:.10}"),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(moment) => moment_text(moment),
        DataRef::Error(error) => error.to_string(),
    }
}

/// A time of day, with its date if it has one.
fn moment_text(moment: &ExcelDateTime) -> String {
    // A time is a fraction of a day, which may fall a little short of its second.
    let days = moment.as_f64() + 0.0005 / f64::from(DAY_S);
    let second = (days.fract() * f64::from(DAY_S)) as u32;
    let clock = format!(
        "{:02}:{:02}:{:02}",
        second / 3600,
        second / 60 % 60,
        second % 60
    );
    if days < 2.0 {
        return clock;
    }

    let (year, month, day, ..) = moment.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {clock}")
}
