//! Real payments beside their simulation.

use pqmesh_profile::Dataset;
use pqmesh_simulator::rehearsal::{Comparison, SHARES};
use pqmesh_simulator::tables;

use super::Page;
use crate::chart::{Chart, Kind};

const MAX_REHEARSALS: usize = 8;
/// The first screen has room for the sentences of so many.
const MAX_IN_ANSWER: usize = 2;

/// The latest rehearsal of each algorithm on each route, newest first. A ramp's steps are left out.
pub(super) fn latest(dataset: &Dataset) -> Vec<Comparison> {
    let mut latest: Vec<Comparison> = Vec::new();
    for rehearsed in dataset.rehearsals.iter().rev() {
        let script = &rehearsed.script;
        let is_outdated = latest.iter().map(|it| &it.rehearsed.script).any(|later| {
            later.algorithm == script.algorithm
                && later.route == script.route
                && later.model == script.model
        });

        if !script.is_ramp && !is_outdated && latest.len() < MAX_REHEARSALS {
            latest.extend(Comparison::of(rehearsed));
        }
    }
    latest
}

/// Says whether the verdict was rehearsed.
pub(super) fn add_status(rehearsals: &[Comparison], page: &mut Page) {
    if rehearsals.is_empty() {
        page.missing(
            "These verdicts are simulated, not rehearsed with real payments. To rehearse, run",
            "pqmesh rehearse --local",
        );
    }
    for comparison in rehearsals.iter().take(MAX_IN_ANSWER) {
        let model = &comparison.rehearsed.script.model;
        let sentence = tables::rehearsal_sentence(comparison);
        page.text(&format!(
            "Rehearsed with real payments of the model “{model}”. {sentence}"
        ));
    }
}

pub(super) fn add(rehearsals: &[Comparison], page: &mut Page) {
    if rehearsals.is_empty() {
        return;
    }
    let output = tables::rehearsals(rehearsals);

    page.section("Rehearsal");
    for sentence in &output.summary {
        page.text(sentence);
    }
    page.warnings(&output.warnings, 2);
    page.charts(rehearsals.iter().map(distributions));
    page.note(
        "A latency runs from when a payment was due until its acknowledgement is back at its \
         origin. The simulation knows only what the nodes measured before the first payment.",
    );
    for table in &output.tables {
        page.folded_table(table);
    }
}

fn distributions(comparison: &Comparison) -> Chart {
    let script = &comparison.rehearsed.script;
    let title = format!(
        "{} on {}, measured and simulated",
        script.algorithm, script.route
    );
    let mut chart = Chart::new(Kind::Percentiles, title, "percentile", "latency (ms)");

    for (series, figures) in [
        ("measured", &comparison.measured),
        ("simulated", &comparison.simulated),
    ] {
        let quantiles_ms = figures.iter().flat_map(|figures| &figures.quantiles_ms);
        for (share, ms) in SHARES.iter().zip(quantiles_ms) {
            if let Some(ms) = ms {
                chart.add_point(series, 1.0 / (1.0 - share), *ms);
            }
        }
    }

    chart.dash("simulated");
    if comparison.tally.completed() < comparison.tally.payments() {
        return chart
            .linear()
            .finding(|_| "Not every payment came back, so the measured tail is incomplete".into());
    }
    chart.linear().finding(|it| {
        format!(
            "The {} tail is the longer, at {} ms",
            it.high.series, it.high.value
        )
    })
}
