//! One algorithm on one profile, with all the timings that its results rest on.

mod caveats;
mod selection;

use pqmesh_measurement::{Algorithm, Error, Grade, Operation, Sizes, build};
use pqmesh_profile::{Profile, Timing};

pub(crate) use self::caveats::{Caveat, Lent, SelectionWarning, SessionsBasis, caveats, devices};
pub(crate) use self::selection::signature;
pub use self::selection::{Selection, select};

/// One algorithm on one profile: what one row of results is about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Configuration {
    /// The name of the profile that the timings come from.
    pub profile: String,
    /// The signature algorithm.
    pub algorithm: Algorithm,
    /// Signing takes the sum of these: one timing, or one for each part of a hybrid.
    pub(crate) sign: Vec<Timing>,
    /// Verifying takes the sum of these.
    pub(crate) verify: Vec<Timing>,
    /// What the profile lacks and the profile `paper` supplied.
    pub(crate) borrowed: Vec<Borrowed>,
    /// The cores of one of the platform's machines, if they are known.
    pub(crate) cores: Option<u32>,
    /// The profile's encapsulation and decapsulation times, for reconnects.
    key_exchanges: Vec<Timing>,
    /// The timings of the parties that have their own platform or algorithm.
    other_parties: Vec<Timing>,
}

/// A timing that the profile `paper` lent.
#[derive(Clone, Debug)]
pub(crate) struct Borrowed {
    operation: Operation,
    /// Such as `verify`. It names the part of a hybrid, and a party's own algorithm and platform.
    pub(crate) name: String,
}

impl Configuration {
    /// Fails if the profile has nothing of the algorithm, or lacks an operation that `paper` lacks
    /// too.
    pub(crate) fn new(profile: &Profile, algorithm: &Algorithm) -> Result<Self, Error> {
        let name = &profile.name;
        if !offers(profile, algorithm) {
            let cause = format!("profile {name} has no signing or verifying time for {algorithm}");
            return Err(Error::Invalid(cause));
        }

        let mut borrowed = Vec::new();
        let sign = find_timings(profile, algorithm, Operation::Sign, &mut borrowed)?;
        let verify = find_timings(profile, algorithm, Operation::Verify, &mut borrowed)?;
        let key_exchanges = profile
            .timings
            .values()
            .filter(|timing| matches!(timing.key.operation, Operation::Encaps | Operation::Decaps))
            .cloned()
            .collect();

        Ok(Self {
            profile: name.clone(),
            algorithm: algorithm.clone(),
            sign,
            verify,
            borrowed,
            cores: profile.cores,
            key_exchanges,
            other_parties: Vec::new(),
        })
    }

    pub(crate) fn mean_sign_ms(&self) -> f64 {
        mean_ms(&self.sign)
    }

    /// Its key and signature: as they were recorded, or else as their standard gives them.
    pub(crate) fn sizes(&self) -> Sizes {
        sizes_of(&self.sign)
    }

    /// The coefficient of variation of the signing time.
    pub(crate) fn sign_cv(&self) -> f64 {
        let variance: f64 = self.sign.iter().map(|timing| sd_ms(timing).powi(2)).sum();
        variance.sqrt() / self.mean_sign_ms()
    }

    /// The concerns about any timing behind it.
    pub(crate) fn grade(&self) -> Grade {
        let mut grade = Grade::default();
        for timing in self.evidence() {
            grade.merge(&timing.grade);
        }
        grade
    }

    /// Its own timings of signing, then of verifying.
    pub(crate) fn timings(&self) -> impl Iterator<Item = &Timing> {
        self.sign.iter().chain(&self.verify)
    }

    /// Every timing that its results rest on, including those of other parties.
    pub(crate) fn evidence(&self) -> impl Iterator<Item = &Timing> {
        self.timings().chain(&self.other_parties)
    }

    /// A copy that also rests on `others`, which some parties use instead of it.
    pub(crate) fn beside(&self, others: &[Self]) -> Self {
        let mut combined = self.clone();
        for other in others {
            if other.profile == self.profile && other.algorithm == self.algorithm {
                continue;
            }

            combined.other_parties.extend(other.timings().cloned());
            for Borrowed { operation, name } in &other.borrowed {
                combined.borrowed.push(Borrowed {
                    operation: *operation,
                    name: format!("{} on {}: {name}", other.algorithm, other.profile),
                });
            }
        }
        combined
    }

    /// What a reconnect takes: a sign, a verify, and the key exchange if the profile has it.
    pub(crate) fn reconnect(&self, kem: Option<&Algorithm>) -> Vec<&Timing> {
        self.timings().chain(self.key_exchange(kem)).collect()
    }

    /// The profile's timings of that key exchange, if it has any.
    pub(crate) fn key_exchange(&self, kem: Option<&Algorithm>) -> impl Iterator<Item = &Timing> {
        let timings = self.key_exchanges.iter();
        timings.filter(move |timing| Some(&timing.key.algorithm) == kem)
    }

    /// The timing whose mean has the widest interval, if any has one.
    pub(crate) fn least_certain(&self) -> Option<&Timing> {
        let widths = self.evidence().filter_map(|timing| {
            let (low_ns, high_ns) = timing.mean_interval_ns?;
            Some((timing, high_ns - low_ns))
        });
        let (widest, _) = widths.max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        Some(widest)
    }
}

/// The mean time of doing all of these, one after another.
pub(crate) fn mean_ms<'a>(timings: impl IntoIterator<Item = &'a Timing>) -> f64 {
    timings
        .into_iter()
        .map(|timing| timing.latency.mean_ns() / 1e6)
        .sum()
}

/// The sums over the parts of an algorithm.
fn sizes_of(parts: &[Timing]) -> Sizes {
    let sizes = parts
        .iter()
        .map(|timing| match timing.sizes.signature_bytes {
            Some(_) => timing.sizes,
            None => timing.key.algorithm.standard_sizes().unwrap_or_default(),
        });
    build!(Sizes {
        public_key_bytes: sizes.clone().map(|part| part.public_key_bytes).sum(),
        signature_bytes: sizes.map(|part| part.signature_bytes).sum(),
        ..Sizes::default()
    })
}

fn sd_ms(timing: &Timing) -> f64 {
    timing.latency.cv() * timing.latency.mean_ns() / 1e6
}

/// Whether the profile has something of the algorithm, or of each of its parts. The baseline can be
/// borrowed whole.
fn offers(profile: &Profile, algorithm: &Algorithm) -> bool {
    let own = profile.signatures();
    let has_parts = algorithm
        .parts()
        .iter()
        .all(|part| own.contains(part) || *part == Algorithm::baseline());
    own.contains(algorithm) || has_parts
}

/// The profile's timing of the whole algorithm, or else one for each part. A part that the profile
/// lacks comes from `paper`, and is noted in `borrowed`.
fn find_timings(
    profile: &Profile,
    algorithm: &Algorithm,
    operation: Operation,
    borrowed: &mut Vec<Borrowed>,
) -> Result<Vec<Timing>, Error> {
    if let Some(whole) = profile.timing(algorithm, operation) {
        return Ok(vec![whole.clone()]);
    }

    let paper = Profile::paper();
    let mut timings = Vec::new();
    for part in algorithm.parts() {
        if let Some(own) = profile.timing(&part, operation) {
            timings.push(own.clone());
            continue;
        }

        let Some(from_paper) = paper.timing(&part, operation) else {
            return Err(Error::Invalid(format!(
                "profile {} has no {operation} time for {part}, and `paper` has none",
                profile.name
            )));
        };
        timings.push(from_paper.clone());

        let name = if algorithm.is_hybrid() {
            format!("{part} {operation}")
        } else {
            operation.to_string()
        };
        borrowed.push(Borrowed { operation, name });
    }
    Ok(timings)
}
