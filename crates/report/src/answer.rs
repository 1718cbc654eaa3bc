//! A simulation's answer in few words, for the report's first screen and for the terminal.

mod doubts;
mod headline;

use pqmesh_measurement::Algorithm;
use pqmesh_simulator::results::{Cause, PoolDemand, RouteVerdict, Verdict};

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

    /// The route with the least budget, and that budget, of the routes that have one.
    pub(crate) fn tightest_budget(&self) -> Option<(&'a str, f64)> {
        let with_payments = self
            .all
            .iter()
            .filter(|row| row.verdict != Verdict::NoPayments);
        with_payments
            .filter_map(|row| Some((row.route.as_str(), row.budget?.ms)))
            .min_by(|(_, a), (_, b)| a.total_cmp(b))
    }
}

/// The first of the pools with the highest peak on any of these routes, with its route's verdict.
pub(crate) fn busiest_pool<'a>(
    verdicts: &[&'a RouteVerdict],
) -> Option<(&'a RouteVerdict, &'a PoolDemand)> {
    verdicts
        .iter()
        .rev()
        .filter_map(|&row| Some((row, row.busiest_pool.as_ref()?)))
        .max_by(|(_, a), (_, b)| a.peak.utilisation.total_cmp(&b.peak.utilisation))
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
