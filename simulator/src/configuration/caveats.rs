//! What a reader must know of a selection: what was left out, and which timings are weak.

use std::collections::BTreeMap;

use pqmesh_measurement::{Algorithm, Cause, Level, Operation, Source};
use pqmesh_profile::Timing;

use super::{Configuration, mean_ms};
use crate::device::RateLimit;

/// A warning about the configurations that were asked for.
#[derive(Clone, Debug, PartialEq)]
pub enum SelectionWarning {
    /// A profile lacks an algorithm's timings, so it gets no row. `cause` is the error.
    NoTimings { cause: String },
    /// A party with its own platform or algorithm lacks them.
    NoPartyTimings {
        profile: String,
        algorithm: Algorithm,
        cause: String,
    },
    /// The timings of these algorithms share a weakness.
    WeakTimings {
        profile: String,
        caveat: Caveat,
        algorithms: Vec<Algorithm>,
    },
    /// These algorithms run on devices, and every so many units are taken as one.
    Devices {
        profile: String,
        sessions: u32,
        basis: SessionsBasis,
        algorithms: Vec<Algorithm>,
    },
}

/// Where the number of a device's sessions comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SessionsBasis {
    /// The highest concurrency that pqmesh measured.
    Measured,
    /// The concurrency in an imported file.
    Stated,
    /// An imported rate times its latency.
    Inferred,
}

/// What weakens a timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caveat {
    /// The profile `paper` lent it.
    Borrowed(Lent),
    /// Its source gives no spread, so this CV is assumed.
    AssumedSpread { cv_percent: u32 },
    /// Something disturbed its measurement.
    Graded { level: Level, cause: Cause },
    /// Another tool took it.
    Imported,
}

/// The operations whose timings were borrowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lent {
    Sign,
    Verify,
    Both,
}

impl Caveat {
    /// Its place among a profile's caveats, which also tells it from any other.
    fn rank(self) -> (u8, u32, &'static str) {
        match self {
            Self::Borrowed(Lent::Both) => (0, 0, ""),
            Self::Borrowed(Lent::Sign) => (1, 0, ""),
            Self::AssumedSpread { cv_percent } => (2, cv_percent, ""),
            Self::Graded { level, cause } => (3, level as u32, cause.name()),
            Self::Imported => (4, 0, ""),
            Self::Borrowed(Lent::Verify) => (5, 0, ""),
        }
    }
}

/// A warning for each profile and each thing that weakens its figures.
pub(crate) fn caveats<'a>(
    configurations: impl IntoIterator<Item = &'a Configuration>,
) -> Vec<SelectionWarning> {
    let mut affected = BTreeMap::new();
    for configuration in configurations {
        for caveat in caveats_of(configuration) {
            let key = (&configuration.profile, caveat.rank());
            let (_, algorithms) = affected.entry(key).or_insert((caveat, Vec::new()));
            if !algorithms.contains(&configuration.algorithm) {
                algorithms.push(configuration.algorithm.clone());
            }
        }
    }

    affected
        .into_iter()
        .map(
            |((profile, _), (caveat, algorithms))| SelectionWarning::WeakTimings {
                profile: profile.clone(),
                caveat,
                algorithms,
            },
        )
        .collect()
}

/// A warning for each profile and each kind of device that it has.
pub(crate) fn devices<'a>(
    configurations: impl IntoIterator<Item = &'a Configuration>,
) -> Vec<SelectionWarning> {
    let mut affected = BTreeMap::<_, Vec<Algorithm>>::new();
    for configuration in configurations {
        for (sessions, basis) in configuration.timings().filter_map(sessions_of) {
            let key = (&configuration.profile, sessions, basis);
            let algorithms = affected.entry(key).or_default();
            if !algorithms.contains(&configuration.algorithm) {
                algorithms.push(configuration.algorithm.clone());
            }
        }
    }

    affected
        .into_iter()
        .map(
            |((profile, sessions, basis), algorithms)| SelectionWarning::Devices {
                profile: profile.clone(),
                sessions,
                basis,
                algorithms,
            },
        )
        .collect()
}

/// `None` for software, and for an imported rate that only repeats its latency.
fn sessions_of(timing: &Timing) -> Option<(u32, SessionsBasis)> {
    let device = timing.device.as_ref()?;
    if timing.source == Source::Measured {
        return Some((device.sessions, SessionsBasis::Measured));
    }

    let limit = RateLimit::of(timing)?;
    if device.sessions_are_inferred {
        return Some((device.sessions, SessionsBasis::Inferred));
    }
    let is_new = !limit.follows_from(mean_ms([timing]));
    is_new.then_some((device.sessions, SessionsBasis::Stated))
}

/// What weakens one configuration's figures. The same caveat may come more than once.
fn caveats_of(configuration: &Configuration) -> Vec<Caveat> {
    let mut caveats = Vec::from_iter(lent(configuration).map(Caveat::Borrowed));

    for timing in configuration.timings() {
        if timing.source == Source::Imported {
            caveats.push(Caveat::Imported);
        }
        if let Some(cv) = timing.latency.assumed_cv() {
            let cv_percent = (cv * 100.0).round() as u32;
            caveats.push(Caveat::AssumedSpread { cv_percent });
        }
    }

    for concern in configuration.grade().concerns() {
        if concern.level > Level::Good {
            caveats.push(Caveat::Graded {
                level: concern.level,
                cause: concern.cause,
            });
        }
    }
    caveats
}

fn lent(configuration: &Configuration) -> Option<Lent> {
    let borrowed = &configuration.borrowed;
    let sign = borrowed.iter().any(|one| one.operation == Operation::Sign);
    let verify = borrowed
        .iter()
        .any(|one| one.operation == Operation::Verify);

    match (sign, verify) {
        (true, true) => Some(Lent::Both),
        (true, false) => Some(Lent::Sign),
        (false, true) => Some(Lent::Verify),
        (false, false) => None,
    }
}
