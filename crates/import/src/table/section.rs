//! The rows of a table that stand under one title or remark, and what that says of them.

use pqmesh_measurement::{Algorithm, Error, Operation};

use super::cell::is_figure;
use super::grid::{Delimiter, GridRow, is_rule};
use super::header::Header;
use super::layout::Layout;
use crate::builder::excerpt;
use crate::names;
use crate::pattern::pattern;
use crate::unit::{Unit, bytes_in};

/// How many lines above a header can be its title.
const TITLE_LINES: usize = 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Section {
    /// The number of its table in the file, and its own in that.
    pub(super) place: (usize, usize),
    /// May be empty.
    pub(super) title: String,
    /// The one unit that its title states.
    pub(super) unit: Option<Unit>,
    /// The one algorithm that its title names.
    pub(super) algorithm: Option<Algorithm>,
    /// The one operation that its title names.
    pub(super) operation: Option<Operation>,
    /// The size of message that a line above it states.
    pub(super) message_bytes: Option<u32>,
}

impl Section {
    /// The first section of the file's table of that number.
    pub(super) fn above(header: &Header, table: usize, sheet: Option<&str>) -> Self {
        let lines = header.above.1.lines().rev().map(str::trim);
        let mut titles = Vec::new();
        for line in lines
            .filter(|line| !line.is_empty() && !is_rule(line))
            .take(TITLE_LINES)
        {
            titles.push(line);
            if line.starts_with("##") {
                break;
            }
        }

        let mut section = Self {
            place: (table, 0),
            message_bytes: header
                .above
                .1
                .lines()
                .rev()
                .take(100)
                .find_map(stated_message_bytes),
            ..Self::default()
        };
        for title in sheet.into_iter().chain(titles.iter().rev().copied()) {
            section.read_title(title);
        }

        // A heading names a table better than a sentence under it does.
        let heading = titles.iter().copied().find(|title| title.starts_with('#'));
        if let Some(title) = heading.or(sheet) {
            section.title = plain(title);
        }
        section
    }

    /// Visits each row from this section on, with the section that it is in; `None` for a remark.
    pub(super) fn for_each_row(
        &self,
        header: &Header,
        layout: &Layout,
        mut visit: impl FnMut(&GridRow, Option<&Self>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut section = self.clone();
        header.for_each_row(|row| {
            if !is_remark(row, header, layout) {
                return visit(row, Some(&section));
            }

            let text = row.text();
            if !header.is_repeated_by(row) && !only_counts(&text) {
                section.place.1 += 1;
                // The algorithm of the rows above must not pass to those under an unknown name.
                if section.place.1 > 1 {
                    section.algorithm.clone_from(&self.algorithm);
                }
                section.read_title(&text);
            }
            visit(row, None)
        })
    }

    /// A later title overrides what an earlier one says.
    fn read_title(&mut self, title: &str) {
        let title = &title[..title.floor_char_boundary(300)];
        let named = names::benchmark(title);
        let is_only_name = named.variant.is_empty() && !title.trim().contains(' ');

        self.title = plain(title);
        self.unit = stated_unit(title).or(self.unit);
        self.message_bytes = stated_message_bytes(title).or(self.message_bytes);
        if let Some(algorithm) = named.algorithm {
            self.algorithm = (is_only_name || algorithm.family().is_some()).then_some(algorithm);
        }
        match named.operations[..] {
            [] => {}
            [operation] => self.operation = Some(operation),
            _ => self.operation = None,
        }
    }
}

/// Whether a row is no row of results.
pub(super) fn is_remark(row: &GridRow, header: &Header, layout: &Layout) -> bool {
    let mut filled = row.filled();
    let is_comment = filled
        .next()
        .is_some_and(|c| c.starts_with('#') || is_rule(c));
    let is_delimited = matches!(header.grid.delimiter, Delimiter::Byte(_));
    let looks_like_remark = is_comment || filled.next().is_none();

    header.is_repeated_by(row)
        || (!is_delimited && row.cells.len() != header.headings.len())
        || (looks_like_remark && !layout.figure_cells(row.cells).any(is_figure))
}

/// Whether a remark only counts runs or pages, or is a rule, so that the rows around it are alike.
fn only_counts(remark: &str) -> bool {
    pattern!(r"^\W*(?:(?:run|trial|round|repetition|iteration|page)\W*\d+(?: of \d+)?\W*)?$")
        .is_match(remark)
}

fn plain(title: &str) -> String {
    let words = title.replace(|c: char| c.is_control() || "#*`\",;".contains(c), " ");
    excerpt(words.trim_matches(['-', '=', ':', ' ', '|']))
}

/// The size in a line that is only `Message size: 1024 bytes`.
fn stated_message_bytes(line: &str) -> Option<u32> {
    let statement = pattern!(r"^\W*(?:message|msg|payload)[ _](?:size|length)\W+(\d+ ?[a-z]*)\W*$");
    bytes_in(&statement.captures(line)?[1])?.try_into().ok()
}

/// The unit in `Round trips in ms` or `Signing (µs)`, unless the title has several.
fn stated_unit(title: &str) -> Option<Unit> {
    let statement = pattern!(r"(?:\bin |\bunits?(?: are| is|:| =)? |[(\[]|, )([\p{L}/]+)");
    let mut units = statement
        .captures_iter(title)
        .filter_map(|found| Unit::parse(&found[1]));

    let first = units.next()?;
    units.all(|unit| unit == first).then_some(first)
}
