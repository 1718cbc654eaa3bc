//! The columns and phrases shared by the studies that vary one setting.

use std::collections::BTreeSet;

use pqmesh_table::Builder;

use crate::results::Verdict;
use crate::studies::Trial;
use crate::studies::sweep::largest_move_ms;

/// Adds the columns that describe each trial's case.
pub(super) fn case_columns<S>(table: Builder<&Trial<S>>) -> Builder<&Trial<S>> {
    table
        .key("route", |trial| trial.case.route.as_str())
        .column("algorithm", |trial| trial.case.algorithm.name())
        .detail("p50_ms", |trial| trial.case.p50_ms())
        .column("p99_ms", |trial| trial.case.p99_ms())
        .detail("deadline_ms", |trial| trial.case.deadline_ms)
        .detail("headroom_ms", |trial| {
            Some(trial.case.deadline_ms - trial.case.stable_p99_ms()?)
        })
        .detail("cdi", |trial| trial.case.cdi())
        .detail("within_sla", |trial| trial.case.within_sla())
        .detail("saturated", |trial| trial.case.is_saturated())
        .detail("saturated_days", |trial| trial.case.outcome.saturated_days)
        .detail("busiest_pool", |trial| {
            Some(trial.case.busiest.as_ref()?.pool.name.as_str())
        })
        .column("peak_utilisation", |trial| trial.case.peak_utilisation())
        .column("verdict", |trial| trial.case.verdict.name())
        .detail("passes", |trial| trial.case.verdict.passes())
}

/// Says how many algorithms pass in all of their trials, and which do not.
/// `when` is such as "in every scenario".
pub(super) fn who_passes<S>(trials: &[Trial<S>], when: &str) -> String {
    let mut all = BTreeSet::new();
    let mut failing = BTreeSet::new();
    for Trial { case, .. } in trials {
        if case.verdict == Verdict::NoPayments {
            continue;
        }

        all.insert(&case.algorithm);
        if case.verdict.fails() {
            failing.insert(&case.algorithm);
        }
    }

    let total = all.len();
    let passing = total - failing.len();
    let mut phrase = format!("{passing} of {total} algorithms pass {when}");
    if passing > 0 && !failing.is_empty() {
        let names: Vec<_> = failing.iter().map(|algorithm| algorithm.name()).collect();
        phrase += &format!(" (not {})", names.join(", "));
    }
    phrase
}

/// Says how far the p99 moves between trials, as the end of a sentence. It is empty if every trial
/// is saturated.
pub(super) fn largest_move<S>(trials: &[Trial<S>]) -> String {
    match largest_move_ms(trials) {
        Some(ms) => format!("; where none is saturated, p99 moves by at most {ms:.2} ms"),
        None => String::new(),
    }
}
