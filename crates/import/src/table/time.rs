//! The time of one operation, from whichever figure of a row gives it: a mean, a sample, a total or
//! a rate.

use pqmesh_measurement::{Figures, Key};

use super::column::{Column, Role};
use super::fault::Fault;
use super::quantity::Span;
use super::row::Row;
use crate::builder::{ImportBuilder, is_plausible};
use crate::imported::Trace;
use crate::number;
use crate::options::Times;
use crate::unit::Unit;

/// The columns that can give the time, the best first.
const SOURCES: [Role; 5] = [Role::Mean, Role::Time, Role::Rate, Role::Total, Role::P50];

/// A time that is this many times what the rate beside it implies is of more than one operation.
const RATE_MISMATCH: f64 = 1.5;

/// What a row says of the time.
pub(super) enum Reading {
    /// One of the subject's samples, or if there is no other its typical time.
    Sample(f64),
    /// With the operations a second, if the row has them.
    Summary(Figures, Option<f64>),
}

/// The figure that a row's time is taken from.
pub(super) struct Source<'a> {
    row: Row<'a>,
    column: &'a Column,
    value: f64,
    unit: Unit,
    /// How many operations the row is of.
    count: Option<u64>,
    /// Whether the figure is the time of all of them.
    is_total: bool,
}

impl<'a> Source<'a> {
    /// `count` is the row's own, and `key` what it times, unless that is a link.
    pub(super) fn of(
        row: &Row<'a>,
        count: Option<u64>,
        key: Option<&Key>,
        import: &mut ImportBuilder,
    ) -> Result<Self, Fault> {
        let mut figures = SOURCES.iter().filter_map(|&role| row.figure(role));
        // A median must not stand in for a mean that one row lacks.
        let has_mean = row.series.columns.iter().any(Column::can_give_mean);
        let Some((column, _)) = figures.find(|(column, _)| !has_mean || column.can_give_mean())
        else {
            return Err(Fault::no_figure(
                "the mean is empty or marked as absent".into(),
            ));
        };

        let mut source = Self::in_column(row, column, count.or(row.context.options.iterations))?;
        if let Some(by_rate) = source.contradicting_rate()? {
            import.warn(format!(
                "{:?} is too long for one operation at the rate under {:?}, so the rate is read",
                column.heading, by_rate.column.heading
            ));
            return Ok(by_rate);
        }

        if key.is_some() || column.role == Role::Total {
            source.is_total = source.covers_all(key, import)?;
        }
        Ok(source)
    }

    fn in_column(row: &Row<'a>, column: &'a Column, count: Option<u64>) -> Result<Self, Fault> {
        let (value, unit) = row.quantity(column)?;
        Ok(Self {
            row: *row,
            column,
            value,
            unit,
            count,
            is_total: false,
        })
    }

    pub(super) fn is_zero(&self) -> bool {
        self.value == 0.0
    }

    /// The row's rate, if that shows its bare time to be a whole run's.
    fn contradicting_rate(&self) -> Result<Option<Self>, Fault> {
        let is_bare = self.column.role == Role::Time && self.column.span != Span::Each;
        let Some((column, _)) = self.row.figure(Role::Rate).filter(|_| is_bare) else {
            return Ok(None);
        };

        let by_rate = Self::in_column(&self.row, column, self.count)?;
        Ok((self.rough_ns()? > RATE_MISMATCH * by_rate.rough_ns()?).then_some(by_rate))
    }

    /// Whether the figure is the time of all iterations. Where the heading leaves that open, the
    /// likelier reading is taken with a warning, unless only the other is plausible.
    fn covers_all(&self, key: Option<&Key>, import: &mut ImportBuilder) -> Result<bool, Fault> {
        let options = self.row.context.options;
        let heading = &self.column.heading;
        let says_total = self.column.role == Role::Total;
        if self.unit == Unit::PerSecond || !(says_total || self.column.role == Role::Time) {
            return Ok(false);
        }

        let told = options.times.or(options.iterations.map(|_| Times::Total));
        let count = match (self.count, told) {
            (_, Some(Times::Each)) => return Ok(false),
            (None, _) if says_total || told.is_some() => {
                return Err(Fault::Lacks(format!(
                    "{heading:?} is a total, and no column says of how many operations; give \
                     --iterations N, or --times each"
                )));
            }
            (Some(count @ 2..), None) if !says_total => count,
            _ => return Ok(says_total || told.is_some()),
        };
        if self.column.span == Span::Each
            || self.has_spread()
            || self.row.figure(Role::Rate).is_some()
        {
            return Ok(false);
        }

        let as_total = self.column.span == Span::Elapsed;
        let ns = self.rough_ns()?;
        let [each, total] = [ns, ns / count as f64].map(|ns| is_plausible(key?, ns));
        let (taken, other) = if as_total {
            (total, each)
        } else {
            (each, total)
        };
        if taken == Some(false) && other == Some(true) {
            return Err(Fault::Lacks(format!(
                "{heading:?} may be the time of one operation or of all {count}; give --times each \
                 or --times total"
            )));
        }

        import.warn(match as_total {
            true => format!(
                "{heading:?} is taken as the total of all iterations; if it is the time of one, \
                 give --times each"
            ),
            false => format!(
                "{heading:?} is taken as the time of one operation; if it is the total of all \
                 iterations, give --times total"
            ),
        });
        Ok(as_total)
    }

    fn has_spread(&self) -> bool {
        self.row.series.columns.iter().any(Column::is_spread)
    }

    /// The figure in nanoseconds, which for a rate are those of one operation on one thread.
    fn rough_ns(&self) -> Result<f64, Fault> {
        ns_of(self.value, self.unit, &self.row)
    }

    pub(super) fn read(&self, import: &mut ImportBuilder) -> Result<Reading, Fault> {
        let row = &self.row;
        let sd_in_cell = row.sd_in_cell(self.column)?;
        let is_bare = self.column.role == Role::Time && self.unit != Unit::PerSecond;
        let is_of_one = self.count.is_none_or(|count| count == 1);
        let is_sample = is_bare && is_of_one && !self.has_spread() && sd_in_cell.is_none();

        // Raw samples are many, and are rounded to whole nanoseconds anyway.
        if is_sample && row.series.operation.is_none() {
            return Ok(Reading::Sample(self.rough_ns()?.round()));
        }
        let mut mean_ns = match self.unit {
            Unit::Nanoseconds(unit_ns) => number::scaled(self.value, unit_ns),
            Unit::PerSecond => self.rough_ns()?,
        };
        if is_sample {
            return Ok(Reading::Sample(mean_ns));
        }

        if let Some(count) = self.count.filter(|_| self.is_total) {
            mean_ns *= f64::from(row.concurrency()?) / count as f64;
        }
        let mut figures = row.figures(mean_ns, self.count)?;
        if figures.sd_ns.is_none() && sd_in_cell.is_some() && !self.is_total {
            figures.sd_ns = sd_in_cell;
            import.warn("what follows ± is taken as the SD of single operations");
        }

        self.warn_of_assumptions(import);
        Ok(Reading::Summary(figures, self.rate()?))
    }

    fn warn_of_assumptions(&self, import: &mut ImportBuilder) {
        if self.unit == Unit::PerSecond && self.row.column(Role::Concurrency).is_none() {
            import.warn(
                "a rate is taken as that of one operation at a time; if it is not, add the \
                 column concurrency",
            );
        }
        if self.column.role == Role::P50 {
            import.warn(
                "it gives no mean, so the median stands in; where times are skewed, as in ML-DSA \
                 signing, that is too low",
            );
        }
    }

    /// Operations a second, if the row gives them.
    fn rate(&self) -> Result<Option<f64>, Fault> {
        if self.unit == Unit::PerSecond {
            return Ok(Some(self.value));
        }

        let beside = self.row.figure(Role::Rate);
        let beside = beside.filter(|_| self.row.series.operation.is_none());
        match beside
            .map(|(column, _)| self.row.quantity(column))
            .transpose()?
        {
            Some((rate, Unit::PerSecond)) if rate > 0.0 => Ok(Some(rate)),
            _ => Ok(None),
        }
    }

    /// Which column and unit each figure came from.
    pub(super) fn trace(&self) -> Trace {
        let row = &self.row;
        let divided = if self.is_total { " / iterations" } else { "" };
        let mut trace = Trace::new(
            row.line,
            &(self.column.heading.clone() + divided),
            self.unit,
        );

        for (name, role) in [
            ("SD", Role::Sd),
            ("min", Role::Min),
            ("p50", Role::P50),
            ("p99", Role::P99),
            ("max", Role::Max),
        ] {
            if let Some((column, _)) = row.figure(role)
                && let Ok((_, unit @ Unit::Nanoseconds(_))) = row.quantity(column)
            {
                trace = trace.with(&format!("{name}: {} ({unit})", column.heading));
            }
        }
        if row.sd_in_cell(self.column).is_ok_and(|sd| sd.is_some()) {
            trace = trace.with("SD: after ±");
        }
        if let Some((column, _)) = row.figure(Role::Samples).filter(|_| self.count.is_some()) {
            trace = trace.with(&format!("samples: {}", column.heading));
        }
        trace
    }
}

fn ns_of(value: f64, unit: Unit, row: &Row) -> Result<f64, Fault> {
    Ok(match unit {
        Unit::Nanoseconds(unit_ns) => value * unit_ns,
        Unit::PerSecond => 1e9 * f64::from(row.concurrency()?) / value,
    })
}

/// Notes every time that a row prints, whether or not it gives a result.
pub(super) fn note_printed(row: &Row, import: &mut ImportBuilder) {
    for column in &row.context.layout.timed {
        let quantity = row.quantity(column);
        if let Ok(ns) = quantity.and_then(|(value, unit)| ns_of(value, unit, row)) {
            import.printed.add(ns);
        }
    }
}
