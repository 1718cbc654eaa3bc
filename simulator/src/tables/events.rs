//! The event engine's output.

use pqmesh_table::{Builder, Output, Table};

use super::columns::{SharedColumns, any_caveats};
use super::wording::moment;
use super::{Tabulate, closed_form, inputs, messages, summary, verdict};
use crate::events::{Latency, Settings};
use crate::model::{HOUR_MS, Model};
use crate::results::{BacklogEnd, EventRoute, EventRun, EventSimulation, RouteVerdict};

/// The tables are `latency`, `verdict`, `pools`, `hours`, `origins`, `pool_hours` and `messages`.
impl Tabulate for EventSimulation {
    fn output(&self) -> Output {
        let model = &self.model;
        let scenario = self.settings.named_scenario();
        let verdicts = self.verdicts();

        let mut output = self.warnings.output();
        output.tables = vec![
            latency(title(model, &self.settings), &self.routes),
            verdict::table(model, scenario, &verdicts),
            pools(&self.runs),
            by_hour(&self.routes),
            by_origin(model, &self.routes),
            closed_form::pool_hours(self.runs.iter().map(|run| &run.demand)),
            messages::table(&self.messages),
        ];

        let sentences = summary::sentences(model, scenario, &verdicts);
        output.summary.extend(inputs::what_ifs(model));
        output.summary.extend(sentences);
        output
            .summary
            .extend(self.runs.iter().filter_map(drained_backlog));
        output
    }
}

fn title(model: &Model, settings: &Settings) -> String {
    let kind = match settings.scenario {
        Some(scenario) => model.scenarios[scenario].name.as_str(),
        None => "mixed",
    };
    let days = match settings.days {
        1 => format!("a {kind} day"),
        days => format!("{days} {kind} days"),
    };
    format!(
        "Payment latency: {} in {}, all of {days}",
        model.name,
        model.year()
    )
}

/// A sentence on a backlog that drained. One that ended the run is a warning instead.
fn drained_backlog(run: &EventRun) -> Option<String> {
    let backlog = run.backlog.as_ref()?;
    let BacklogEnd::Drained { at_ms } = backlog.end else {
        return None;
    };

    let subject = &run.demand.subject;
    Some(format!(
        "{}: with {}, the longest queue is {} payments, at {}, and the backlog is gone at {}.",
        subject.profile,
        subject.algorithm,
        backlog.longest_queue,
        backlog.pool,
        moment(at_ms)
    ))
}

fn latency(title: String, routes: &[EventRoute]) -> Table {
    let show_caveats = any_caveats(routes.iter().map(|row| &row.verdict.subject));
    let table = Table::of("latency", title, routes).subject_and_route(|row| &row.verdict);

    latency_columns(table, |row| &row.latency.all)
        .column("saturated", |row| row.saturated_days > 0)
        .detail("saturated_days", |row| row.saturated_days)
        .detail("completed", |row| row.latency.all.completed)
        .detail("stopped_at_h", |row| Some(row.stopped_at_ms? / HOUR_MS))
        .detail("delta_p99_ms", |row| row.delta_p99_ms)
        .detail("cdi", |row| row.cdi())
        .verdict_details(true, |row| &row.verdict)
        .caveats(show_caveats, |row| &row.verdict.subject)
        .provenance(|row| &row.verdict.subject)
        .finish()
}

fn latency_columns<R>(table: Builder<R>, latency: impl Fn(&R) -> &Latency) -> Builder<R> {
    table
        .column("payments", |row| latency(row).payments)
        .detail("mean_ms", |row| latency(row).mean_ms)
        .column("p50_ms", |row| latency(row).percentiles_ms[0])
        .column("p95_ms", |row| latency(row).percentiles_ms[1])
        .column("p99_ms", |row| latency(row).percentiles_ms[2])
        .detail("p999_ms", |row| latency(row).percentiles_ms[3])
        .column("p9999_ms", |row| latency(row).percentiles_ms[4])
        .column("max_ms", |row| latency(row).max_ms)
        .column("within_sla", |row| latency(row).within_sla())
}

/// The payments of one hour, or of one sending institution, on one route.
struct Group<'a> {
    verdict: &'a RouteVerdict,
    /// The hour, or the institution's position in the model.
    index: usize,
    latency: &'a Latency,
}

/// Each route's groups, as `split` divides it.
fn groups(routes: &[EventRoute], split: fn(&EventRoute) -> &[Latency]) -> Vec<Group<'_>> {
    let mut groups = Vec::new();
    for route in routes {
        for (index, latency) in split(route).iter().enumerate() {
            groups.push(Group {
                verdict: &route.verdict,
                index,
                latency,
            });
        }
    }
    groups
}

fn by_hour(routes: &[EventRoute]) -> Table {
    let title = "Latency by the hour in which a payment was made";
    let rows = groups(routes, |route| &route.latency.by_hour);

    let table = Table::of("hours", title, rows)
        .subject(|row| &row.verdict.subject)
        .column("route", |row| row.verdict.route.as_str())
        .column("hour", |row| row.index);
    latency_columns(table, |row| row.latency)
        .finish()
        .into_detail()
}

fn by_origin(model: &Model, routes: &[EventRoute]) -> Table {
    let title = "Latency by the institution that sent the payment";
    let rows = groups(routes, |route| &route.latency.by_origin);

    let table = Table::of("origins", title, rows)
        .subject(|row| &row.verdict.subject)
        .column("route", |row| row.verdict.route.as_str())
        .column("origin", |row| model.institutions[row.index].name.as_str())
        .column("city", |row| model.institutions[row.index].city.as_str());
    latency_columns(table, |row| row.latency)
        .finish()
        .into_detail()
}

/// People see this table without asking only if it is about one configuration.
fn pools(runs: &[EventRun]) -> Table {
    let rows = runs.iter().flat_map(EventRun::pools);
    let table = Table::of("pools", "Signing pools", rows)
        .subject(|row| row.subject)
        .column("pool", |row| row.demand.name.as_str())
        .column("units", |row| row.demand.units)
        .detail("signatures", |row| row.outcome.signatures)
        .detail("payments", |row| row.outcome.payments)
        .detail("late_payments", |row| row.outcome.late)
        .column("utilisation", |row| row.outcome.utilisation)
        .column("peak_utilisation", |row| row.demand.peak.utilisation)
        .detail("saturated_hours", |row| row.demand.saturated_hours)
        .detail("waited_share", |row| row.outcome.waited_share)
        .column("mean_wait_ms", |row| row.outcome.mean_wait_ms)
        .detail("p99_wait_ms", |row| row.outcome.p99_wait_ms)
        .column("max_wait_ms", |row| row.outcome.max_wait_ms)
        .detail("mean_queue", |row| row.outcome.mean_queue)
        .column("longest_queue", |row| row.outcome.longest_queue)
        .column("drains_at_h", |row| Some(row.drains_at_ms? / HOUR_MS))
        .finish();

    if runs.len() == 1 {
        table
    } else {
        table.into_detail()
    }
}
