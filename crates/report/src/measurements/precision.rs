//! Whether a campaign reached the precision that it was asked for.

use pqmesh_profile::{Dataset, Merged};
use pqmesh_table::{Output, Table};

use super::comparison::subjects;

/// The table `precision`, and a sentence that says whether every mean of `dataset` is within
/// `percent` at 95% confidence. It is for a campaign that ran to its end.
pub fn precision(dataset: &Dataset, percent: f64) -> Output {
    let measurements = &dataset.crypto;
    let Some(runs) = measurements.iter().map(runs_per_node).max() else {
        return Output::default();
    };
    let too_wide: Vec<_> = measurements
        .iter()
        .filter(|merged| margin_percent(merged).is_none_or(|margin| margin > percent))
        .collect();
    let widest = measurements
        .iter()
        .filter_map(margin_percent)
        .reduce(f64::max);

    let table = Table::of("precision", "Precision", [()])
        .column("asked_percent", |()| percent)
        .column("widest_percent", |()| widest)
        .column("reached", |()| too_wide.is_empty())
        .column("means", |()| measurements.len())
        .column("too_wide", |()| too_wide.len())
        .column("runs", |()| runs);
    let mut output = Output::from(table.finish());

    if too_wide.is_empty() {
        output.summary.push(format!(
            "The precision was reached: after {runs} runs, every mean is within {percent}%."
        ));
    } else {
        output.warn(shortfall(dataset, &too_wide, percent));
    }
    output
}

fn shortfall(dataset: &Dataset, too_wide: &[&Merged], percent: f64) -> String {
    let total = dataset.crypto.len();
    let count = too_wide.len();
    let subjects = subjects(too_wide.iter().copied());
    let cause = if too_wide.iter().any(|merged| merged.nodes.len() > 1) {
        "Each node stops at its own precision or at --max-time, and the interval also takes in \
         how nodes differ, which only more nodes narrow; `table crypto --node NAME` shows one"
    } else if !dataset.gaps.is_empty() {
        "The time of --max-time ended first, unless the table `gaps` says why a node stopped"
    } else {
        "The time of --max-time ended first; raise it, or leave these out with --operations or \
         --algorithms"
    };

    format!(
        "the precision of {percent}% was not reached for {count} of {total} means ({subjects}). \
         {cause}"
    )
}

fn margin_percent(merged: &Merged) -> Option<f64> {
    Some(100.0 * merged.margin_95_ns()? / merged.latency.mean_ns())
}

fn runs_per_node(merged: &Merged) -> u64 {
    merged.run_means.count.div_ceil(merged.nodes.len() as u64)
}
