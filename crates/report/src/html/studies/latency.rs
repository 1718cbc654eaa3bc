//! Charts of what moves the p99: the algorithm, the signing hardware, lost units and the network.
//!
//! A saturated case has no p99 here: one that covers only its quieter days would flatter it.

use pqmesh_simulator::studies::degraded::Degraded;
use pqmesh_simulator::studies::dilution::Dilution;
use pqmesh_simulator::studies::effects::Effects;
use pqmesh_simulator::studies::hsm::Hsm;
use pqmesh_simulator::studies::network::Network;

use crate::chart::{Chart, Kind};

pub(super) fn effects(results: &[Effects]) -> Vec<Chart> {
    let title = "What those slower than ECDSA-P256 add to the p99";
    let mut added = Chart::new(Kind::Dots, title, "", "Δp99 (ms)");
    let mut sizes = Chart::new(
        Kind::Dots,
        "Effect size against ECDSA-P256",
        "",
        "Cohen's d",
    );
    for case in results.iter().flat_map(|result| &result.cases) {
        if let Some(ms) = above_zero(case.delta_p99_ms()) {
            added.add_value(case.algorithm.name(), "", ms);
        }
        if let Some(d) = case.cohens_d() {
            sizes.add_value(case.algorithm.name(), "", d);
        }
    }

    let title = "How the daily p99 is spread";
    let mut densities = Chart::new(Kind::Lines, title, "p99 (ms)", "density (per ms)");
    let mut ranges = Chart::new(
        Kind::Dots,
        "The daily p99: median and range",
        "",
        "p99 (ms)",
    );
    for spread in results.iter().flat_map(|result| &result.spreads) {
        let algorithm = spread.algorithm.name();
        for &(p99_ms, density) in &spread.density {
            densities.add_point(algorithm, p99_ms, density);
        }
        let [least, median, most] = [0.0, 0.5, 1.0].map(|share| spread.quantile_ms(share));
        ranges.add_estimate(algorithm, "", median, Some((least, most)));
    }

    let added =
        added.finding(|it| format!("{} adds the most: {} ms", it.high.place, it.high.value));
    let sizes = sizes.finding(|it| {
        format!(
            "{} has the largest effect: {}",
            it.high.place, it.high.value
        )
    });
    let densities = densities.finding(|it| {
        format!(
            "{} varies least, around {} ms",
            it.high.series, it.high.place
        )
    });
    let ranges = ranges.finding(|it| format!("The median day has a p99 {} ms", it.range()));
    vec![added, sizes, densities.linear(), ranges]
}

pub(super) fn dilution(results: &[Dilution]) -> Vec<Chart> {
    let mut routes = Chart::new(
        Kind::Dots,
        "The new cryptography's share of the p99",
        "",
        "CDI",
    );
    for case in results.iter().flat_map(|result| &result.cases) {
        if let Some(cdi) = above_zero(case.cdi()) {
            routes.add_value(&case.route, case.algorithm.name(), cdi);
        }
    }
    if let Some(result) = results.first() {
        routes = routes.rule(result.cdi_limit, "limit of the negligible");
    }

    let title = "Signing dilution ratio of those slower than ECDSA-P256";
    let mut platforms = Chart::new(Kind::Dots, title, "", "ratio");
    for row in results.iter().flat_map(|result| &result.platforms) {
        if let Some(ratio) = above_zero(row.ratio) {
            platforms.add_value(&row.platform, row.algorithm.name(), ratio);
        }
    }

    let routes = routes.finding(|it| {
        format!(
            "The share is at most {}: {} on {}",
            it.high.value, it.high.series, it.high.place
        )
    });
    let platforms = platforms.finding(|it| {
        format!(
            "The ratio is at most {}: {} on {}",
            it.high.value, it.high.series, it.high.place
        )
    });
    vec![routes, platforms]
}

pub(super) fn hsm(results: &[Hsm]) -> Vec<Chart> {
    let mut chart = Chart::new(Kind::Dots, "The p99 with each tier", "", "p99 (ms)");
    for trial in results.iter().flat_map(|result| &result.trials) {
        if let Some(ms) = trial.case.stable_p99_ms() {
            chart.add_value(&trial.setting.name, trial.case.algorithm.name(), ms);
        }
    }
    vec![chart.finding(|it| {
        format!(
            "The tier {} is slowest, at {} ms",
            it.high.place, it.high.value
        )
    })]
}

pub(super) fn degraded(results: &[Degraded]) -> Vec<Chart> {
    let mut normal = Vec::new();
    let mut degraded = Vec::new();
    for trial in results.iter().flat_map(|result| &result.trials) {
        if trial.case.on_studied_route && !trial.case.is_saturated() {
            let algorithm = trial.case.algorithm.name();
            normal.extend(trial.setting.case.p99_ms().map(|ms| (algorithm, ms)));
            degraded.extend(trial.case.p99_ms().map(|ms| (algorithm, ms)));
        }
    }

    let mut chart = Chart::new(
        Kind::Dots,
        "The p99 with all units, and degraded",
        "",
        "p99 (ms)",
    );
    chart.add_series("all units", normal);
    chart.add_series("degraded", degraded);
    vec![chart.finding(|it| format!("The p99 reaches {} ms: {}", it.high.value, it.high.name()))]
}

pub(super) fn network(results: &[Network]) -> Vec<Chart> {
    let mut scaled = Chart::new(
        Kind::Lines,
        "The p99 as links scale",
        "link scale",
        "p99 (ms)",
    );
    for trial in results.iter().flat_map(|result| &result.trials) {
        if let Some(ms) = trial.case.stable_p99_ms() {
            scaled.add_point(trial.case.algorithm.name(), trial.setting, ms);
        }
    }

    let scaled = scaled.finding(|it| {
        format!(
            "At {} times the delay, the p99 is {} ms",
            it.high.place, it.high.value
        )
    });

    let mut modelled = Vec::new();
    let mut measured = Vec::new();
    for trip in results.iter().flat_map(|result| &result.round_trips) {
        modelled.push((trip.link.as_str(), trip.model_ms));
        measured.extend(trip.measured_ms.map(|ms| (trip.link.as_str(), ms)));
    }
    if measured.is_empty() {
        return vec![scaled];
    }

    let mut round_trips = Chart::new(Kind::Dots, "Round trips", "", "mean (ms)");
    round_trips.add_series("model RTT", modelled);
    round_trips.add_series("measured RTT", measured);

    let round_trips = round_trips
        .finding(|it| format!("The longest is {} ms: {}", it.high.value, it.high.name()));
    vec![scaled, round_trips]
}

/// Leaves out the baseline's own zero, and less, which would rule out a logarithmic scale.
fn above_zero(figure: Option<f64>) -> Option<f64> {
    figure.filter(|&figure| figure > 0.0)
}
