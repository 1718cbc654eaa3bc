//! The study `stress`: each route in each scenario.

use pqmesh_table::{Output, Table};

use super::{count_cell, output_of, sweep};
use crate::studies::Trial;
use crate::studies::stress::{Scenario, Stress};
use crate::tables::Tabulate;

impl Tabulate for Stress {
    fn output(&self) -> Output {
        let (studied, others) = self
            .trials
            .iter()
            .partition(|trial| trial.case.on_studied_route);
        let tables = [
            table(
                "stress",
                &format!("{} in each scenario", self.route),
                studied,
            ),
            table("stress_routes", "The other routes in each scenario", others).into_detail(),
        ];

        let who_passes = sweep::who_passes(&self.trials, "on every route in every scenario");
        let largest_move = sweep::largest_move(&self.trials);
        output_of(tables, format!("{who_passes}{largest_move}."))
    }
}

fn table(name: &str, title: &str, trials: Vec<&Trial<Scenario>>) -> Table {
    let table = Table::of(name, title, trials)
        .column("scenario", |trial| trial.setting.name.as_str())
        .column("per_day", |trial| {
            count_cell(trial.setting.payments_per_day)
        });
    sweep::case_columns(table).finish()
}
