//! The sampled engine's output.

use pqmesh_table::{Output, Table};

use super::columns::{SharedColumns, any_caveats};
use super::{Tabulate, closed_form, inputs, messages, summary, verdict};
use crate::model::Model;
use crate::results::{SampledRoute, SampledSimulation};

/// The tables are `latency`, `verdict`, `breakdown`, `pool_load`, `pool_hours`, `volume` and
/// `messages`.
impl Tabulate for SampledSimulation {
    fn output(&self) -> Output {
        let model = &self.model;
        let results = &self.results;
        let scenario = self.settings.scenario;
        let verdicts = results.verdicts();

        let mut output = self.warnings.output();
        output.tables = vec![
            latency(model, self.settings.days, &results.routes),
            verdict::table(model, scenario, &verdicts),
            closed_form::breakdown(&results.breakdowns),
            closed_form::pool_load(&results.demands),
            closed_form::pool_hours(&results.demands),
            closed_form::volume(&results.volumes),
            messages::table(&self.messages),
        ];

        let sentences = summary::sentences(model, scenario, &verdicts);
        output.summary.extend(inputs::what_ifs(model));
        output.summary.extend(sentences);
        output
    }
}

fn latency(model: &Model, days: u32, routes: &[SampledRoute]) -> Table {
    let title = format!(
        "Payment latency with the paper's single pool, which decides nothing: \
         {} in {}, {days} sampled days",
        model.name,
        model.year(),
    );
    let show_caveats = any_caveats(routes.iter().map(|row| &row.verdict.subject));

    Table::of("latency", title, routes)
        .subject_and_route(|row| &row.verdict)
        .detail("payments", |row| row.payments)
        .column("p50_ms", |row| Some(row.p50?.ms))
        .column("p95_ms", |row| Some(row.p95?.ms))
        .column("p99_ms", |row| Some(row.p99?.ms))
        .detail("p50_ci_low_ms", |row| Some(row.p50?.interval_ms?.0))
        .detail("p50_ci_high_ms", |row| Some(row.p50?.interval_ms?.1))
        .detail("p95_ci_low_ms", |row| Some(row.p95?.interval_ms?.0))
        .detail("p95_ci_high_ms", |row| Some(row.p95?.interval_ms?.1))
        .detail("p99_ci_low_ms", |row| Some(row.p99?.interval_ms?.0))
        .detail("p99_ci_high_ms", |row| Some(row.p99?.interval_ms?.1))
        .column("within_sla", |row| row.within_sla)
        .detail("saturated", |row| row.is_saturated())
        .column("saturated_days", |row| row.saturated_days)
        .column("delta_p99_ms", |row| row.delta_p99_ms)
        .column("cdi", |row| row.cdi())
        .detail("negligible", |row| {
            Some(row.cdi()? < model.studies.negligible_cdi)
        })
        // These latencies are not those that the verdict rests on.
        .verdict_details(false, |row| &row.verdict)
        .caveats(show_caveats, |row| &row.verdict.subject)
        .provenance(|row| &row.verdict.subject)
        .finish()
}
