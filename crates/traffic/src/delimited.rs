//! CSV and its relatives, read as a stream, so that memory does not grow with the rows.

use std::io::{self, Cursor, Read};

use csv::{ReaderBuilder, StringRecord};
use pqmesh_files::text;
use pqmesh_measurement::Error;

use crate::layout::{HEAD_ROWS, Layout};
use crate::number::DecimalMark;
use crate::reader::Reader;
use crate::{Options, RecordedDay};

const DELIMITERS: [u8; 4] = [b';', b'\t', b'|', b','];
/// The bytes that are decoded at once. No line may be longer.
const CHUNK_BYTES: usize = 1 << 20;
/// The most that one row may take. Only a quote that is never closed makes one so long.
const MAX_ROW_BYTES: u64 = 8 << 20;

pub(crate) fn read(name: &str, input: impl Read, options: &Options) -> Result<RecordedDay, Error> {
    let mut decoded = Decoded {
        input,
        undecoded: Vec::new(),
        text: Cursor::default(),
    };
    decoded
        .next_chunk()
        .map_err(|error| Error::in_file(name, None, error))?;

    let delimiter = find_delimiter(decoded.text.get_ref());
    let mark = if delimiter == b';' {
        DecimalMark::Comma
    } else {
        DecimalMark::Point
    };
    let mut reader = Reader::new(name, options, mark);
    let mut rows = parser(delimiter).from_reader(decoded.take(MAX_ROW_BYTES));

    let mut record = StringRecord::new();
    while rows
        .read_record(&mut record)
        .map_err(|error| Error::in_file(name, None, error))?
    {
        // The parser stands after the row's line end, and has passed any blank lines before it.
        let line = rows.position().line() as usize - 1;
        if rows.get_ref().limit() == 0 {
            let first_line = record.position().map(|start| start.line() as usize);
            return Err(Error::in_file(name, first_line, "a quote is never closed"));
        }

        rows.get_mut().set_limit(MAX_ROW_BYTES);
        reader.add(line, &record)?;
    }
    reader.finish()
}

fn parser(delimiter: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true);
    builder
}

/// The delimiter with which the start of a file is a table with the most columns.
fn find_delimiter(start: &[u8]) -> u8 {
    let widths = DELIMITERS.into_iter().filter_map(|delimiter| {
        let records = parser(delimiter).from_reader(start).into_records();
        let head: Vec<_> = records.take(HEAD_ROWS).filter_map(Result::ok).collect();
        Some((delimiter, Layout::width(&head)?))
    });
    widths
        .max_by_key(|&(_, width)| width)
        .map_or(b',', |(delimiter, _)| delimiter)
}

/// The input as UTF-8, decoded a chunk of whole lines at a time. Its last line has a line end too.
struct Decoded<R> {
    input: R,
    /// The start of a line whose end has not been read.
    undecoded: Vec<u8>,
    text: Cursor<Vec<u8>>,
}

impl<R: Read> Decoded<R> {
    fn next_chunk(&mut self) -> io::Result<()> {
        let wanted = CHUNK_BYTES - self.undecoded.len();
        let mut input = self.input.by_ref().take(wanted as u64);
        let is_last = input.read_to_end(&mut self.undecoded)? < wanted;

        let end = if is_last {
            Some(self.undecoded.len())
        } else {
            end_of_lines(&self.undecoded)
        };
        let end =
            end.ok_or_else(|| io::Error::other("a line is longer than the limit of 1 MiB"))?;
        let mut text = text::decode(&self.undecoded[..end]);
        if !text.is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }

        self.text = Cursor::new(text.into_bytes());
        self.undecoded.drain(..end);
        Ok(())
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.next_chunk()?;
        }
        self.text.read(buffer)
    }
}

/// Where the last whole line ends, in an 8-bit encoding or in UTF-16.
fn end_of_lines(bytes: &[u8]) -> Option<usize> {
    let newline = bytes.iter().rposition(|&byte| byte == b'\n');
    let last = newline.or_else(|| bytes.iter().rposition(|&byte| byte == b'\r'))?;

    let is_little_endian_utf16 = last.is_multiple_of(2) && bytes.get(last + 1) == Some(&0);
    Some(last + 1 + usize::from(is_little_endian_utf16))
}
