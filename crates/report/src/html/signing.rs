//! Charts of measured signing: the tail of its time, and how it scales with threads.

use pqmesh_measurement::Operation;
use pqmesh_profile::{Dataset, Merged, Profile, Timing};

use super::Contents;
use crate::chart::{Chart, Kind};

/// The steps of a line from the median to the 99.9th percentile.
const TAIL_STEPS: u32 = 30;

/// Each algorithm's signing time by percentile: in microseconds, and as a multiple of its median.
pub(super) fn tail_charts(profile: &Profile) -> [Chart; 2] {
    let platform = &profile.name;
    let mut absolute = Chart::new(
        Kind::Percentiles,
        format!("Signing time by percentile, on {platform}"),
        "percentile",
        "time (µs)",
    );
    let mut relative = Chart::new(
        Kind::Percentiles,
        format!("Signing time against its median, on {platform}"),
        "percentile",
        "multiple of the median",
    );

    for timing in signing_timings(profile) {
        add_tail(&mut absolute, timing, 1e3);
        add_tail(&mut relative, timing, timing.latency.quantile_ns(0.5));
    }

    let absolute = absolute.finding(|it| {
        format!(
            "{} signs slowest, in up to {} µs",
            it.high.series, it.high.value
        )
    });
    let relative = relative.finding(|it| {
        format!(
            "{} has the longest tail: {} times its median",
            it.high.series, it.high.value
        )
    });
    [absolute, relative]
}

/// Adds one algorithm's line, in multiples of `unit_ns`. It ends where the samples run out, or is
/// dashed if there are none and the distribution was fitted.
fn add_tail(chart: &mut Chart, timing: &Timing, unit_ns: f64) {
    let algorithm = timing.key.algorithm.name();
    let latency = &timing.latency;
    let samples = latency
        .histogram()
        .map(|histogram| histogram.moments().count.max(2));

    for step in 0..=TAIL_STEPS {
        // The time that one signature in so many exceeds, from one in 2 to one in 1,000.
        let one_in = 2.0 * 500f64.powf(f64::from(step) / f64::from(TAIL_STEPS));
        if samples.is_some_and(|samples| one_in > samples as f64) {
            break;
        }
        let time_ns = latency.quantile_ns(1.0 - 1.0 / one_in);
        chart.add_point(algorithm, one_in, time_ns / unit_ns);
    }

    if samples.is_none() {
        chart.dash(algorithm);
    }
}

/// Throughput and mean time by threads, on the platform in focus or else the first that was
/// measured at several concurrencies. Empty if none was.
pub(super) fn scaling_charts(report: &Contents) -> Vec<Chart> {
    for profile in std::iter::once(report.focus).chain(report.profiles) {
        let runs: Vec<_> = signing_timings(profile)
            .flat_map(|timing| runs_by_concurrency(report.dataset, &profile.name, timing))
            .collect();
        if !runs.is_empty() {
            return draw_scaling(&profile.name, &runs);
        }
    }
    Vec::new()
}

fn draw_scaling(platform: &str, runs: &[&Merged]) -> Vec<Chart> {
    let title = format!("Signing throughput on {platform}");
    let mut throughput = Chart::new(Kind::Lines, title, "threads", "signatures a second");
    let title = format!("Mean signing time on {platform}");
    let mut mean_time = Chart::new(Kind::Lines, title, "threads", "time (µs)");

    for run in runs {
        let algorithm = run.key.algorithm.name();
        let threads = f64::from(run.key.concurrency);
        if let Some(per_second) = run.per_second {
            throughput.add_point(algorithm, threads, per_second);
        }
        mean_time.add_point(algorithm, threads, run.latency.mean_ns() / 1e3);
    }

    let throughput = throughput.finding(|it| {
        format!(
            "{} reaches {} a second, on {} threads",
            it.high.series, it.high.value, it.high.place
        )
    });
    let mean_time = mean_time.finding(|it| {
        format!(
            "{} is slowest, at {} µs on {} threads",
            it.high.series, it.high.value, it.high.place
        )
    });
    vec![throughput, mean_time]
}

/// The measurements that differ from `timing` in nothing but concurrency, and itself. Empty if it
/// is the only one.
fn runs_by_concurrency<'a>(
    dataset: &'a Dataset,
    platform: &str,
    timing: &Timing,
) -> Vec<&'a Merged> {
    let runs: Vec<_> = dataset
        .crypto
        .iter()
        .filter(|run| run.platform == platform && run.source == timing.source)
        .filter(|run| {
            let mut key = run.key.clone();
            key.concurrency = timing.key.concurrency;
            key == timing.key
        })
        .collect();

    if runs.iter().all(|run| run.key == timing.key) {
        return Vec::new();
    }
    runs
}

fn signing_timings(profile: &Profile) -> impl Iterator<Item = &Timing> {
    profile
        .timings
        .values()
        .filter(|timing| timing.key.operation == Operation::Sign)
}
