//! The study `degraded`: each route beside its normal state.

use pqmesh_table::{Output, Table};

use super::{output_of, sweep};
use crate::studies::degraded::{Degraded, Normal};
use crate::studies::{Trial, highest};
use crate::tables::Tabulate;

impl Tabulate for Degraded {
    fn output(&self) -> Output {
        let (studied, others) = self
            .trials
            .iter()
            .partition(|trial| trial.case.on_studied_route);
        let left = self.units - self.units_lost;
        let title = format!(
            "{} with pools of {left} in place of {}",
            self.route, self.units
        );
        let tables = [
            self.table("degraded", &title, studied),
            self.table("degraded_routes", "The other routes, degraded", others)
                .into_detail(),
        ];

        output_of(tables, self.sentence())
    }
}

impl Degraded {
    fn table(&self, name: &str, title: &str, trials: Vec<&Trial<Normal>>) -> Table {
        sweep::case_columns(Table::of(name, title, trials))
            .column("normal_p99_ms", |trial| trial.setting.case.p99_ms())
            .column("delta_p99_ms", |trial| trial.p99_rise_ms())
            .detail("normal_saturated", |trial| {
                trial.setting.case.is_saturated()
            })
            .detail("normal_units", |trial| trial.setting.units)
            .detail("units_lost", |_| self.units_lost)
            .finish()
    }

    fn sentence(&self) -> String {
        let when = format!("on every route with each pool down by {}", self.units_lost);
        let mut sentence = sweep::who_passes(&self.trials, &when);

        if let Some((trial, ms)) = highest(&self.trials, |trial| trial.p99_rise_ms()) {
            sentence += &format!(
                "; the most that an unsaturated p99 rises is {ms:.3} ms, with {} on {}",
                trial.case.algorithm, trial.case.route
            );
        }
        sentence + "."
    }
}
