//! Tables of figures, of raw samples or of round trips, delimited or drawn.
//!
//! `header` finds each table and `layout` works out the role of its columns. `survey` looks at the
//! other columns, in case they separate rows. `results` then gathers the rows, and `entry` makes
//! records of them.

mod cell;
mod column;
mod entry;
mod fault;
mod grid;
mod header;
mod layout;
mod marks;
mod quantity;
mod results;
mod row;
mod row_subject;
mod section;
mod survey;
mod time;

use pqmesh_measurement::Error;

use self::entry::Entry;
use self::fault::Fault;
use self::grid::{GridRow, with_plain_rules};
use self::header::{Header, Headers};
use self::layout::Layout;
use self::marks::Marks;
use self::results::Results;
use self::row::{Context, Row};
use self::section::Section;
use self::survey::Survey;
use crate::builder::ImportBuilder;
use crate::names;
use crate::options::Options;
use crate::text_lines::lines;

/// For messages about a file that has no table.
pub(crate) const EXPECTED: &str =
    "a table with columns such as algorithm, operation and mean_us, or source, target and mean_ms";

const MAX_TABLES: usize = 1000;

/// Whether the text has a table near its top that no tool's log could be taken for.
pub(crate) fn begins_with_table(text: &str, options: &Options) -> bool {
    header::begins_with_plain_table(text, options)
}

/// The tables of one file, or of all sheets of a workbook.
#[derive(Default)]
pub(crate) struct Tables {
    entries: Vec<Entry>,
    /// How many headers have been found.
    count: usize,
    /// Why each table that lacks a unit or a name was left out.
    incomplete: Vec<Error>,
    /// Why each table that has no times was.
    untimed: Vec<Error>,
    /// Whether any table had times.
    any_timed: bool,
}

impl Tables {
    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Reads every table in `text`, and returns whether there is one.
    pub(crate) fn read(&mut self, text: &str, import: &mut ImportBuilder) -> Result<bool, Error> {
        let text = with_plain_rules(text);
        let before = self.count;
        let mut headers = Headers::new(&text, import.options);

        for header in headers.by_ref() {
            self.count += 1;
            if self.count > MAX_TABLES {
                let cause = format!("it holds more than the limit of {MAX_TABLES} tables");
                return Err(import.error(header.line, cause));
            }

            let (first_line, above) = header.above;
            skip_text(first_line, above, "above the header", import);
            match &header.layout {
                Ok(layout) => self.read_table(&header, layout, import)?,
                Err(cause) => {
                    self.untimed.push(import.error(header.line, cause));
                    header.skip_rows("a table without timings", import)?;
                }
            }
        }

        let has_table = self.count > before;
        if has_table {
            let (first_line, below) = headers.rest();
            skip_text(first_line, below, "below the table", import);
        }
        Ok(has_table)
    }

    /// Adds the results to the import. A table that cannot be read refuses the file only if no
    /// other gives a result.
    pub(crate) fn finish(self, import: &mut ImportBuilder) -> Result<(), Error> {
        let untimed_counts = !self.entries.is_empty() || !self.any_timed;
        let untimed = self.untimed.into_iter().filter(|_| untimed_counts);
        let mut faults = self.incomplete.into_iter().chain(untimed);
        if self.entries.is_empty() {
            return faults.next().map_or(Ok(()), Err);
        }

        for fault in faults.take(10) {
            import.warn_as_is(format!("{fault}; that table is skipped"));
        }
        entry::finish_all(self.entries, import)
    }

    fn read_table(
        &mut self,
        header: &Header,
        layout: &Layout,
        import: &mut ImportBuilder,
    ) -> Result<(), Error> {
        self.any_timed = true;

        let marks = match import.options.decimal_mark {
            Some(mark) => Marks::Known(mark),
            None => Marks::of_table(header, layout)?,
        };
        let context = Context::new(layout, marks, import.options);
        let section = Section::above(header, self.count, import.sheet.as_deref());

        let survey = Survey::of(header, &context, &section, import)?;
        let mut results = Results::new(&survey, self.entries.len());
        let mut lack = None;
        let mut widths = Widths::default();
        let mut rows = 0;

        section.for_each_row(header, layout, |grid_row, section| {
            let line = grid_row.line;
            rows += 1;
            header
                .check_rows(rows)
                .map_err(|cause| import.error(line, cause))?;
            widths.check(grid_row, header, layout, import)?;
            let Some(section) = section.filter(|_| lack.is_none()) else {
                let reason = lack.as_ref().map_or("a remark", |_| "an incomplete table");
                import.skip(line, &grid_row.text(), reason);
                return Ok(());
            };

            let row = Row::new(grid_row, &context, section);
            match results.add_row(&row, import) {
                Ok(()) => {}
                Err(Fault::NoTiming(reason, cause)) => {
                    import.set_aside(line, &grid_row.text(), reason, &cause)
                }
                Err(Fault::Lacks(cause)) => lack = Some(import.error(line, cause)),
                Err(Fault::LacksColumn(cause)) => {
                    lack = Some(import.error(header.line, with_hint(cause, import)))
                }
                Err(Fault::Broken(cause)) => return Err(import.error(line, cause)),
            }
            Ok(())
        })?;

        match lack {
            Some(error) => self.incomplete.push(error),
            None => {
                survey.warn(layout, import);
                self.entries.append(&mut results.into_entries());
            }
        }
        Ok(())
    }
}

/// Adds to a request for `--algorithm` the one that the file's name suggests. A name is too easily
/// changed to be taken without asking.
fn with_hint(cause: String, import: &ImportBuilder) -> String {
    let name = import.file.rsplit(['/', '\\']).next().unwrap_or_default();
    match names::algorithm_mentioned_in(name).filter(|_| cause.contains("give --algorithm")) {
        Some(algorithm) => format!("{cause}; the file's name suggests --algorithm {algorithm}"),
        None => cause,
    }
}

fn skip_text(first_line: usize, text: &str, reason: &'static str, import: &mut ImportBuilder) {
    for line in lines(text).filter(|line| !grid::is_rule(line.text)) {
        import.skip(first_line + line.number - 1, line.text, reason);
    }
}

/// Watches the rows of a delimited text for cells that have slipped at a stray delimiter or quote.
#[derive(Default)]
struct Widths {
    /// That of the first row of results.
    usual: Option<usize>,
}

impl Widths {
    /// Refuses a row whose cells have slipped to the right, and warns of one that is short.
    fn check(
        &mut self,
        row: &GridRow,
        header: &Header,
        layout: &Layout,
        import: &mut ImportBuilder,
    ) -> Result<(), Error> {
        // A workbook's cells cannot slip.
        if import.sheet.is_some() {
            return Ok(());
        }

        let line = row.line;
        let width = header.headings.len();
        if header.grid.has_unclosed_quote(row.cells, width) {
            let cause = "a quotation mark is not closed, and takes in the rows below it";
            return Err(import.error(line, cause));
        }
        if section::is_remark(row, header, layout) {
            return Ok(());
        }

        let cells = row.cells.len();
        let usual = *self.usual.get_or_insert(cells);
        let filled_past_header = row.cells.iter().skip(width).any(|c| !c.trim().is_empty());
        if filled_past_header || cells > width.max(usual) {
            let cause = format!(
                "it has {cells} cells under {width} headings; quote a cell that holds the delimiter"
            );
            return Err(import.error(line, cause));
        }

        if cells < width && layout.all_columns().any(|column| column.index >= cells) {
            import.warn(format!(
                "line {line} has fewer cells than the header; the last are taken as empty"
            ));
        }
        Ok(())
    }
}
