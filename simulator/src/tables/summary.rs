//! The verdicts in sentences.

use std::collections::BTreeSet;

use pqmesh_measurement::Algorithm;
use pqmesh_table::Cell;

use super::wording::{at_least, link_load, list, time_of_day};
use crate::model::Model;
use crate::results::{Cause, RouteVerdict, Verdict};

/// For each profile: what passes, what does not and why, and the least headroom.
///
/// `scenario` is the one that was asked for, if any was. `verdicts` is in the order of results: by
/// profile, then route.
pub(super) fn sentences(
    model: &Model,
    scenario: Option<usize>,
    verdicts: &[&RouteVerdict],
) -> Vec<String> {
    let day = match scenario {
        Some(index) => format!(", on a {} day", model.scenarios[index].name),
        None => String::new(),
    };

    let mut sentences = Vec::new();
    for of_profile in verdicts.chunk_by(|a, b| a.subject.profile == b.subject.profile) {
        let mut findings = vec![format!(
            "{}{day}, {}.",
            overview(of_profile),
            libraries(of_profile)
        )];
        for on_route in of_profile.chunk_by(|a, b| a.route == b.route) {
            findings.extend(shared_failures(on_route));
            findings.extend(
                on_route
                    .iter()
                    .filter_map(|row| own_failure(row, model.target_share)),
            );
        }
        findings.extend(least_headroom(of_profile));

        let profile = &of_profile[0].subject.profile;
        sentences.extend(
            findings
                .iter()
                .map(|finding| format!("{profile}: {finding}")),
        );
    }
    sentences
}

/// Names the libraries behind these verdicts.
fn libraries(verdicts: &[&RouteVerdict]) -> String {
    let names: BTreeSet<_> = verdicts
        .iter()
        .flat_map(|row| &row.subject.provenance.providers)
        .collect();
    format!("with the times of {}", list(&Vec::from_iter(names)))
}

/// Routes on which the same algorithms pass.
struct RouteGroup<'a> {
    who_passes: String,
    routes: Vec<&'a str>,
}

/// What passes on each route of one profile.
fn overview(verdicts: &[&RouteVerdict]) -> String {
    let mut groups: Vec<RouteGroup> = Vec::new();
    for on_route in verdicts.chunk_by(|a, b| a.route == b.route) {
        let route = on_route[0].route.as_str();
        let who_passes = who_passes(on_route);
        match groups
            .iter_mut()
            .find(|group| group.who_passes == who_passes)
        {
            Some(group) => group.routes.push(route),
            None => groups.push(RouteGroup {
                who_passes,
                routes: vec![route],
            }),
        }
    }

    let clauses: Vec<_> = groups
        .iter()
        .map(|group| format!("{} on {}", group.who_passes, list(&group.routes)))
        .collect();
    clauses.join("; ")
}

/// Names the algorithms that pass on one route, or those that fail if they are fewer.
fn who_passes(verdicts: &[&RouteVerdict]) -> String {
    let mut passing = Vec::new();
    let mut failing = Vec::new();
    for row in verdicts {
        let algorithm = row.subject.algorithm.name();
        match row.verdict.passes() {
            Some(true) => passing.push(algorithm),
            Some(false) => failing.push(algorithm),
            None => {}
        }
    }

    match passing.len() {
        0 if failing.is_empty() => "there are no payments".into(),
        0 => "no algorithm passes".into(),
        1 => format!("{} passes", passing[0]),
        count if failing.is_empty() => format!("all {count} algorithms pass"),
        count if failing.len() < count => format!("every algorithm but {} passes", list(&failing)),
        _ => format!("{} pass", list(&passing)),
    }
}

/// A sentence for each cause of failures on one route that is not an algorithm.
fn shared_failures(verdicts: &[&RouteVerdict]) -> Vec<String> {
    let mut causes: Vec<Cause> = Vec::new();
    for cause in verdicts.iter().filter_map(|row| row.cause) {
        if cause != Cause::Algorithm && !causes.contains(&cause) {
            causes.push(cause);
        }
    }

    let sentences = causes.into_iter().map(|cause| {
        let rows: Vec<_> = verdicts
            .iter()
            .copied()
            .filter(|row| row.cause == Some(cause))
            .collect();
        shared_failure(cause, &rows)
    });
    sentences.collect()
}

/// `rows` are those of one route that fail for that cause.
fn shared_failure(cause: Cause, rows: &[&RouteVerdict]) -> String {
    let route = &rows[0].route;
    let baseline = Algorithm::baseline();
    let names: Vec<_> = rows
        .iter()
        .map(|row| row.subject.algorithm.name())
        .collect();
    let names = list(&names);

    let finding = match cause {
        Cause::Model => format!(
            "{route} fails as it is modelled, even with {baseline}, so the algorithm is not what \
             fails it with {names}"
        ),
        _ => format!(
            "{route} fails because of the {}, not the algorithm: it does so even with \
             {baseline}, and otherwise does not with {names}",
            cause.name()
        ),
    };
    let least_demanding = rows
        .iter()
        .min_by_key(|row| row.units_needed.unwrap_or(u64::MAX));
    let row = least_demanding.expect("a cause has a row");

    let overload = saturation(row).map_or(String::new(), |overload| {
        format!(" With {}, {overload}.", row.subject.algorithm)
    });
    format!("{finding}.{overload}{}", remedy(row))
}

/// Why an algorithm does not pass a route; `None` if it does, or is not to blame.
fn own_failure(row: &RouteVerdict, target_share: f64) -> Option<String> {
    let RouteVerdict {
        route, scenario, ..
    } = row;
    let algorithm = format!(
        "{} ({})",
        row.subject.algorithm,
        row.subject.provenance.library()
    );
    if let Some(measurement) = &row.tighten {
        return Some(format!(
            "{algorithm} is too close to call on {route}: it passes only at the fast end of its \
             95% intervals. Measure {measurement} for longer.{}",
            remedy(row)
        ));
    }
    if row.cause != Some(Cause::Algorithm) {
        return None;
    }

    let finding = match saturation(row) {
        Some(overload) => {
            format!("{algorithm} saturates on {route}: on a {scenario} day, {overload}.")
        }
        None => format!(
            "{algorithm} is too slow for {route}: on a {scenario} day, {}.",
            shortfall(row, target_share)
        ),
    };
    Some(format!("{finding}{}{}", remedy(row), budget(row)))
}

/// What is offered more than it can do; `None` unless the route saturates.
fn saturation(row: &RouteVerdict) -> Option<String> {
    if row.verdict != Verdict::Saturates {
        return None;
    }
    if let Some(link) = row.busiest_link.as_ref().filter(|link| link.is_saturated()) {
        return Some(format!("in its busiest 60 minutes {}", link_load(link)));
    }

    let pool = row.busiest_pool.as_ref()?;
    let peak = pool.peak;
    let overload = if peak.is_of_devices {
        format!(
            "{} payments a second, and its devices do {}",
            Cell::from(peak.per_second),
            Cell::from(peak.per_second / peak.utilisation)
        )
    } else {
        format!("{} units' worth of work", Cell::from(peak.load_units))
    };
    Some(format!(
        "in the 60 minutes from {} the pool {} gets {overload}",
        time_of_day(peak.start_ms),
        pool.name
    ))
}

/// How many payments are on time, and how many must be.
fn shortfall(row: &RouteVerdict, target_share: f64) -> String {
    let deadline_ms = row.deadline_ms;
    // Eight decimals hide the error of the multiplication.
    let target = (target_share * 1e10).round() / 1e8;

    match row.within_sla.filter(|&share| share < target_share) {
        Some(share) => {
            // It is rounded down, so that it never reads as the target.
            let percent = (share * 1e5).floor() / 1e3;
            format!("{percent}% of payments take under {deadline_ms} ms, and {target}% must")
        }
        None => format!("fewer than {target}% of payments take under {deadline_ms} ms"),
    }
}

/// What more units can do, as a sentence with a space before it, or nothing.
fn remedy(row: &RouteVerdict) -> String {
    let Some(pool) = &row.busiest_pool else {
        return String::new();
    };

    // A failure that several algorithms share has one remedy, which says whose it is.
    let subject = match row.cause {
        None | Some(Cause::Algorithm) => "It".into(),
        Some(_) => format!("With {} it", row.subject.algorithm),
    };
    let doubt = if row.fewer_units_may_do {
        " Fewer may do, but the day is too large to try them."
    } else {
        ""
    };

    match row.units_needed {
        Some(needed) if row.needs_units_everywhere => format!(
            " Several pools are short. {subject} passes with {needed} units in every pool, and \
             `pqmesh capacity` finds what each needs."
        ),
        Some(needed) => format!(
            " {subject} passes once the pool {} has {needed} units, in place of {}.{doubt}",
            pool.name, pool.units
        ),
        None if pool.units_needed > Model::MAX_UNITS.into() => {
            format!(
                " The pool {} would need {}.",
                pool.name,
                at_least(pool.units_needed)
            )
        }
        None => " No number of units is enough.".into(),
    }
}

/// How much faster it would have to be, as a sentence with a space before it, or nothing.
fn budget(row: &RouteVerdict) -> String {
    let Some(budget) = row.budget else {
        return String::new();
    };

    let mut limit = format!("{} ms", Cell::from(budget.ms));
    if !budget.is_settled() {
        limit += &format!(", and perhaps up to {}", Cell::from(budget.exceeded_ms));
    }
    format!(
        " With today's units a verify and a sign may take {limit}, and they take {} ms.",
        Cell::from(row.verify_and_sign_ms)
    )
}

/// Of one profile's algorithms that fail on no route, the one that comes nearest to saturating.
fn least_headroom(verdicts: &[&RouteVerdict]) -> Option<String> {
    let failing: Vec<&Algorithm> = verdicts
        .iter()
        .filter(|row| row.verdict.fails())
        .map(|row| &row.subject.algorithm)
        .collect();

    let (row, headroom) = verdicts
        .iter()
        .filter(|row| !failing.contains(&&row.subject.algorithm))
        .filter_map(|row| Some((row, row.headroom()?)))
        .max_by(|(_, a), (_, b)| b.total_cmp(a))?;

    let fullest = match row.limiting_link() {
        Some(link) => format!("link {}", link.name),
        None => format!("pool {}", row.busiest_pool.as_ref()?.name),
    };
    let latency = row.p99_ms.map_or(String::new(), |p99_ms| {
        let RouteVerdict {
            route, deadline_ms, ..
        } = row;
        format!(", and the p99 on {route} is {p99_ms:.1} ms of the {deadline_ms} ms allowed")
    });
    Some(format!(
        "of those that pass everywhere, {} has the least headroom: the {fullest} fills at \
         {headroom:.1} times its peak load{latency}.",
        row.subject.algorithm
    ))
}
