//! The study `queue`: the pool by load and by units.

use pqmesh_table::{Builder, Cell, Output, Table};

use super::output_of;
use crate::studies::highest;
use crate::studies::queue::{OperatingPoint, Queue};
use crate::tables::Tabulate;
use crate::tables::wording::{at_least, countable};

impl Tabulate for Queue {
    fn output(&self) -> Output {
        let by_rate = table("queue_loads", "The pool as the rate rises", &self.by_rate);
        let title = "The pool by its units, at the mean and the peak rate";
        let by_units = table("queue_units", title, &self.by_units);

        let tables = [
            self.main_table(),
            by_rate.finish().into_detail(),
            by_units.finish().into_detail(),
        ];
        output_of(tables, self.sentence())
    }
}

impl Queue {
    fn main_table(&self) -> Table {
        let title = format!(
            "{}: the paper's single pool at the day's mean rate, and the verdict with every pool",
            self.route
        );
        table("queue", &title, &self.at_mean_rate)
            .detail("sign_ms", |point| point.pool.sign_ms)
            .detail("sign_cv", |point| point.sign_cv)
            .detail("saturates_at_per_second", |point| {
                f64::from(point.pool.units) * 1e3 / point.pool.sign_ms
            })
            .column("stable_units", |point| countable(point.stable_units()))
            .column("verdict", |point| point.verdict.name())
            .detail("peak_per_second", |_| self.peak_per_second)
            .detail("peak_stable_units", |point| {
                countable(self.peak_stable_units(point))
            })
            .finish()
    }

    fn sentence(&self) -> String {
        let points = &self.at_mean_rate;
        let saturated = points
            .iter()
            .filter(|point| point.pool.is_saturated())
            .count();
        let (busiest, utilisation) = highest(points, |point| Some(point.utilisation()))
            .expect("the baseline is always studied");

        let failing = points.iter().filter(|point| point.verdict.fails()).count();

        format!(
            "With every pool, {failing} of {} algorithms do not pass {}; in the paper's single \
             pool of {} units at {} a second, which decides nothing, {saturated} saturate, and {} \
             loads it most, at a utilisation of {utilisation:.4}, needing {} in the \
             peak hour.",
            points.len(),
            self.route,
            points[0].pool.units,
            Cell::from(points[0].per_second()),
            busiest.algorithm,
            at_least(self.peak_stable_units(busiest)),
        )
    }
}

/// Starts a table with the columns that all three share.
fn table<'a>(name: &str, title: &str, points: &'a [OperatingPoint]) -> Builder<&'a OperatingPoint> {
    Table::of(name, title, points)
        .column("algorithm", |point| point.algorithm.name())
        .column("per_second", |point| point.per_second())
        .column("units", |point| point.pool.units)
        .column("utilisation", |point| point.utilisation())
        .column("saturated", |point| point.pool.is_saturated())
        .column("mmc_wait_ms", |point| point.pool.mean_wait_ms())
        .column("mdc_wait_ms", |point| point.mdc_wait_ms())
        .column("mgc_wait_ms", |point| point.mgc_wait_ms())
}
