//! The study `hsm`: the route with each tier.

use pqmesh_table::{Output, Table};

use super::{output_of, sweep};
use crate::studies::hsm::Hsm;
use crate::tables::Tabulate;

impl Tabulate for Hsm {
    fn output(&self) -> Output {
        let title = format!("{} with each HSM tier", self.route);
        let table = Table::of("hsm", title, &self.trials)
            .column("tier", |trial| trial.setting.name.as_str())
            .column("per_signature_ms", |trial| trial.setting.per_signature_ms);
        let table = sweep::case_columns(table).finish();

        let who_passes = sweep::who_passes(&self.trials, "with every HSM tier");
        let largest_move = sweep::largest_move(&self.trials);
        output_of([table], format!("{who_passes}{largest_move}."))
    }
}
