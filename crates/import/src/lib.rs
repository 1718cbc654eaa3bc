//! Reads other tools' logs, tables of results and pqmesh's own [`export`]s into records.
//!
//! Start at [`read_path`]. The format is told from the content, and [`Options`] supplies what a file
//! does not say. Each format has a reader, which hands what it finds to an `ImportBuilder`; that
//! makes the checked records of an [`Imported`].

mod bssl;
mod builder;
mod criterion;
mod earlier;
pub mod export;
mod fping;
mod go_bench;
mod google_benchmark;
mod harness;
mod imported;
mod jmh;
mod json;
mod liboqs;
mod log;
mod mtr;
mod names;
mod number;
mod openssl;
mod options;
mod pattern;
mod ping;
mod psping;
mod table;
mod text_lines;
mod unit;
mod wolfssl;
mod xlsx;

use std::io::Read;
use std::path::Path;

use pqmesh_files::text;
use pqmesh_measurement::Error;

use crate::builder::ImportBuilder;
pub use crate::imported::{Imported, Skipped, Trace};
use crate::log::Log;
pub use crate::number::DecimalMark;
pub use crate::options::{Options, Times};
use crate::table::Tables;
pub use crate::unit::Unit;

/// The largest file that is read.
pub const MAX_BYTES: u64 = 512 << 20;

/// The generation of the readers. It rises when a file that older ones accepted gives other
/// results; see [`Imported::was_read_otherwise_as`].
pub const READERS: u32 = 2;

/// Every tool whose log can be read. `ping` and `fping` take only lines that the others leave.
const LOGS: [Log; 12] = [
    liboqs::LOG,
    openssl::LOG,
    bssl::LOG,
    wolfssl::LOG,
    google_benchmark::LOG,
    criterion::LOG,
    go_bench::LOG,
    jmh::LOG,
    mtr::LOG,
    psping::LOG,
    ping::LOG,
    fping::LOG,
];

/// How a zip archive, and so an `.xlsx` workbook, begins.
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// How the files begin that users try and pqmesh cannot read, with advice for each.
const UNREADABLE: [(&[u8], &str); 3] = [
    (b"\x1f\x8b", "it is compressed with gzip; unpack it first"),
    (
        b"\xd0\xcf\x11\xe0",
        "it is an old .xls or an encrypted workbook; save it as .xlsx or CSV",
    ),
    (
        b"SQLite format 3\0",
        "it is a database; run `pqmesh export` on its directory and import that",
    ),
];

/// Reads a file, or standard input for `-`.
pub fn read_path(path: &Path, options: &Options) -> Result<Imported, Error> {
    if path == Path::new("-") {
        return read("standard input", std::io::stdin().lock(), options);
    }

    let name = path.display().to_string();
    if path.metadata().is_ok_and(|file| file.len() > MAX_BYTES) {
        return Err(text::too_large(&name, MAX_BYTES));
    }
    read_bytes(&name, text::read_file(path, MAX_BYTES)?, options)
}

/// Reads all of `input`, which is called `name` in messages.
///
/// Every record has passed [`Record::check`](pqmesh_measurement::Record::check).
pub fn read(name: &str, input: impl Read, options: &Options) -> Result<Imported, Error> {
    read_bytes(name, text::read_limited(name, input, MAX_BYTES)?, options)
}

fn read_bytes(name: &str, bytes: Vec<u8>, options: &Options) -> Result<Imported, Error> {
    let mut import = ImportBuilder::new(name, options);

    if bytes.starts_with(ZIP_MAGIC) {
        xlsx::read(&bytes, &mut import)?;
        return import.finish("xlsx");
    }
    for (magic, advice) in UNREADABLE {
        if bytes.starts_with(magic) {
            return Err(import.error(None, advice));
        }
    }

    let text = text::decode(&bytes);
    if encoding_is_a_guess(&bytes, &text) {
        import.warn(
            "it is not UTF-8, and is read as Windows-1252; if names look wrong, save it as UTF-8",
        );
    }
    drop(bytes);

    if export::is_in(&text) {
        import.keep_exported(export::decode(name, &text)?);
        return import.finish("pqmesh export");
    }
    read_table_or_logs(&text, import)
}

/// Whether bytes were read as Windows-1252 that another code page would read otherwise.
fn encoding_is_a_guess(bytes: &[u8], text: &str) -> bool {
    std::str::from_utf8(bytes).is_err()
        && !bytes.contains(&0)
        && !text.chars().all(|c| c.is_ascii() || c == 'µ')
}

/// A table that names its algorithms or targets makes the text a table. Any other may be part of a
/// tool's output, and is read only if the text is no log.
fn read_table_or_logs(text: &str, mut import: ImportBuilder) -> Result<Imported, Error> {
    let mut no_result_in_logs = None;
    if !table::begins_with_table(text, import.options) {
        match read_logs(text, import.clone())? {
            Some(Ok(imported)) => return Ok(imported),
            other => no_result_in_logs = other,
        }
    }

    let mut tables = Tables::default();
    let as_table = match tables.read(text, &mut import) {
        Ok(false) => None,
        Ok(true) => Some(tables.finish(&mut import)),
        Err(error) => Some(Err(error)),
    };
    match (as_table, no_result_in_logs) {
        (Some(Ok(())), _) if import.has_results() => import.finish("table"),
        (_, Some(refusal)) => refusal,
        (Some(read), None) => read.and_then(|()| import.finish("table")),
        (None, None) => Err(unrecognised(text, &import)),
    }
}

/// `None` if the text is no tool's log. The inner error says that its logs hold no result.
fn read_logs(
    text: &str,
    mut import: ImportBuilder,
) -> Result<Option<Result<Imported, Error>>, Error> {
    let mut formats = Vec::new();
    for log in LOGS.iter().filter(|log| (log.is_in)(text)) {
        (log.read)(text, &mut import)?;
        formats.push(log.name);
    }
    if formats.is_empty() {
        return Ok(None);
    }

    import.skip_unread(text);
    Ok(Some(import.finish(&formats.join(", "))))
}

fn unrecognised(text: &str, import: &ImportBuilder) -> Error {
    if text.trim().is_empty() {
        return import.error(None, "it is empty");
    }

    let logs = LOGS.map(|log| log.name).join(", ");
    let cause = format!(
        "it is not a log of {logs}, nor an export, nor {}",
        table::EXPECTED
    );
    import.error(None, cause)
}
