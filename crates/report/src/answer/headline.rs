//! The answer in a sentence or two.

use pqmesh_measurement::Algorithm;
use pqmesh_simulator::results::Cause;

use super::{Verdicts, budget_text};
use crate::measurements::list_some;
use crate::names::distinct_names;

/// The most failing algorithms that the headline names.
const MAX_NAMED_FAILURES: usize = 2;

/// How many algorithms pass everywhere and, if they are few, which do not.
pub(crate) fn headline(verdicts: &Verdicts) -> String {
    let failing = distinct_names(verdicts.failures().map(|row| row.subject.algorithm.name()));
    let total = verdicts.algorithms.len();
    let passing = total - failing.len();
    let meet = if passing == 1 { "meets" } else { "meet" };
    let count = format!("{passing} of {total} algorithms {meet} every deadline");

    let mut sentences = vec![match verdicts.platforms[..] {
        [platform] => format!("On “{platform}”, {count}."),
        _ => format!("{count} wherever they were timed."),
    }];
    if failing.len() <= MAX_NAMED_FAILURES {
        sentences.extend(failing.iter().map(|name| where_it_fails(verdicts, name)));
    }
    let causes = verdicts.failures().filter_map(|row| row.cause);
    let shared = causes
        .filter(|&cause| cause != Cause::Algorithm)
        .map(Cause::name);
    for cause in distinct_names(shared) {
        sentences.push(format!(
            "The {cause} is to blame where {} fails too.",
            Algorithm::baseline()
        ));
    }
    sentences.join(" ")
}

fn where_it_fails(verdicts: &Verdicts, algorithm: &str) -> String {
    let mut own = verdicts
        .failures()
        .filter(|row| row.subject.algorithm.name() == algorithm);
    if own.all(|row| !row.verdict.clearly_fails()) {
        return format!("{algorithm} is too close to call.");
    }
    if verdicts.platforms.len() == 1 {
        return format!("{algorithm} does not.");
    }

    let platforms = verdicts
        .failures()
        .filter(|row| row.subject.algorithm.name() == algorithm)
        .map(|row| row.subject.profile.as_str());
    match distinct_names(platforms).len() {
        1 => format!("{algorithm} fails on one platform."),
        count => format!("{algorithm} fails on {count} platforms."),
    }
}

/// The figure to hand a vendor, or why there is none. `None` if there are no payments.
pub(crate) fn budget(verdicts: &Verdicts) -> Option<String> {
    let routes = verdicts.routes_beyond_any_speed();
    if !routes.is_empty() {
        let routes = list_some(routes.into_iter().map(String::from));
        return Some(format!(
            "There is no budget: with today's units, no signing time is short enough for {routes}."
        ));
    }

    let (route, budget) = verdicts.tightest_budget()?;
    let mut text = format!(
        "The budget is {} for a verify and a sign together, on {route} with today's units.",
        budget_text(budget)
    );

    let algorithms = verdicts.algorithms_beyond_any_speed();
    if !algorithms.is_empty() {
        let algorithms = list_some(algorithms.into_iter().map(String::from));
        text += &format!(" No signing time is short enough for {algorithms}.");
    }
    Some(text)
}
