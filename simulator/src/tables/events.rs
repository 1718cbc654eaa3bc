//! The event engine's output.

use pqmesh_measurement::Error;
use pqmesh_profile::Profile;
use pqmesh_table::{Builder, Output, Table};

use super::columns::{SharedColumns, any_caveats};
use super::wording::moment;
use super::{closed_form, inputs, messages, summary, verdict};
use crate::configuration::Selection;
use crate::events::{Latency, Settings};
use crate::model::{HOUR_MS, Model};
use crate::progress::Progress;
use crate::results::{
    Backlog, BacklogEnd, EventResults, EventRoute, EventRun, RouteVerdict, Subject,
};

/// Runs the event engine.
///
/// `profiles` holds those of the selection, and those that the model gives to single parties.
/// The tables are `latency`, `verdict`, `pools`, `hours`, `origins`, `pool_hours` and
/// `messages`.
pub fn events(
    model: &Model,
    profiles: &[Profile],
    selection: &Selection,
    settings: &Settings,
    progress: &Progress,
) -> Result<Output, Error> {
    let results = EventResults::simulate(model, profiles, selection, settings, progress)?;
    let verdicts = results.verdicts();

    let mut output = inputs::begin(model, &results.selection);
    output.tables = vec![
        latency(title(model, settings), &results.routes),
        verdict::table(model, settings.named_scenario(), &verdicts),
        pools(&results.runs),
        by_hour(&results.routes),
        by_origin(model, &results.routes),
        closed_form::pool_hours(results.runs.iter().map(|run| &run.demand)),
    ];

    output.append(messages::output(model, &results.selection));

    let sentences = summary::sentences(model, settings.named_scenario(), &verdicts);
    output.summary.extend(inputs::what_ifs(model));
    output.summary.extend(sentences);
    for run in &results.runs {
        if let Some(backlog) = &run.backlog {
            describe_backlog(&run.demand.subject, backlog, &mut output);
        }
    }
    Ok(output)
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

/// A backlog that drains is a finding. One that ended the run is a warning.
fn describe_backlog(subject: &Subject, backlog: &Backlog, output: &mut Output) {
    let opening = format!("{}: with {}", subject.profile, subject.algorithm);
    let pool = &backlog.pool;
    let longest = backlog.longest_queue;

    match backlog.end {
        BacklogEnd::Drained { at_ms } => output.summary.push(format!(
            "{opening}, the longest queue is {longest} payments, at {pool}, \
             and the backlog is gone at {}.",
            moment(at_ms)
        )),
        BacklogEnd::Overflowed { at_ms, unfinished } => output.warn(format!(
            "{opening}, the backlog keeps growing: it reached the limit at {} with {unfinished} \
             payments unfinished, {longest} of them at {pool}, and the run ends there; \
             groups with unfinished payments have no percentiles",
            moment(at_ms)
        )),
    }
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
        .verdict_details(|row| &row.verdict)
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
