//! The study `cost`: the phases and their items.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::studies::cost::{MigrationCost, item_cost, item_count};
use crate::studies::highest;
use crate::tables::Tabulate;

impl Tabulate for MigrationCost {
    fn output(&self) -> Output {
        output_of([self.phases_table(), self.items_table()], self.sentence())
    }
}

impl MigrationCost {
    fn phases_table(&self) -> Table {
        let title = "The cost of each phase, as the model file estimates it";
        Table::of("cost", title, &self.phases)
            .column("phase", |phase| phase.name.as_str())
            .column("year", |phase| phase.year)
            .column("yearly", |phase| phase.yearly)
            .column("cost", |phase| phase.cost)
            .column("low_cost", |phase| phase.low_cost)
            .column("high_cost", |phase| phase.high_cost)
            .column("currency", |_| self.currency.as_str())
            .finish()
    }

    fn items_table(&self) -> Table {
        let items = self
            .phases
            .iter()
            .flat_map(|phase| phase.items.iter().map(move |item| (phase, item)));
        Table::of("cost_items", "What each phase is made of", items)
            .column("phase", |(phase, _)| phase.name.as_str())
            .column("item", |(_, item)| item.what.as_str())
            .column("count", |(_, item)| item_count(item))
            .column("each", |(_, item)| item.each)
            .column("cost", |(_, item)| item_cost(item))
            .finish()
            .into_detail()
    }

    fn sentence(&self) -> String {
        let one_off = self.phases.iter().filter(|phase| !phase.yearly);
        let Some((dearest, _)) = highest(one_off.clone(), |phase| Some(phase.cost)) else {
            let phases = self.phases.len();
            return format!("All {phases} phases are yearly costs; none is one-off.");
        };

        format!(
            "The dearest one-off phase is {} in {}, at {} {} ({} to {}), of {} for all.",
            dearest.name,
            dearest.year,
            self.currency,
            rounded(dearest.cost),
            rounded(dearest.low_cost),
            rounded(dearest.high_cost),
            rounded(one_off.map(|phase| phase.cost).sum()),
        )
    }
}

fn rounded(amount: f64) -> String {
    if amount < 1e6 {
        format!("{amount:.0}")
    } else {
        format!("{:.1} M", amount / 1e6)
    }
}
