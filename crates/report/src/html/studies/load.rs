//! Charts of the pools under load: by rate, by hour, by scenario and by year.

use pqmesh_simulator::studies::growth::Growth;
use pqmesh_simulator::studies::hourly::Hourly;
use pqmesh_simulator::studies::queue::Queue;
use pqmesh_simulator::studies::stress::Stress;

use crate::chart::{Chart, Extremes, Kind};

pub(super) fn queue(results: &[Queue]) -> Vec<Chart> {
    let rate = "signatures a second";
    let mut loads = Chart::new(
        Kind::Lines,
        "Utilisation as the rate rises",
        rate,
        "utilisation",
    );
    let title = "Mean wait, as far as the pool is stable";
    let mut waits = Chart::new(Kind::Lines, title, rate, "wait (ms)");

    for point in results.iter().flat_map(|result| &result.by_rate) {
        let algorithm = point.algorithm.name();
        loads.add_point(algorithm, point.per_second(), point.utilisation());
        if let Some(ms) = point.mgc_wait_ms() {
            waits.add_point(algorithm, point.per_second(), ms);
        }
    }

    let waits =
        waits.finding(|it| format!("{} waits longest: {} ms", it.high.series, it.high.value));
    vec![mark_saturation(loads), waits]
}

pub(super) fn hourly(results: &[Hourly]) -> Vec<Chart> {
    let title = "The paper's single pool through the busiest day";
    let mut loads = Chart::new(Kind::Hours, title, "hour", "utilisation");
    for day in results.iter().flat_map(|result| &result.days) {
        for (hour, utilisation) in day.utilisations().into_iter().enumerate() {
            loads.add_point(day.algorithm.name(), hour as f64, utilisation);
        }
    }

    let mut volumes = Chart::new(Kind::Hours, "Payments in each hour", "hour", "payments");
    for volume in results.iter().flat_map(|result| &result.volumes) {
        volumes.add_point(&volume.scenario, volume.hour as f64, volume.payments);
    }

    let volumes = volumes.finding(|it| {
        format!(
            "The peak is at {}:00 on a {} day",
            it.high.place, it.high.series
        )
    });
    vec![mark_saturation(loads), volumes.linear()]
}

pub(super) fn stress(results: &[Stress]) -> Vec<Chart> {
    let mut p99s = Chart::new(Kind::Dots, "The p99 in each scenario", "", "p99 (ms)");
    let title = "Payments on time in each scenario, with the paper's single pool";
    let mut on_time = Chart::new(Kind::Dots, title, "", "share within the deadline");
    let title = "The busiest pool in each scenario";
    let mut loads = Chart::new(Kind::Dots, title, "", "peak utilisation");

    let trials = results.iter().flat_map(|result| &result.trials);
    for trial in trials.filter(|trial| trial.case.on_studied_route) {
        let scenario = &trial.setting.name;
        let algorithm = trial.case.algorithm.name();

        if let Some(ms) = trial.case.stable_p99_ms() {
            p99s.add_value(scenario, algorithm, ms);
        }
        on_time.add_value(scenario, algorithm, trial.case.within_sla());
        if let Some(utilisation) = trial.case.peak_utilisation() {
            loads.add_value(scenario, algorithm, utilisation);
        }
    }

    let p99s = p99s.finding(|it| format!("Across scenarios the p99 stays {} ms", it.range()));
    let on_time = on_time.finding(worst_share);
    vec![p99s, on_time.linear(), mark_saturation(loads)]
}

pub(super) fn growth(results: &[Growth]) -> Vec<Chart> {
    let mut p99s = Chart::new(Kind::Lines, "The p99 by year", "year", "p99 (ms)");
    let mut loads = Chart::new(
        Kind::Lines,
        "The busiest pool by year",
        "year",
        "peak utilisation",
    );

    for trial in results.iter().flat_map(|result| &result.trials) {
        let year = f64::from(trial.setting.year);
        let algorithm = trial.case.algorithm.name();

        if let Some(ms) = trial.case.stable_p99_ms() {
            p99s.add_point(algorithm, year, ms);
        }
        if let Some(utilisation) = trial.case.peak_utilisation() {
            loads.add_point(algorithm, year, utilisation);
        }
    }

    let p99s = p99s.finding(|it| format!("Over the years the p99 stays {} ms", it.range()));
    vec![p99s, mark_saturation(loads)]
}

fn worst_share(shares: &Extremes) -> String {
    let worst = &shares.low;
    if worst.value == "1" {
        return "Nearly every payment is on time, in every scenario".into();
    }
    format!(
        "The share on time falls to {}: {}",
        worst.value,
        worst.name()
    )
}

fn mark_saturation(utilisations: Chart) -> Chart {
    utilisations.rule(1.0, "saturated").finding(Extremes::load)
}
