//! The study `growth`: the route in each year.

use pqmesh_table::{Output, Table};

use super::{count_cell, output_of, sweep};
use crate::studies::growth::Growth;
use crate::tables::Tabulate;

impl Tabulate for Growth {
    fn output(&self) -> Output {
        let percent = 100.0 * self.growth_per_year;
        let title = format!("{} as its volume grows by {percent:.1}% a year", self.route);
        let table = Table::of("growth", title, &self.trials)
            .column("year", |trial| trial.setting.year)
            .column("per_day", |trial| {
                count_cell(trial.setting.payments_per_day)
            });
        let table = sweep::case_columns(table).finish();

        let when = format!(
            "in every year from {} to {}",
            self.first_year, self.last_year
        );
        let who_passes = sweep::who_passes(&self.trials, &when);
        let largest_move = sweep::largest_move(&self.trials);
        output_of([table], format!("{who_passes}{largest_move}."))
    }
}
