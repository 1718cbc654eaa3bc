//! The study `seeds`: across seeds, and as the days add up.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::studies::seeds::{AcrossSeeds, Seeds};
use crate::tables::Tabulate;

impl Tabulate for Seeds {
    fn output(&self) -> Output {
        let tables = [self.main_table(), self.runs_table(), self.days_table()];
        output_of(tables, self.sentence())
    }
}

impl Seeds {
    fn main_table(&self) -> Table {
        let title = format!("{}: the p99 across seeds", self.route);
        Table::of("seeds", title, &self.across_seeds)
            .column("algorithm", |row| row.algorithm.name())
            .column("mean_p99_ms", |row| row.mean_ms())
            .column("sd_ms", |row| row.sd_ms())
            .column("cv", |row| row.cv())
            .column("saturated", |row| row.p99s.is_none())
            .finish()
    }

    fn runs_table(&self) -> Table {
        Table::of("seeds_runs", "Each seed", &self.trials)
            .column("seed", |trial| trial.setting)
            .column("algorithm", |trial| trial.case.algorithm.name())
            .column("p99_ms", |trial| trial.case.p99_ms())
            .column("cohens_d", |trial| trial.case.cohens_d())
            .column("within_sla", |trial| trial.case.within_sla())
            .column("saturated", |trial| trial.case.is_saturated())
            .finish()
            .into_detail()
    }

    fn days_table(&self) -> Table {
        let title = "The 95% interval on the mean daily p99, by the number of days";
        Table::of("seeds_days", title, &self.estimates)
            .column("algorithm", |estimate| estimate.algorithm.name())
            .column("days", |estimate| estimate.days)
            .column("p99_ms", |estimate| estimate.p99_ms)
            .column("width_ms", |estimate| estimate.width_ms)
            .finish()
            .into_detail()
    }

    fn sentence(&self) -> String {
        let cvs = self.across_seeds.iter().filter_map(AcrossSeeds::cv);
        let Some(cv) = cvs.max_by(f64::total_cmp) else {
            return "Every algorithm is saturated, so there is no p99 to compare across seeds."
                .into();
        };
        let mut sentence = format!(
            "Across {} seeds the p99 has a CV of at most {:.3}%",
            self.seeds,
            100.0 * cv
        );

        // An algorithm's last estimate is the one that rests on all of its days.
        let widest = self
            .estimates
            .chunk_by(|a, b| a.algorithm == b.algorithm)
            .filter_map(|estimates| estimates.last()?.width_ms)
            .max_by(f64::total_cmp);
        if let Some(ms) = widest {
            sentence += &format!(
                ", and after {} days its 95% interval is at most {ms:.3} ms wide",
                self.days
            );
        }
        sentence + "."
    }
}
