//! The cells of one row as names, counts and times.

use std::cell::RefCell;
use std::collections::HashMap;

use pqmesh_measurement::{Figures, build};

use super::cell::{Cell, Figure, is_absent};
use super::column::{Column, Role};
use super::fault::Fault;
use super::grid::GridRow;
use super::layout::{Layout, Series};
use super::marks::Marks;
use super::section::Section;
use crate::names::Decorated;
use crate::number::{self, Number};
use crate::options::Options;
use crate::unit::Unit;

/// What all rows of a table share.
pub(super) struct Context<'a> {
    pub(super) layout: &'a Layout,
    pub(super) options: &'a Options,
    marks: Marks,
    /// The algorithm of each name so far. Most rows repeat an earlier row's.
    pub(super) algorithms: RefCell<HashMap<String, Decorated>>,
}

impl<'a> Context<'a> {
    pub(super) fn new(layout: &'a Layout, marks: Marks, options: &'a Options) -> Self {
        Self {
            layout,
            options,
            marks,
            algorithms: RefCell::default(),
        }
    }
}

/// One row of cells, which are asked for by their column's role.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    pub(super) context: &'a Context<'a>,
    pub(super) section: &'a Section,
    /// The columns that its figures are taken from.
    pub(super) series: &'a Series,
    /// What stands for an empty cell of algorithms or of senders: the one above it.
    pub(super) ditto: Option<&'a str>,
    cells: &'a csv::StringRecord,
}

fn looks_like_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' '])
        .starts_with(['=', '+', '-', '@'])
}

impl<'a> Row<'a> {
    /// The row with the figures of the table's first series.
    pub(super) fn new(row: &GridRow<'a>, context: &'a Context<'a>, section: &'a Section) -> Self {
        Self {
            line: row.line,
            context,
            section,
            series: &context.layout.series[0],
            ditto: None,
            cells: row.cells,
        }
    }

    pub(super) fn column(&self, role: Role) -> Option<&'a Column> {
        self.series.get(role).or(self.context.layout.get(role))
    }

    pub(super) fn cell(&self, index: usize) -> &'a str {
        self.cells.get(index).unwrap_or_default().trim()
    }

    /// A cell that is not empty, less the apostrophe that keeps a spreadsheet from running it.
    pub(super) fn text(&self, role: Role) -> Option<&'a str> {
        let cell = self.cell(self.column(role)?.index);
        let text = match cell.strip_prefix('\'') {
            Some(rest) if looks_like_formula(rest) => rest,
            _ => cell,
        };
        (!text.is_empty()).then_some(text)
    }

    /// A cell that must be filled if the table has its column.
    pub(super) fn name(&self, role: Role) -> Result<Option<&'a str>, Fault> {
        let Some(column) = self.column(role) else {
            return Ok(None);
        };

        let ditto = self.ditto.filter(|_| role == Role::Algorithm);
        self.text(role).or(ditto).map(Some).ok_or_else(|| {
            let cause = format!("the cell under {:?} is empty", column.heading);
            Fault::NoTiming("a name is missing", cause)
        })
    }

    /// A cell that is neither empty nor marked as absent, with its column.
    pub(super) fn figure(&self, role: Role) -> Option<(&'a Column, &'a str)> {
        let text = self.text(role).filter(|text| !is_absent(text))?;
        Some((self.column(role)?, text))
    }

    /// A whole number; `None` if the row gives none.
    pub(super) fn count<T: TryFrom<u64>>(&self, role: Role) -> Result<Option<T>, Fault> {
        let Some((column, text)) = self.figure(role) else {
            return Ok(None);
        };

        let count = number::count(text.trim_start_matches('\''));
        let count = count.and_then(|count| count.try_into().ok());
        count.map(Some).ok_or_else(|| {
            Fault::Broken(format!(
                "{text:?} under {:?} is not a whole number in range; correct it, or give \
                 --ignore-column",
                column.heading
            ))
        })
    }

    pub(super) fn concurrency(&self) -> Result<u32, Fault> {
        Ok(self.count(Role::Concurrency)?.unwrap_or(1))
    }

    /// The value of `digits`, which are a number in the row's cell of that column.
    fn number(&self, column: &Column, digits: &str) -> Result<f64, Fault> {
        let heading = &column.heading;
        let text = self.cell(column.index);
        let number = Number::parse(digits).ok_or_else(|| {
            Fault::no_figure(format!(
                "{text:?} under {heading:?} is not a number of zero or more"
            ))
        })?;

        match number {
            Number::Plain(value, _) => Ok(value),
            Number::Ambiguous {
                mark,
                fraction,
                whole,
            } => match self.context.marks.is_decimal(mark) {
                Some(true) => Ok(fraction),
                Some(false) => Ok(whole),
                None => Err(Fault::Broken(format!(
                    "{text:?} under {heading:?} is ambiguous: {fraction} or {whole}; give \
                     --decimal point or --decimal comma"
                ))),
            },
        }
    }

    /// The first figure in the row's cell of a column, with its unit.
    pub(super) fn quantity(&self, column: &Column) -> Result<(f64, Unit), Fault> {
        self.quantity_of(column, Cell::of(self.cell(column.index)).value)
    }

    fn quantity_of(&self, column: &Column, figure: Figure) -> Result<(f64, Unit), Fault> {
        let value = self.number(column, figure.digits)?;
        Ok((value, self.unit(column, figure.unit)?))
    }

    /// The unit in the cell, else in the heading, in the column of units, in the row's name, in the
    /// options or in the title.
    fn unit(&self, column: &Column, in_cell: &str) -> Result<Unit, Fault> {
        if let Some(unit) = column.unit.filter(|_| in_cell.is_empty()) {
            return Ok(unit);
        }

        let text = self.cell(column.index);
        let in_cell = Some(in_cell).filter(|unit| !unit.is_empty());
        if let Some(written) = in_cell.or(self.text(Role::Unit)) {
            return Unit::parse(written).ok_or_else(|| {
                let cause =
                    format!("the unit {written:?} of {text:?} is not ns, µs, ms, s or ops/s");
                Fault::NoTiming("not a time or a rate", cause)
            });
        }

        let in_name = self
            .text(Role::Operation)
            .and_then(|name| Column::of(0, name)?.unit);
        let unit = in_name.or(self.context.options.unit).or(self.section.unit);
        let fits = |unit: &Unit| column.role != Role::Rate || *unit == Unit::PerSecond;
        unit.filter(fits).ok_or_else(|| {
            let heading = &column.heading;
            Fault::Lacks(format!(
                "{text:?} under {heading:?} has no unit; give --unit, or put one in the heading"
            ))
        })
    }

    /// A statistic in nanoseconds; `None` if the row gives none.
    fn statistic_ns(&self, role: Role) -> Result<Option<f64>, Fault> {
        let Some((column, _)) = self.figure(role) else {
            return Ok(None);
        };

        match self.quantity(column)? {
            (value, Unit::Nanoseconds(unit_ns)) => Ok(Some(number::scaled(value, unit_ns))),
            // That of rates says little of the times.
            (_, Unit::PerSecond) => Ok(None),
        }
    }

    /// The SD in nanoseconds that follows a `±` in the row's cell of a column.
    pub(super) fn sd_in_cell(&self, column: &Column) -> Result<Option<f64>, Fault> {
        let spread = Cell::of(self.cell(column.index)).spread;
        // A percentage is how benchmarks give the interval of their mean.
        let Some(spread) = spread.filter(|spread| spread.unit != "%" && !column.has_interval)
        else {
            return Ok(None);
        };

        match self.quantity_of(column, spread)? {
            (value, Unit::Nanoseconds(unit_ns)) => Ok(Some(number::scaled(value, unit_ns))),
            (_, Unit::PerSecond) => Ok(None),
        }
    }

    /// The row's spread and percentiles, around a mean and a count that the caller has read.
    pub(super) fn figures(&self, mean_ns: f64, count: Option<u64>) -> Result<Figures, Fault> {
        let assumed_cv = self
            .figure(Role::AssumedCv)
            .map(|(column, text)| self.number(column, text));

        Ok(build!(Figures {
            mean_ns,
            count,
            sd_ns: self.statistic_ns(Role::Sd)?,
            min_ns: self.statistic_ns(Role::Min)?,
            p50_ns: self.statistic_ns(Role::P50)?,
            // The p99 of one sample is that sample, and says nothing of the spread.
            p99_ns: self.statistic_ns(Role::P99)?.filter(|_| count != Some(1)),
            max_ns: self.statistic_ns(Role::Max)?,
            assumed_cv: assumed_cv.transpose()?,
            ..Figures::default()
        }))
    }
}
