//! A simulation's answer in few words, for the report's first screen and for the terminal.

mod doubts;
mod headline;

use pqmesh_measurement::Algorithm;
use pqmesh_simulator::results::{Budget, Cause, PoolDemand, RouteVerdict};

pub(crate) use self::doubts::{doubts, other_warnings};
pub(crate) use self::headline::{budget, headline};
use crate::chart::short;
use crate::names::distinct_names;

/// Keeps a number on one line with its unit.
pub(crate) const NO_BREAK_SPACE: char = '\u{a0}';

/// A simulation's verdicts, and what they are about.
pub(crate) struct Verdicts<'a> {
    pub(crate) all: Vec<&'a RouteVerdict>,
    pub(crate) platforms: Vec<&'a str>,
    pub(crate) algorithms: Vec<&'a str>,
    pub(crate) routes: Vec<Route<'a>>,
}

pub(crate) struct Route<'a> {
    pub(crate) name: &'a str,
    pub(crate) deadline_ms: f64,
}

impl<'a> Verdicts<'a> {
    pub(crate) fn new(all: Vec<&'a RouteVerdict>) -> Self {
        let platforms = distinct_names(all.iter().map(|row| row.subject.profile.as_str()));

        let mut algorithms = distinct_names(all.iter().map(|row| row.subject.algorithm.name()));
        algorithms.sort_by_cached_key(|name| Algorithm::named(name));

        let mut routes: Vec<Route> = Vec::new();
        for row in &all {
            if routes.iter().all(|route| route.name != row.route) {
                routes.push(Route {
                    name: &row.route,
                    deadline_ms: row.deadline_ms,
                });
            }
        }

        Self {
            all,
            platforms,
            algorithms,
            routes,
        }
    }

    pub(crate) fn failures(&self) -> impl Iterator<Item = &'a RouteVerdict> {
        self.all.iter().copied().filter(|row| row.verdict.fails())
    }

    /// The verdicts on each route of one algorithm on one platform.
    pub(crate) fn of(&self, algorithm: &str, platform: &str) -> Vec<&'a RouteVerdict> {
        self.all
            .iter()
            .copied()
            .filter(|row| row.subject.profile == platform)
            .filter(|row| row.subject.algorithm.name() == algorithm)
            .collect()
    }

    /// The route with the least budget, and that budget. It is `None` if there are no payments, or
    /// if some route is beyond any speed of signing.
    pub(crate) fn tightest_budget(&self) -> Option<(&'a str, Budget)> {
        if !self.routes_beyond_any_speed().is_empty() {
            return None;
        }

        let budgets = self
            .all
            .iter()
            .filter_map(|row| Some((row.route.as_str(), row.budget?)));
        budgets.min_by(|(_, a), (_, b)| a.ms.total_cmp(&b.ms))
    }

    /// The routes that have payments, and no budget with any algorithm.
    pub(crate) fn routes_beyond_any_speed(&self) -> Vec<&'a str> {
        let mut names: Vec<_> = self.routes.iter().map(|route| route.name).collect();
        names.retain(|&name| {
            let mut rows = self.all.iter().filter(|row| row.route == name);
            rows.all(|row| row.verdict.fails() && row.budget.is_none())
        });
        names
    }

    /// The algorithms that fail somewhere however fast they sign, as when a link is full.
    pub(crate) fn algorithms_beyond_any_speed(&self) -> Vec<&'a str> {
        let without_budget = self.failures().filter(|row| row.budget.is_none());
        distinct_names(without_budget.map(|row| row.subject.algorithm.name()))
    }
}

/// Of one algorithm's routes, the one that decides the units to have, with its busiest pool: the
/// failure that needs most, or else the first with the highest peak.
pub(crate) fn most_demanding<'a>(
    verdicts: &[&'a RouteVerdict],
) -> Option<(&'a RouteVerdict, &'a PoolDemand)> {
    let with_pools = verdicts
        .iter()
        .rev()
        .filter_map(|&row| Some((row, row.busiest_pool.as_ref()?)));
    with_pools.max_by(|(a, a_pool), (b, b_pool)| {
        let [a_need, b_need] = [a, b].map(|row| {
            let units = row.units_needed.unwrap_or(u64::MAX);
            row.verdict.fails().then_some(units)
        });
        a_need
            .cmp(&b_need)
            .then(a_pool.peak.utilisation.total_cmp(&b_pool.peak.utilisation))
    })
}

/// Whether that route's count is for every pool: it says so itself, or another route fails too.
pub(crate) fn needs_units_everywhere(verdicts: &[&RouteVerdict]) -> bool {
    let mut failures = verdicts.iter().filter(|row| row.verdict.fails());
    failures.clone().count() > 1 || failures.any(|row| row.needs_units_everywhere)
}

/// A budget as a time or, if its search ended early, as a range.
pub(crate) fn budget_text(budget: Budget) -> String {
    if budget.is_settled() {
        duration(budget.ms)
    } else {
        format!(
            "between {} and {}",
            duration(budget.ms),
            duration(budget.exceeded_ms)
        )
    }
}

/// In the largest unit of time that it fills.
pub(crate) fn duration(ms: f64) -> String {
    let (amount, unit) = match ms {
        3.6e6.. => (ms / 3.6e6, "h"),
        6e4.. => (ms / 6e4, "min"),
        1e3.. => (ms / 1e3, "s"),
        1.0.. => (ms, "ms"),
        _ => (ms * 1e3, "µs"),
    };
    format!("{}{NO_BREAK_SPACE}{unit}", short(amount))
}

/// A verdict's name or, where the algorithm is not to blame, what is.
pub(crate) fn verdict_text(row: &RouteVerdict) -> String {
    match row.cause {
        None | Some(Cause::Algorithm) => row.verdict.name().to_owned(),
        Some(cause) => format!("fails by the {}", cause.name()),
    }
}
