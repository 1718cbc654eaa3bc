//! Reads a recorded day of payments: counts by second, minute or hour, or a time stamp for each.
//! [`read`] returns it as a [`RecordedDay`], which the simulator can replay.
//!
//! 1. `delimited` or `workbook` gives the file's rows as text, one at a time.
//! 2. `layout` finds the header among the first rows, and what each column holds.
//! 3. `reader` turns each row into a `stamp` and a `number`, and adds them to the `tally`.
//! 4. `day` picks one day from the tally, and cuts it into equal parts.

mod day;
mod delimited;
mod layout;
mod number;
mod reader;
mod stamp;
mod tally;
#[cfg(test)]
mod tests;
mod workbook;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use pqmesh_measurement::Error;

pub use day::{RecordedDay, RouteCounts};

/// What a file does not say for itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The names of the routes. Payments that name no route are on the first.
    pub routes: Vec<String>,
    /// The heading of the column of counts, where its name does not show that.
    pub column: Option<String>,
    /// The date to take from a file that has several, as the file writes it. By default the one
    /// with the most payments.
    pub date: Option<String>,
}

/// Reads a delimited text file or an Excel workbook.
pub fn read(path: &Path, options: &Options) -> Result<RecordedDay, Error> {
    let name = path.display().to_string();
    let file = File::open(path)
        .map_err(|error| Error::in_file(&name, None, format!("cannot read it: {error}")))?;
    read_from(&name, file, options)
}

/// Reads an input that is called `name` in errors.
fn read_from(name: &str, input: impl Read, options: &Options) -> Result<RecordedDay, Error> {
    let mut input = BufReader::new(input);
    let start = input
        .fill_buf()
        .map_err(|error| Error::in_file(name, None, format!("cannot read it: {error}")))?;

    if start.starts_with(b"\xd0\xcf\x11\xe0") {
        let cause = "it is an old or encrypted workbook; save it as .xlsx or CSV";
        return Err(Error::in_file(name, None, cause));
    }
    if start.starts_with(b"PK\x03\x04") {
        workbook::read(name, input, options)
    } else {
        delimited::read(name, input, options)
    }
}
