//! Text as rows of cells: delimited as in CSV, drawn with bars, or lined up with spaces.

use std::borrow::Cow;
use std::ops::ControlFlow;

use csv::StringRecord;
use pqmesh_measurement::Error;

use crate::pattern::pattern;

/// What divides a row into cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delimiter {
    /// With the quotes of CSV.
    Byte(u8),
    /// The bars of Markdown or of a box.
    Bars,
    /// Two spaces or more.
    Spaces,
}

/// A stretch of text that is read as rows.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a> {
    pub(super) text: &'a str,
    pub(super) first_line: usize,
    pub(super) delimiter: Delimiter,
}

/// A row that is not blank.
pub(super) struct GridRow<'a> {
    pub(super) line: usize,
    /// Where it begins in the grid's text.
    pub(super) offset: usize,
    pub(super) cells: &'a StringRecord,
}

impl GridRow<'_> {
    /// The cells that are not blank.
    pub(super) fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        let cells = self.cells.iter().map(str::trim);
        cells.filter(|cell| !cell.is_empty())
    }

    /// Its start, for messages.
    pub(super) fn text(&self) -> String {
        Vec::from_iter(self.filled().take(20)).join(" ")
    }
}

impl Grid<'_> {
    /// Visits each row that is neither blank nor a rule, until the visitor breaks off.
    pub(super) fn visit(
        &self,
        mut visit: impl FnMut(&GridRow) -> Result<ControlFlow<()>, Error>,
    ) -> Result<(), Error> {
        let Delimiter::Byte(delimiter) = self.delimiter else {
            return self.visit_lines(visit);
        };

        let mut rows = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(self.text.as_bytes());
        let mut cells = StringRecord::new();

        while rows
            .read_record(&mut cells)
            .map_err(|error| Error::Invalid(error.to_string()))?
        {
            let position = cells.position().expect("a record that was read has one");
            if cells.iter().all(|cell| cell.trim().is_empty()) {
                continue;
            }

            // A record's position is that of the empty lines before it.
            let rest = &self.text.as_bytes()[position.byte() as usize..];
            let empty_lines = rest.iter().take_while(|&&byte| byte == b'\n').count();
            let row = GridRow {
                line: self.first_line + position.line() as usize - 1 + empty_lines,
                offset: position.byte() as usize + empty_lines,
                cells: &cells,
            };
            if visit(&row)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn visit_lines(
        &self,
        mut visit: impl FnMut(&GridRow) -> Result<ControlFlow<()>, Error>,
    ) -> Result<(), Error> {
        for (line, offset, content) in filled_lines(self.text, self.first_line) {
            if is_rule(content) {
                continue;
            }

            let cells: StringRecord = match self.delimiter {
                Delimiter::Spaces => pattern!(r" {2,}").split(content).collect(),
                _ => without_frame(content).split('|').collect(),
            };
            let row = GridRow {
                line,
                offset,
                cells: &cells,
            };
            if row.filled().next().is_some() && visit(&row)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The first rows, each with its offset.
    pub(super) fn first_rows(&self, most: usize) -> Vec<(usize, StringRecord)> {
        let mut rows = Vec::new();
        let visited = self.visit(|row| {
            rows.push((row.offset, row.cells.clone()));
            Ok(if rows.len() < most {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        });
        visited.map_or(Vec::new(), |()| rows)
    }

    /// Whether a cell holds what look like whole rows of a table that is `width` cells wide.
    pub(super) fn has_unclosed_quote(&self, cells: &StringRecord, width: usize) -> bool {
        let Delimiter::Byte(delimiter) = self.delimiter else {
            return false;
        };
        if !cells.as_slice().contains('\n') {
            return false;
        }

        let mut further_lines = cells.iter().flat_map(|cell| cell.lines().skip(1));
        further_lines.any(|line| line.split(char::from(delimiter)).count() >= width)
    }
}

fn without_frame(line: &str) -> &str {
    let line = line.strip_prefix('|').unwrap_or(line);
    line.strip_suffix('|').unwrap_or(line)
}

/// The number, the offset and the trimmed content of each line that is not blank.
pub(super) fn filled_lines(
    text: &str,
    first_line: usize,
) -> impl Iterator<Item = (usize, usize, &str)> {
    let mut end = 0;
    (first_line..)
        .zip(text.split_inclusive('\n'))
        .filter_map(move |(number, content)| {
            let offset = end;
            end += content.len();
            let content = content.trim();
            (!content.is_empty()).then_some((number, offset, content))
        })
}

/// Whether a line is only part of a frame, or the rule under a Markdown table's header.
pub(super) fn is_rule(line: &str) -> bool {
    let line = line.trim();
    line.len() >= 3 && line.contains(['-', '=']) && line.bytes().all(|b| b"-=+:| ".contains(&b))
}

/// The text with bars and dashes in place of Unicode's box-drawing characters.
pub(super) fn with_plain_rules(text: &str) -> Cow<'_, str> {
    let boxes = '\u{2500}'..='\u{257f}';
    if text.is_ascii() || !text.contains(|c| boxes.contains(&c)) {
        return Cow::Borrowed(text);
    }

    let plain = text.chars().map(|c| match c {
        '│' | '┃' | '║' | '┆' | '┇' | '┊' | '┋' | '╎' | '╏' => '|',
        _ if boxes.contains(&c) => '-',
        _ => c,
    });
    Cow::Owned(plain.collect())
}
