//! The study `variance`: the analyses, and the means by origin.

use pqmesh_table::{Output, Table};

use super::{note, output_of};
use crate::studies::variance::{ALGORITHM, ORIGIN, SCENARIO, Variance};
use crate::tables::Tabulate;

impl Tabulate for Variance {
    fn output(&self) -> Output {
        output_of([self.anova_table(), self.origins_table()], self.sentence())
    }
}

impl Variance {
    fn anova_table(&self) -> Table {
        let title = format!("{}: analysis of variance", self.route);
        let any_failed = self.factors.iter().any(|factor| factor.term.is_err());

        Table::of("variance", title, &self.factors)
            .column("of", |factor| factor.response)
            .column("factor", |factor| factor.name)
            .detail("squares_ms2", |factor| Some(factor.term.ok()?.squares))
            .column("freedom", |factor| Some(factor.term.ok()?.freedom))
            .column("share", |factor| factor.share())
            .column("f", |factor| Some(factor.term.ok()?.test?.f))
            .column("p", |factor| Some(factor.term.ok()?.test?.p))
            .shown_if(any_failed, "note", |factor| note(&factor.term))
            .finish()
    }

    fn origins_table(&self) -> Table {
        Table::of("variance_origins", "Mean latency by origin", &self.origins)
            .column("algorithm", |origin| origin.algorithm.name())
            .column("origin", |origin| origin.place.as_str())
            .column("payments", |origin| origin.payments)
            .column("mean_ms", |origin| origin.mean_ms)
            .finish()
            .into_detail()
    }

    fn sentence(&self) -> String {
        match [ORIGIN, ALGORITHM, SCENARIO].map(|name| self.percent_explained_by(name)) {
            [Some(city), Some(algorithm), Some(scenario)] => format!(
                "Among algorithms that do not saturate, the city of origin explains {city:.1}% of \
                 the variance of a payment's latency, the algorithm {algorithm:.1}% and the \
                 scenario {scenario:.1}%."
            ),
            _ => "The variance of a payment's latency could not be analysed.".into(),
        }
    }
}
