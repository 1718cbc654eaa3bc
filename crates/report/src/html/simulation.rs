//! What the simulation found: the latency of payments, and where their time goes.
//!
//! The charts are about the model's first route. The folded tables have every route.

use pqmesh_simulator::results::{Breakdown, SampledResults, SampledRoute};

use super::{Contents, Page, distinct_names, load};
use crate::chart::{Chart, Kind};

pub(super) fn add(report: &Contents, page: &mut Page) {
    page.section("Simulation");
    let Some(results) = report.results else {
        page.note("The simulation's tables are under “The answer”.");
        return;
    };
    let Some(first) = results.routes.first() else {
        page.note("Nothing was simulated.");
        return;
    };
    let route = &first.verdict.route;
    let platform = &report.focus.name;

    page.heading("Payment latency");
    add_latency(results, route, report.profiles.len(), page);
    page.folded_tables(&report.simulation, &["latency", "network"]);

    page.heading("Where a payment's time goes");
    page.charts(breakdown_charts(results, route, platform));
    page.folded_tables(&report.simulation, &["breakdown", "messages"]);

    page.heading("The day's load");
    page.charts(load::charts(results, route, platform));
    page.folded_tables(&report.simulation, &["volume", "pool_hours"]);
}

fn add_latency(results: &SampledResults, route: &str, platform_count: usize, page: &mut Page) {
    let (saturated, stable): (Vec<_>, Vec<_>) = results
        .routes
        .iter()
        .filter(|row| row.verdict.route == route)
        .partition(|row| row.is_saturated());

    let title = format!("{route} p99 with its 95% interval");
    let mut charts = vec![p99_chart(&title, &stable, platform_count)];
    if let Some(fast) = without_the_slowest(&stable, |row| Some(row.p99?.ms)) {
        charts.push(p99_chart(&close_up_title(&title), &fast, platform_count));
    }
    page.charts(charts);

    page.note(
        "These latencies are those of the paper's single pool, which flatters slow signers and \
         decides no verdict. An interval that does not show is narrower than its dot.",
    );
    if !saturated.is_empty() {
        let algorithms = saturated
            .iter()
            .map(|row| row.verdict.subject.algorithm.name());
        page.note(&format!(
            "Left out where the queue grows without end on some days: {}.",
            distinct_names(algorithms).join(", ")
        ));
    }
}

/// A row for each platform with a dot for each algorithm or, with one platform, a row for each
/// algorithm.
fn p99_chart(title: &str, rows: &[&SampledRoute], platform_count: usize) -> Chart {
    let mut chart = Chart::new(Kind::Dots, title, "", "p99 (ms)");
    for row in rows {
        let Some(p99) = row.p99 else { continue };
        let subject = &row.verdict.subject;
        let algorithm = subject.algorithm.name();

        if platform_count == 1 {
            chart.add_estimate(algorithm, "", p99.ms, p99.interval_ms);
        } else {
            chart.add_estimate(&subject.profile, algorithm, p99.ms, p99.interval_ms);
        }
    }
    chart.finding(|it| format!("The p99 lies {} ms", it.range()))
}

fn breakdown_charts(results: &SampledResults, route: &str, platform: &str) -> Vec<Chart> {
    let rows: Vec<_> = results
        .breakdowns
        .iter()
        .filter(|row| row.route == route && row.subject.profile == platform)
        .filter(|row| row.total_ms().is_some())
        .collect();

    let title = format!("The mean {route} payment on {platform}");
    let mut charts = vec![breakdown_chart(&title, &rows)];
    if let Some(fast) = without_the_slowest(&rows, Breakdown::total_ms) {
        charts.push(breakdown_chart(&close_up_title(&title), &fast));
    }
    charts
}

/// Reads one part of a payment's time.
type PartMs = fn(&Breakdown) -> Option<f64>;

const PARTS: [(&str, PartMs); 6] = [
    ("network", |row| Some(row.network_ms)),
    ("lookup", |row| Some(row.lookup_ms)),
    ("processing", |row| Some(row.processing_ms)),
    ("crypto", |row| Some(row.crypto_ms)),
    ("overhead", |row| Some(row.overhead_ms)),
    ("queue", |row| row.queue_ms),
];

fn breakdown_chart(title: &str, rows: &[&Breakdown]) -> Chart {
    let mut chart = Chart::new(Kind::Bars, title, "", "mean time (ms)");
    for (part, part_ms) in PARTS {
        let values = rows
            .iter()
            .filter_map(|row| Some((row.subject.algorithm.name(), part_ms(row)?)));
        chart.add_series(part, values);
    }
    chart.finding(|it| {
        format!(
            "A payment takes longest with {}: {} ms",
            it.high.place, it.high.value
        )
    })
}

/// The rows that take less than twice as long as the fastest, for a second chart in which the
/// slowest do not flatten them. `None` if that chart would show all rows, or only one.
fn without_the_slowest<'a, T>(
    rows: &[&'a T],
    time_ms: impl Fn(&T) -> Option<f64>,
) -> Option<Vec<&'a T>> {
    let fastest_ms = rows
        .iter()
        .filter_map(|row| time_ms(row))
        .reduce(f64::min)?;
    let fast: Vec<_> = rows
        .iter()
        .copied()
        .filter(|row| time_ms(row).is_some_and(|ms| ms < 2.0 * fastest_ms))
        .collect();

    (1 < fast.len() && fast.len() < rows.len()).then_some(fast)
}

fn close_up_title(title: &str) -> String {
    format!("{title}, without the slowest")
}
