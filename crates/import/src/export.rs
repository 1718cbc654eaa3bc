//! Records taken out again: whole, in a versioned JSON file, or their histograms alone as an
//! HdrHistogram log.

mod hdr_log;

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Write};

use pqmesh_measurement::{Error, Record};
use serde::Deserialize;
use serde::de::DeserializeOwned;

pub use self::hdr_log::write_hdr_log;
use crate::builder::MAX_CAUSE_CHARS;

const FORMAT: &str = "pqmesh-export";
/// Raised only when an older pqmesh would misread the file. Fields that it may ignore are added
/// without that. A file without TCP probes and rehearsals is still written as version 1.
const VERSION: u32 = 2;

/// Writes one JSON document with a record on each line, in the order given. Returns how many there
/// were.
///
/// It is ASCII throughout, so no change of encoding on its way can alter a name.
pub fn write(records: impl IntoIterator<Item = Record>, mut to: impl Write) -> io::Result<usize> {
    let records = Vec::from_iter(records);
    let needs_latest = records.iter().any(Record::is_new_in_0_2);
    let version = if needs_latest { VERSION } else { 1 };

    let pqmesh = env!("CARGO_PKG_VERSION");
    write!(
        to,
        r#"{{"format":"{FORMAT}","version":{version},"pqmesh_version":"{pqmesh}","records":["#
    )?;

    let mut count = 0;
    for record in records {
        let mut line = String::from(if count == 0 { "\n" } else { ",\n" });
        push_as_ascii(&serde_json::to_string(&record)?, &mut line);
        to.write_all(line.as_bytes())?;
        count += 1;
    }

    to.write_all(b"\n]}\n")?;
    Ok(count)
}

/// Appends JSON with a `\u` escape for whatever is not printable ASCII.
fn push_as_ascii(json: &str, line: &mut String) {
    for c in json.chars() {
        if matches!(c, ' '..='~') {
            line.push(c);
        } else {
            for unit in c.encode_utf16(&mut [0; 2]) {
                line.push_str(&format!("\\u{unit:04x}"));
            }
        }
    }
}

/// Whether a text looks like an export.
pub(crate) fn is_in(text: &str) -> bool {
    text.trim_start().starts_with('{') && text.contains(FORMAT)
}

/// The records of an export, each checked.
pub(crate) fn decode(name: &str, text: &str) -> Result<Vec<Record>, Error> {
    #[derive(Deserialize)]
    struct Head {
        format: String,
        version: u32,
    }
    #[derive(Deserialize)]
    struct Content {
        records: Vec<Record>,
    }

    // The version is read on its own, since another version's records may not parse.
    let Head { format, version } = parse(name, text)?;
    if format != FORMAT || !(1..=VERSION).contains(&version) {
        let cause = format!(
            "it is {format:.40} version {version}, and this pqmesh reads {FORMAT} up to \
             version {VERSION}; upgrade pqmesh"
        );
        return Err(Error::in_file(name, None, cause));
    }

    let Content { records } = parse(name, text)?;
    let mut ids = HashSet::new();
    for (number, record) in (1..).zip(&records) {
        record
            .check()
            .map_err(|error| bad_record(name, number, error))?;
        if !ids.insert(&record.id) {
            return Err(bad_record(
                name,
                number,
                "an earlier record has the same id",
            ));
        }
    }
    Ok(records)
}

fn parse<T: DeserializeOwned>(name: &str, text: &str) -> Result<T, Error> {
    serde_json::from_str(text).map_err(|error| {
        let cause = if error.is_eof() {
            "the export is cut short".into()
        } else {
            format!("the export is damaged: {error}")
        };
        let cause: String = cause.chars().take(MAX_CAUSE_CHARS).collect();
        Error::in_file(name, error.line(), cause)
    })
}

fn bad_record(name: &str, number: usize, cause: impl Display) -> Error {
    Error::in_file(name, None, format!("record {number}: {cause}"))
}
