//! The study `effects`: each daily p99 against the baseline's.

use pqmesh_table::{Output, Table};

use super::{note, output_of};
use crate::statistics;
use crate::statistics::comparison::magnitude;
use crate::studies::effects::Effects;
use crate::studies::highest;
use crate::tables::Tabulate;

impl Tabulate for Effects {
    fn output(&self) -> Output {
        let tables = [self.main_table(), self.days_table(), self.density_table()];
        output_of(tables, self.sentence())
    }
}

impl Effects {
    fn main_table(&self) -> Table {
        let title = format!("{}: the daily p99 against the baseline's", self.route);
        Table::of("effects", title, &self.cases)
            .column("algorithm", |case| case.algorithm.name())
            .detail("route", |case| case.route.as_str())
            .detail("p50_ms", |case| case.p50_ms())
            .detail("p95_ms", |case| case.p95_ms())
            .column("p99_ms", |case| case.p99_ms())
            .detail("p99_low_ms", |case| {
                Some(case.p99_ms()? - case.p99_margin_ms()?)
            })
            .detail("p99_high_ms", |case| {
                Some(case.p99_ms()? + case.p99_margin_ms()?)
            })
            .column("delta_p99_ms", |case| case.delta_p99_ms())
            .column("cohens_d", |case| case.cohens_d())
            .column("magnitude", |case| case.cohens_d().map(magnitude))
            .detail("mann_whitney_u", |case| Some(case.rank_test().ok()?.u))
            .column("mann_whitney_p", |case| Some(case.rank_test().ok()?.p))
            .column("deadline_share", |case| case.deadline_share())
            .detail("deadline_ms", |case| case.deadline_ms)
            .detail("within_sla", |case| case.within_sla())
            .detail("saturated", |case| case.is_saturated())
            .detail("saturated_days", |case| case.outcome.saturated_days)
            .detail("unloaded_p99_ms", |case| self.unloaded_p99_ms(case))
            .column("note", |case| note(&case.rank_test()))
            .finish()
    }

    fn days_table(&self) -> Table {
        Table::of(
            "effects_days",
            "The daily p99 across the days",
            &self.spreads,
        )
        .column("algorithm", |spread| spread.algorithm.name())
        .column("days", |spread| spread.sorted_p99s.len())
        .column("sd_ms", |spread| statistics::sd(&spread.sorted_p99s))
        .column("min_ms", |spread| spread.quantile_ms(0.0))
        .column("q1_ms", |spread| spread.quantile_ms(0.25))
        .column("median_ms", |spread| spread.quantile_ms(0.5))
        .column("q3_ms", |spread| spread.quantile_ms(0.75))
        .column("max_ms", |spread| spread.quantile_ms(1.0))
        .finish()
        .into_detail()
    }

    fn density_table(&self) -> Table {
        let points = self
            .spreads
            .iter()
            .flat_map(|spread| spread.density.iter().map(move |point| (spread, point)));
        Table::of("effects_density", "The density of the daily p99", points)
            .column("algorithm", |(spread, _)| spread.algorithm.name())
            .column("p99_ms", |(_, (p99_ms, _))| *p99_ms)
            .column("density_per_ms", |(_, (_, density))| *density)
            .finish()
            .into_detail()
    }

    fn sentence(&self) -> String {
        let compared = self.cases.iter().filter(|case| !case.is_baseline());
        let mut sentence = match highest(compared.clone(), |case| case.delta_p99_ms()) {
            Some((case, ms)) => format!(
                "{} adds the most to the p99 of {}: {ms:.2} ms, or {:.3}% of the deadline",
                case.algorithm,
                self.route,
                100.0 * ms / case.deadline_ms
            ),
            None => "No algorithm can be compared with the baseline".into(),
        };

        let saturated: Vec<_> = compared
            .filter(|case| case.is_saturated())
            .map(|case| case.algorithm.name())
            .collect();
        if !saturated.is_empty() {
            sentence += &format!("; left out as saturated: {}", saturated.join(", "));
        }
        sentence + "."
    }
}
