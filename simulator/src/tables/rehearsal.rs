//! Rehearsals beside their predictions.

use std::collections::BTreeSet;

use pqmesh_measurement::Algorithm;
use pqmesh_measurement::rehearsal::Script;
use pqmesh_table::{Cell, Mark, Output, Table};

use super::Tabulate;
use super::wording::list;
use crate::rehearsal::{Comparison, Figures, Judgement, Ramp, RampComparison};

/// What makes a payment undecided.
const UNDER_WAY: &str = "still under way when the rehearsal stopped, with time left";

/// The tables `rehearsal`, `stages`, `roles` and `waits`, with a sentence on each rehearsal that
/// is not part of a ramp.
pub fn rehearsals(all: &[Comparison]) -> Output {
    let mut output = Output::from(overview(all));
    output.tables.extend([stages(all), roles(all), waits(all)]);

    let single = all.iter().filter(|it| !script(it).is_ramp);
    output.summary.extend(single.map(rehearsal_sentence));

    let waits = all.iter().flat_map(|it| script(it).waits());
    let names = BTreeSet::from_iter(waits.map(|wait| wait.name.as_str()));
    if !names.is_empty() {
        let names = list(&Vec::from_iter(names));
        output.summary.push(format!(
            "Not run, but waited out by the model's figures: {names}."
        ));
    }

    let warnings: Vec<_> = all.iter().flat_map(Comparison::warnings).collect();
    output.append(warnings.output());
    output
}

/// The table `ramp`, after those of all the ramps' rehearsals.
impl Tabulate for [RampComparison] {
    fn output(&self) -> Output {
        let steps = self.iter().flat_map(|it| it.ramp.steps());
        let mut output = rehearsals(&Vec::from_iter(steps.cloned()));

        let mut rows = Vec::new();
        for RampComparison {
            ramp,
            simulated_per_second,
        } in self
        {
            if let Some(reference) = ramp.reference() {
                rows.push((ramp, reference, *simulated_per_second));
            }
        }
        let sentences = rows
            .iter()
            .map(|&(ramp, step, rate)| ramp_sentence(ramp, step, rate));
        output.summary.splice(..0, sentences);

        let is_any_undecided = self.iter().any(|it| it.ramp.undecided_step().is_some());
        let table = Table::of("ramp", "The rate at which the deadline is missed", rows)
            .column("algorithm", |(_, step, _)| {
                script(step).algorithm.to_string()
            })
            .column("route", |(_, step, _)| script(step).route.clone())
            .column("passed_per_second", |(ramp, ..)| ramp.passed_per_second())
            .column("missed_per_second", |(ramp, ..)| ramp.missed_per_second())
            .shown_if(is_any_undecided, "undecided_per_second", |(ramp, ..)| {
                Some(script(ramp.undecided_step()?).per_second())
            })
            .column("measured_per_second", |(ramp, ..)| {
                ramp.measured_per_second()
            })
            .column("simulated_per_second", |(.., rate)| *rate);
        output.tables.push(table.finish().into_answer());
        output
    }
}

fn script(comparison: &Comparison) -> &Script {
    &comparison.rehearsed.script
}

/// Which rehearsal a sentence is about.
pub(super) fn rehearsal_name(algorithm: &Algorithm, route: &str, per_second: f64) -> String {
    let rate = Cell::from(per_second);
    format!("{algorithm} on {route} at {rate} a second")
}

/// What became of a rehearsal's payments, and whether the model holds.
pub fn rehearsal_sentence(comparison: &Comparison) -> String {
    let script = script(comparison);
    let tally = &comparison.tally;
    let undecided = match tally.undecided() {
        0 => String::new(),
        1 => format!(", and 1 is undecided: it was {UNDER_WAY}"),
        count => format!(", and {count} are undecided: they were {UNDER_WAY}"),
    };
    format!(
        "{}: {} of {} payments met the deadline{undecided}. {}",
        rehearsal_name(&script.algorithm, &script.route, script.per_second()),
        tally.on_time,
        tally.payments(),
        judgement(comparison)
    )
}

fn judgement(comparison: &Comparison) -> String {
    let [p50, p99] = [Figures::p50_ms, Figures::p99_ms].map(|figure| {
        let error = comparison.error(figure);
        error.map_or(String::new(), |error| format!("{:+.1}%", error * 100.0))
    });
    let errors = format!("it is off by {p50} at the median and {p99} at the 99th percentile");

    let obstacle = match comparison.judgement() {
        Judgement::Holds => return format!("The model holds: {errors}."),
        Judgement::Misses => {
            return format!("The model misses: {errors}{}.", worst_stage(comparison));
        }
        Judgement::EndedEarly => "it ended early".into(),
        Judgement::TooFewPayments => "it has too few payments; raise --seconds or --rate".into(),
        Judgement::TooManyFailures => "too many payments failed".into(),
        Judgement::Undecided => "too many payments are undecided".into(),
        Judgement::TooFewCores => format!(
            "the roles share too few cores for this load, and waited for one for {:.1}% of a \
             payment's time",
            comparison.core_wait_share().unwrap_or_default() * 100.0
        ),
    };
    format!("This run cannot judge the model: {obstacle}.")
}

fn worst_stage(comparison: &Comparison) -> String {
    let stages = comparison.stages().into_iter();
    let gaps = stages.filter_map(|(name, ms, simulated)| Some((name, (ms - simulated?).abs())));
    let worst = gaps.max_by(|(_, a), (_, b)| a.total_cmp(b));
    worst.map_or(String::new(), |(name, _)| {
        format!(", most of all in the stage `{name}`")
    })
}

fn ramp_sentence(ramp: &Ramp, reference: &Comparison, simulated: Option<f64>) -> String {
    let script = script(reference);
    let prediction = match simulated {
        Some(rate) => format!("The model puts the limit at {}", Cell::from(rate)),
        None => "The model finds no limit within the rates that can be rehearsed".into(),
    };
    let caveat = match reference.judgement() {
        Judgement::TooFewCores => ", but the roles share too few cores to judge it",
        _ => "",
    };
    let undecided = ramp
        .undecided_step()
        .map_or(String::new(), undecided_ending);
    format!(
        "{} on {} {}.{undecided} {prediction}{caveat}.",
        script.algorithm,
        script.route,
        ramp_finding(ramp)
    )
}

fn ramp_finding(ramp: &Ramp) -> String {
    if let Some(rate) = ramp.measured_per_second().map(Cell::from) {
        return format!("misses the deadline from {rate} payments a second");
    }

    let passed = ramp.passed_per_second().map(Cell::from);
    let missed = ramp.missed_per_second().map(Cell::from);
    match (passed, missed) {
        (Some(passed), Some(missed)) => {
            format!("meets the deadline at {passed} payments a second, and misses it at {missed}")
        }
        (Some(passed), None) => format!("still meets the deadline at {passed} payments a second"),
        (None, Some(missed)) => format!("misses the deadline even at {missed} payments a second"),
        (None, None) => "has no measured limit".into(),
    }
}

fn undecided_ending(step: &Comparison) -> String {
    format!(
        " The ramp ends undecided at {} a second, with {} of {} payments {UNDER_WAY}.",
        Cell::from(script(step).per_second()),
        step.tally.undecided(),
        step.tally.payments()
    )
}

fn overview(all: &[Comparison]) -> Table {
    let is_any_undecided = all.iter().any(|it| it.tally.undecided() > 0);
    Table::of("rehearsal", "Measured beside simulated", all)
        .column("algorithm", |it| script(it).algorithm.to_string())
        .key("route", |it| script(it).route.as_str())
        .key("per_second", |it| script(it).per_second())
        .column("payments", |it| it.tally.payments())
        .column("failed", |it| it.tally.failed())
        .shown_if(is_any_undecided, "undecided", |it| it.tally.undecided())
        .column("measured_p50_ms", |it| it.measured.as_ref()?.p50_ms())
        .column("simulated_p50_ms", |it| it.simulated.as_ref()?.p50_ms())
        .column("measured_p99_ms", |it| it.measured.as_ref()?.p99_ms())
        .column("simulated_p99_ms", |it| it.simulated.as_ref()?.p99_ms())
        .column("measured_within_sla", |it| it.measured_within_sla())
        .column("simulated_within_sla", |it| {
            Some(it.simulated.as_ref()?.within_sla)
        })
        .shown_if(all.iter().any(|it| script(it).is_ramp), "judgement", |it| {
            it.judgement().name()
        })
        .marked(|it| match it.judgement() {
            Judgement::Holds => Some(Mark::Good),
            Judgement::Misses => Some(Mark::Bad),
            _ => None,
        })
        .detail("unverified", |it| it.tally.unverified)
        .detail("lost", |it| it.tally.lost)
        .detail("timed_out", |it| it.tally.overdue())
        .detail("core_wait_share", |it| it.core_wait_share())
        .detail("provider", |it| provider(it))
        .detail("model", |it| script(it).model.as_str())
        .detail("seconds", |it| script(it).rates.len())
        .detail("campaign", |it| it.rehearsed.campaign.clone())
        .finish()
}

/// The library that served the algorithm on trial.
fn provider(comparison: &Comparison) -> Option<String> {
    let calibrations = comparison.rehearsed.calibrations.values();
    let mut operations = calibrations.flat_map(|it| &it.operations);
    let own = operations.find(|it| it.algorithm == script(comparison).algorithm);
    Some(own?.provider.clone())
}

/// Rows that each belong to one rehearsal, with the columns that say which.
fn table_of<'a, T>(
    name: &str,
    title: &str,
    all: &'a [Comparison],
    items: impl Fn(&'a Comparison) -> Vec<T>,
) -> pqmesh_table::Builder<(&'a Comparison, T)> {
    let rows = all
        .iter()
        .flat_map(|own| items(own).into_iter().map(move |item| (own, item)));
    Table::of(name, title, rows)
        .key("algorithm", |(own, _)| script(own).algorithm.to_string())
        .key("route", |(own, _)| script(own).route.clone())
        .key("per_second", |(own, _)| script(own).per_second())
        .detail("campaign", |(own, _)| own.rehearsed.campaign.clone())
}

fn stages(all: &[Comparison]) -> Table {
    let table = table_of(
        "stages",
        "A payment's mean time by stage",
        all,
        Comparison::stages,
    )
    .column("stage", |(_, (name, ..))| *name)
    .column("measured_ms", |(_, (_, ms, _))| *ms)
    .column("simulated_ms", |(_, (.., ms))| *ms)
    .finish();

    let is_ramp = all.iter().any(|it| script(it).is_ramp);
    if is_ramp || all.len() > 3 {
        table.into_detail()
    } else {
        table
    }
}

fn roles(all: &[Comparison]) -> Table {
    table_of("roles", "Who played whom", all, |it| {
        script(it).parties.iter().collect()
    })
    .column("party", |(_, party)| party.name.clone())
    .column("node", |(_, party)| party.node.clone())
    .column("units", |(_, party)| party.units)
    .column("signs_with", |(_, party)| party.algorithm.to_string())
    .finish()
    .into_detail()
}

fn waits(all: &[Comparison]) -> Table {
    table_of("waits", "Steps that were waited out", all, |it| {
        script(it).waits().collect()
    })
    .column("step", |(_, wait)| wait.name.clone())
    .column("mean_ms", |(_, wait)| wait.mean_ms)
    .column("cv", |(_, wait)| wait.cv)
    .finish()
    .into_detail()
}
