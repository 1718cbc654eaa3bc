//! The study `dilution`: by route and by platform.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::studies::dilution::Dilution;
use crate::studies::{Case, highest};
use crate::tables::Tabulate;

impl Tabulate for Dilution {
    fn output(&self) -> Output {
        output_of(
            [self.routes_table(), self.platforms_table()],
            self.sentence(),
        )
    }
}

impl Dilution {
    fn routes_table(&self) -> Table {
        let title = "Crypto dilution index: the added p99 as a share of the whole";
        Table::of("dilution", title, &self.cases)
            .column("route", |case| case.route.as_str())
            .column("algorithm", |case| case.algorithm.name())
            .column("p99_ms", |case| case.p99_ms())
            .column("delta_p99_ms", |case| case.delta_p99_ms())
            .column("cdi", |case| case.cdi())
            .detail("cdi_limit", |_| self.cdi_limit)
            .column("negligible", |case| self.is_negligible(case))
            .column("within_sla", |case| case.within_sla())
            .column("saturated", |case| case.is_saturated())
            .finish()
    }

    fn platforms_table(&self) -> Table {
        let title = format!("Signing dilution ratio on {}, by platform", self.route);
        Table::of("dilution_platforms", title, &self.platforms)
            .column("platform", |row| row.platform.as_str())
            .column("algorithm", |row| row.algorithm.name())
            .column("sign_p99_us", |row| row.sign_p99_us)
            .column("baseline_p99_us", |row| row.baseline_p99_us)
            .key("baseline_borrowed", |row| row.baseline_borrowed)
            .column("ratio", |row| row.ratio)
            .finish()
    }

    fn sentence(&self) -> String {
        let compared = self.cases.iter().filter(|case| !case.is_baseline());
        let negligible = compared
            .clone()
            .filter(|case| self.is_negligible(case) == Some(true));
        let mut sentence = format!(
            "{} of {} pairs of algorithm and route have a CDI under {:.1}%",
            negligible.clone().count(),
            compared.count(),
            100.0 * self.cdi_limit
        );

        if let Some((case, cdi)) = highest(negligible, |case| case.cdi()) {
            let percent = 100.0 * cdi;
            let Case {
                algorithm, route, ..
            } = case;
            sentence += &format!(", the highest of them {algorithm} on {route} at {percent:.2}%");
        }
        sentence + "."
    }
}
