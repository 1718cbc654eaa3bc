//! The sampled engine's output.

use pqmesh_measurement::Error;
use pqmesh_table::{Output, Table};

use super::columns::{SharedColumns, any_caveats};
use super::{closed_form, inputs, messages, summary, verdict};
use crate::configuration::Selection;
use crate::events::ServiceTimes;
use crate::model::Model;
use crate::progress::Progress;
use crate::results::{SampledResults, SampledRoute, with_known_platforms};
use crate::sampled::Settings;

/// Runs the sampled engine on every route.
///
/// The tables are `latency`, `verdict`, `breakdown`, `pool_load`, `pool_hours`, `volume` and
/// `messages`.
/// [`Output::typed`] gives the [`SampledResults`] that they were made from.
pub fn sampled(
    model: &Model,
    selection: &Selection,
    settings: &Settings,
    progress: &Progress,
) -> Result<Output, Error> {
    let (model, unknown_platforms) = with_known_platforms(model, &selection.profiles);
    let model = &model;
    model.check()?;
    let selection = ServiceTimes::feasible(model, &selection.profiles, selection)?;

    let results = SampledResults::simulate(model, &selection, settings, progress)?;
    let verdicts = results.verdicts();

    let mut output = inputs::begin(model, &selection);
    output.warnings.extend(unknown_platforms);
    output.warnings.extend(inputs::left_out(model));
    output.summary.extend(inputs::what_ifs(model));
    output
        .summary
        .extend(summary::sentences(model, settings.scenario, &verdicts));
    output.tables = vec![
        latency(model, settings, &results.routes),
        verdict::table(model, settings.scenario, &verdicts),
        closed_form::breakdown(&results.breakdowns),
        closed_form::pool_load(&results.demands),
        closed_form::pool_hours(&results.demands),
        closed_form::volume(&results.volumes),
    ];
    output.append(messages::output(model, &selection));
    Ok(output.made_from(results))
}

fn latency(model: &Model, settings: &Settings, routes: &[SampledRoute]) -> Table {
    let title = format!(
        "Payment latency with the paper's single pool, which decides nothing: \
         {} in {}, {} sampled days",
        model.name,
        model.year(),
        settings.days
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
        .verdict_details(|row| &row.verdict)
        .caveats(show_caveats, |row| &row.verdict.subject)
        .provenance(|row| &row.verdict.subject)
        .finish()
}
