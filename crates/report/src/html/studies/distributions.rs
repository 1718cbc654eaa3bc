//! Charts of how latency is distributed: its tail, its shape, its variance and the part of chance.

use pqmesh_simulator::studies::fit::{CurvePoint, Fit, LatencyFit};
use pqmesh_simulator::studies::seeds::Seeds;
use pqmesh_simulator::studies::tails::Tails;
use pqmesh_simulator::studies::variance::Variance;

use crate::chart::{Chart, Kind};

pub(super) fn tails(results: &[Tails]) -> Vec<Chart> {
    let period = "exceeded once in so many payments";
    let title = "Return levels from block maxima";
    let mut levels = Chart::new(Kind::Lines, title, period, "level (ms)");
    let title = "The 99.9th percentile of block maxima, with its interval";
    let mut p999s = Chart::new(Kind::Dots, title, "", "latency (ms)");

    for tail in results.iter().flat_map(|result| &result.block_maxima) {
        let Some(fit) = tail.fitted() else { continue };
        let algorithm = tail.algorithm.name();

        for level in fit.return_levels() {
            if let Some(ms) = level.level_ms.value {
                levels.add_point(algorithm, level.period_payments, ms);
            }
        }

        let p999 = fit.exceeded_with(1e-3);
        if let Some(ms) = p999.value {
            p999s.add_estimate(algorithm, "", ms, p999.interval.map(Into::into));
        }
    }

    let levels = levels.finding(|it| {
        format!(
            "One payment in {} exceeds {} ms with {}",
            it.high.place, it.high.value, it.high.series
        )
    });
    let p999s = p999s.finding(|it| {
        format!(
            "{} has the longest tail, at {} ms",
            it.high.place, it.high.value
        )
    });
    vec![levels, p999s]
}

/// The observed latencies of the first algorithm that has any, beside each fitted distribution.
pub(super) fn fit(results: &[Fit]) -> Vec<Chart> {
    let mut charts = Vec::new();

    if let Some((algorithm, points)) = first_curve(results, |fit| &fit.densities) {
        let title = format!("Observed and fitted densities, for {algorithm}");
        let chart = Chart::new(Kind::Lines, title, "latency (ms)", "density (per ms)");
        let chart = chart.finding(|it| format!("Latencies cluster around {} ms", it.high.place));
        charts.push(with_curves(chart, &points, |point| point.at));
    }

    if let Some((algorithm, points)) = first_curve(results, |fit| &fit.quantiles) {
        let title = format!("Fitted against observed quantiles, for {algorithm}");
        let chart = Chart::new(Kind::Lines, title, "observed (ms)", "fitted (ms)");
        let chart = chart.finding(|it| {
            format!(
                "The {} curve has the longest tail, up to {} ms",
                it.high.series, it.high.value
            )
        });
        charts.push(with_curves(chart, &points, |point| point.observed));
    }
    charts
}

/// The name of the first algorithm that has that curve, and the curve's points.
fn first_curve(
    results: &[Fit],
    curve: fn(&LatencyFit) -> &[CurvePoint],
) -> Option<(&str, Vec<&CurvePoint>)> {
    let fits = results.iter().flat_map(|result| &result.latencies);
    let first = fits.clone().find(|fit| !curve(fit).is_empty())?;

    let points = fits
        .filter(|fit| fit.algorithm == first.algorithm)
        .flat_map(curve);
    Some((first.algorithm.name(), points.collect()))
}

/// Adds the observed curve, dashed, and one for each fitted distribution.
fn with_curves(mut chart: Chart, points: &[&CurvePoint], x: fn(&CurvePoint) -> f64) -> Chart {
    for point in points {
        chart.add_point("observed", x(point), point.observed);
        for (name, fitted) in &point.fitted {
            if let Some(y) = fitted {
                chart.add_point(&name.to_lowercase(), x(point), *y);
            }
        }
    }

    chart.dash("observed");
    chart.linear()
}

pub(super) fn variance(results: &[Variance]) -> Vec<Chart> {
    let mut shares = Chart::new(Kind::Dots, "What explains the variance", "", "share");
    for factor in results.iter().flat_map(|result| &result.factors) {
        if let Some(share) = factor.share() {
            shares.add_value(factor.name, factor.response, share);
        }
    }

    let mut origins = Chart::new(Kind::Dots, "Mean latency by origin", "", "mean (ms)");
    for origin in results.iter().flat_map(|result| &result.origins) {
        origins.add_value(&origin.place, origin.algorithm.name(), origin.mean_ms);
    }

    let shares = shares.finding(|it| {
        format!(
            "The factor “{}” explains the most: {}",
            it.high.place, it.high.value
        )
    });
    let origins = origins.finding(|it| format!("Payments from {} take longest", it.high.place));
    vec![shares.linear(), origins]
}

pub(super) fn seeds(results: &[Seeds]) -> Vec<Chart> {
    let mut p99s = Chart::new(Kind::Dots, "The p99 with each seed", "", "p99 (ms)");
    for trial in results.iter().flat_map(|result| &result.trials) {
        if let Some(ms) = trial.case.stable_p99_ms() {
            p99s.add_value(&trial.setting.to_string(), trial.case.algorithm.name(), ms);
        }
    }

    let title = "The interval narrows with more days";
    let mut widths = Chart::new(Kind::Lines, title, "days", "width (ms)");
    for estimate in results.iter().flat_map(|result| &result.estimates) {
        if let Some(ms) = estimate.width_ms {
            widths.add_point(estimate.algorithm.name(), estimate.days as f64, ms);
        }
    }

    let p99s = p99s.finding(|it| format!("Over all seeds the p99 stays {} ms", it.range()));
    let widths = widths.finding(|it| {
        format!(
            "With {} days the interval is down to {} ms",
            it.low.place, it.low.value
        )
    });
    vec![p99s, widths]
}
