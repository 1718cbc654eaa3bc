//! Turns a table's rows into payments.

use std::borrow::Cow;

use csv::StringRecord;
use pqmesh_measurement::{Error, suggestion};

use crate::layout::{HEAD_ROWS, Layout, NO_TABLE, cell, is_blank, route_named};
use crate::number::{self, DecimalMark};
use crate::stamp::{DAY_S, Stamp};
use crate::tally::Tally;
use crate::{Options, RecordedDay, day};

/// The rows without a time, which are left out.
struct Skipped {
    first_line: usize,
    rows: usize,
}

/// Takes a table's rows one at a time.
pub(crate) struct Reader<'a> {
    /// What errors call the table.
    name: &'a str,
    options: &'a Options,
    mark: DecimalMark,
    /// The first rows with their lines, until there are enough to find the header among them.
    head: Vec<(usize, StringRecord)>,
    layout: Option<Layout>,
    has_no_table: bool,
    tally: Tally,
    skipped: Option<Skipped>,
    /// The fault of a row that is no data. It is a footnote if no data follows.
    doubt: Option<Error>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(name: &'a str, options: &'a Options, mark: DecimalMark) -> Self {
        Self {
            name,
            options,
            mark,
            head: Vec::new(),
            layout: None,
            has_no_table: false,
            tally: Tally::default(),
            skipped: None,
            doubt: None,
        }
    }

    /// Whether it has failed for want of any table.
    pub(crate) fn has_no_table(&self) -> bool {
        self.has_no_table
    }

    pub(crate) fn add(&mut self, line: usize, row: &StringRecord) -> Result<(), Error> {
        if is_blank(row) {
            return Ok(());
        }
        if let Some(layout) = self.layout.take() {
            let outcome = self.add_row(&layout, line, row);
            self.layout = Some(layout);
            return outcome;
        }

        self.head.push((line, row.clone()));
        if self.head.len() == HEAD_ROWS {
            self.layout = Some(self.read_head()?);
        }
        Ok(())
    }

    pub(crate) fn finish(&mut self) -> Result<RecordedDay, Error> {
        let layout = match self.layout.take() {
            Some(layout) => layout,
            None => self.read_head()?,
        };

        let day = day::choose(&self.tally, &layout, self.options);
        let mut day = day.map_err(|cause| Error::in_file(self.name, None, cause))?;
        if let Some(Skipped { first_line, rows }) = self.skipped {
            day.warnings.push(format!(
                "rows that have no time are left out: {rows}, the first on line {first_line}"
            ));
        }

        for warning in &mut day.warnings {
            *warning = format!("{}: {warning}", self.name);
        }
        Ok(day)
    }

    /// Finds the layout, and adds the rows that were kept for that.
    fn read_head(&mut self) -> Result<Layout, Error> {
        let (lines, rows): (Vec<_>, Vec<_>) = std::mem::take(&mut self.head).into_iter().unzip();
        let Some(layout) = Layout::find(&rows, self.options) else {
            self.has_no_table = true;
            return Err(Error::in_file(self.name, None, NO_TABLE));
        };
        let layout = layout.map_err(|cause| Error::in_file(self.name, None, cause))?;

        for (line, row) in lines.into_iter().zip(&rows).skip(layout.first_row) {
            self.add_row(&layout, line, row)?;
        }
        Ok(layout)
    }

    fn add_row(&mut self, layout: &Layout, line: usize, row: &StringRecord) -> Result<(), Error> {
        let Some(stamp) = stamp_of(layout, row) else {
            self.skip(layout, line, row);
            return Ok(());
        };
        if let Some(error) = self.doubt.take() {
            return Err(error);
        }

        let added = self.add_payments(layout, &stamp, row);
        added.map_err(|cause| Error::in_file(self.name, line, cause))
    }

    /// Notes a row that has no time. Only a total, a comment or the header may come among the data.
    fn skip(&mut self, layout: &Layout, line: usize, row: &StringRecord) {
        let column = layout.times[0].0;
        let time = cell(row, column);
        if layout
            .headings
            .get(column)
            .is_some_and(|heading| heading == time)
        {
            return;
        }

        let is_total = row.iter().any(|text| text.to_lowercase().contains("total"));
        let is_comment = cell(row, 0).starts_with('#');
        let is_above_the_data = self.tally.is_empty() && !time.starts_with(char::is_numeric);
        if !is_total && !is_comment && !is_above_the_data && self.doubt.is_none() {
            let cause =
                format!("{time:.60?} is no time; write one like 10:30 or 2026-03-01 10:30:05");
            self.doubt = Some(Error::in_file(self.name, line, cause));
        }
        self.skipped
            .get_or_insert(Skipped {
                first_line: line,
                rows: 0,
            })
            .rows += 1;
    }

    fn add_payments(
        &mut self,
        layout: &Layout,
        stamp: &Stamp,
        row: &StringRecord,
    ) -> Result<(), String> {
        let route = match layout.route {
            Some(column) => self.route(cell(row, column))?,
            None => 0,
        };
        if layout.counts.is_empty() {
            return self.tally.add(stamp, route, 1.0);
        }

        if (layout.headings.len()..row.len()).any(|column| number::is_numeric(cell(row, column))) {
            return Err(
                "it has more cells than the header; write numbers without separators".into(),
            );
        }
        for column in &layout.counts {
            let payments = number::parse(cell(row, column.index), self.mark, layout.quantity)?;
            self.tally
                .add(stamp, column.route.unwrap_or(route), payments)?;
        }
        Ok(())
    }

    fn route(&self, name: &str) -> Result<usize, String> {
        route_named(name, self.options).ok_or_else(|| {
            format!(
                "unknown route {name:?}; {}",
                suggestion(name, &self.options.routes)
            )
        })
    }
}

/// `None` if the row has no time.
fn stamp_of<'r>(layout: &Layout, row: &'r StringRecord) -> Option<Stamp<'r>> {
    let mut parts = layout
        .times
        .iter()
        .map(|&(column, notation)| notation.parse(cell(row, column)));
    let mut stamp = parts.next()??;
    for part in parts {
        stamp.second += part?.second;
    }

    if let Some(column) = layout.date
        && stamp.date.is_empty()
    {
        stamp.date = Cow::Borrowed(cell(row, column).trim_end_matches(" 00:00:00"));
    }
    (stamp.second < DAY_S).then_some(stamp)
}
