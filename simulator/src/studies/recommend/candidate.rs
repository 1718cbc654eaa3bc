//! One algorithm against the rules of the ranking.

use std::cmp::Ordering;

use pqmesh_measurement::Algorithm;

use crate::studies::case::Case;
use crate::studies::context::StudyContext;
use crate::studies::sizes::AlgorithmSize;
use crate::studies::standards::{Standardisation, Status};
use crate::verdict::Verdict;

/// NIST's highest security category.
const TOP_LEVEL: f64 = 5.0;

/// One algorithm, with all that its rank depends on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// On the studied route, as beside its verdict.
    pub(crate) p99_ms: Option<f64>,
    /// On every route.
    pub(crate) meets_deadlines: bool,
    /// On every route.
    pub(crate) keeps_up: bool,
    pub(crate) size: AlgorithmSize,
    pub(crate) nist: Standardisation,
    /// The security level that the model asks for.
    pub(crate) wanted_level: u8,
    /// What rules it out.
    pub(crate) faults: Vec<Disqualification>,
}

/// One reason for which an algorithm is ruled out.
#[derive(Clone, Debug)]
pub(crate) enum Disqualification {
    Classical,
    /// It is not known whether it is post-quantum.
    UnknownFamily,
    TooCloseToCall {
        route: String,
    },
    /// `units` would keep up.
    Saturates {
        route: String,
        pool: String,
        units: u64,
    },
    FillsALink {
        route: String,
    },
    TooSlow {
        route: String,
    },
    TooLarge {
        carrier: String,
    },
}

impl Candidate {
    /// `all` holds every algorithm on every route.
    pub(super) fn new(
        context: &StudyContext,
        algorithm: &Algorithm,
        p99_ms: Option<f64>,
        all: &[Case],
    ) -> Self {
        let routes: Vec<&Case> = all
            .iter()
            .filter(|case| case.algorithm == *algorithm)
            .collect();
        let size = AlgorithmSize::of(context, algorithm);

        let mut faults = Vec::new();
        faults.extend(quantum_fault(algorithm));
        faults.extend(routes.iter().filter_map(|case| route_fault(case)));
        for carrier in size.too_large_for.iter().flatten().cloned() {
            faults.push(Disqualification::TooLarge { carrier });
        }

        Self {
            algorithm: algorithm.clone(),
            p99_ms,
            meets_deadlines: routes.iter().all(|case| !case.verdict.fails()),
            keeps_up: routes.iter().all(|case| case.verdict != Verdict::Saturates),
            size,
            nist: Standardisation::of(algorithm),
            wanted_level: context.parameters.security_level,
            faults,
        }
    }

    /// Whether nothing rules it out.
    pub fn is_viable(&self) -> bool {
        self.faults.is_empty()
    }

    /// Each criterion's name, with a score from 0 to 1 if it is known. They are for drawing, and
    /// have no part in the ranking.
    pub fn scores(&self) -> [(&'static str, Option<f64>); 5] {
        let standard = match self.nist.status {
            Status::Final => Some(1.0),
            Status::Selected => Some(0.5),
            Status::Superseded => Some(0.0),
            Status::Unknown => None,
        };
        let level = match (self.algorithm.family(), self.nist.level) {
            (None, _) => None,
            // A known algorithm, such as ECDSA, that is in none of NIST's categories.
            (Some(_), None) => Some(0.0),
            (Some(_), Some(level)) => Some(f64::from(level) / TOP_LEVEL),
        };

        [
            ("deadline", Some(f64::from(self.meets_deadlines))),
            ("queue stability", Some(f64::from(self.keeps_up))),
            ("size", self.size.fits().map(f64::from)),
            ("security level", level),
            ("standard", standard),
        ]
    }

    /// The order of the ranking.
    pub(super) fn best_first(a: &Self, b: &Self) -> Ordering {
        let a_p99_ms = a.p99_ms.unwrap_or(f64::INFINITY);
        let b_p99_ms = b.p99_ms.unwrap_or(f64::INFINITY);

        b.is_viable()
            .cmp(&a.is_viable())
            .then(a.nist.status.cmp(&b.nist.status))
            .then(b.has_wanted_level().cmp(&a.has_wanted_level()))
            .then(a_p99_ms.total_cmp(&b_p99_ms))
    }

    pub(crate) fn has_wanted_level(&self) -> bool {
        self.nist
            .level
            .is_some_and(|level| level >= self.wanted_level)
    }
}

fn quantum_fault(algorithm: &Algorithm) -> Option<Disqualification> {
    if algorithm.is_post_quantum() {
        None
    } else if algorithm.family().is_none() {
        Some(Disqualification::UnknownFamily)
    } else {
        Some(Disqualification::Classical)
    }
}

fn route_fault(case: &Case) -> Option<Disqualification> {
    if !case.verdict.fails() {
        return None;
    }

    let route = case.route.clone();
    Some(match case.overloaded_pool() {
        _ if case.verdict == Verdict::TooCloseToCall => Disqualification::TooCloseToCall { route },
        Some(load) => Disqualification::Saturates {
            route,
            pool: load.pool.name.clone(),
            units: load.stable_units,
        },
        None if case.verdict == Verdict::Saturates => Disqualification::FillsALink { route },
        None => Disqualification::TooSlow { route },
    })
}
