//! Where each signature algorithm stands with NIST.

use std::cmp::Reverse;

use pqmesh_measurement::Algorithm;

/// Pairs of a part of an algorithm's name and the security level that it means.
type Levels = &'static [(&'static str, u8)];

const ML_DSA: Levels = &[("-44", 2), ("-65", 3), ("-87", 5)];
const DILITHIUM: Levels = &[("2", 2), ("3", 3), ("5", 5)];
const HASH_BASED: Levels = &[("-128", 1), ("-192", 3), ("-256", 5)];
const FALCON: Levels = &[("-512", 1), ("-1024", 5)];
const CLASSICAL: Levels = &[];

/// How far an algorithm is standardised, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Final,
    /// Chosen for a standard that is not final.
    Selected,
    /// A forerunner of a standard, and not interoperable with it.
    Superseded,
    Unknown,
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Final => "final",
            Self::Selected => "not final",
            Self::Superseded => "superseded",
            Self::Unknown => "unknown",
        }
    }
}

/// An algorithm's standard and security level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Standardisation {
    pub(crate) status: Status,
    /// Such as "FIPS 204".
    pub(crate) standard: Option<&'static str>,
    /// NIST's post-quantum security category, 1 to 5.
    pub(crate) level: Option<u8>,
}

impl Standardisation {
    const UNKNOWN: Self = Self {
        status: Status::Unknown,
        standard: None,
        level: None,
    };

    /// A hybrid counts as its best post-quantum part.
    pub(super) fn of(algorithm: &Algorithm) -> Self {
        algorithm
            .parts()
            .into_iter()
            .filter(|part| part.is_post_quantum() == algorithm.is_post_quantum())
            .map(|part| Self::of_part(&part))
            .min_by_key(|part| (part.status, Reverse(part.level)))
            .expect("an algorithm has a part")
    }

    fn of_part(algorithm: &Algorithm) -> Self {
        if algorithm.family().is_none() {
            return Self::UNKNOWN;
        }

        let name = algorithm.name();
        let (status, standard, levels) = match name {
            _ if name.ends_with("-ipd") => (Status::Superseded, "FIPS 204", ML_DSA),
            _ if name.starts_with("ML-DSA") => (Status::Final, "FIPS 204", ML_DSA),
            _ if name.starts_with("Dilithium") => (Status::Superseded, "FIPS 204", DILITHIUM),
            _ if name.starts_with("SLH-DSA") => (Status::Final, "FIPS 205", HASH_BASED),
            _ if name.starts_with("SPHINCS+") => (Status::Superseded, "FIPS 205", HASH_BASED),
            _ if name.starts_with("Falcon") => (Status::Selected, "FIPS 206", FALCON),
            _ if algorithm.is_post_quantum() => return Self::UNKNOWN,
            _ => (Status::Final, "FIPS 186-5", CLASSICAL),
        };

        let level = levels
            .iter()
            .find(|(mark, _)| name.contains(mark))
            .map(|(_, level)| *level);
        Self {
            status,
            standard: Some(standard),
            level,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forerunners_do_not_pass_for_their_standards() {
        for (name, status, level) in [
            ("SLH-DSA-SHA2-192f", Status::Final, Some(3)),
            ("SPHINCS+-SHA2-128s", Status::Superseded, Some(1)),
            ("ML-DSA-65-ipd", Status::Superseded, Some(3)),
            ("Falcon-1024+ECDSA-P256", Status::Selected, Some(5)),
            ("ECDSA-P256", Status::Final, None),
            ("MAYO-1", Status::Unknown, None),
        ] {
            let found = Standardisation::of(&Algorithm::named(name));
            assert_eq!((found.status, found.level), (status, level), "{name}");
        }
    }
}
