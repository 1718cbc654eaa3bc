//! Algorithms under one canonical name each.

mod catalogue;
mod sizes;

use std::fmt;

use serde::{Deserialize, Serialize};

use self::catalogue::{CATALOGUE, Entry};
use crate::error::{Error, require};
use crate::name::{MAX_NAME_BYTES, normalise};
use crate::operation::Operation;

/// A signature scheme, a key exchange, or a hybrid `A+B` of several.
///
/// Algorithms sort in the order in which tables list them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Algorithm {
    /// Its position in the catalogue. Hybrids come after that, then unknown algorithms.
    rank: usize,
    name: String,
}

/// What an algorithm is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// A digital signature scheme.
    Signature,
    /// A key encapsulation mechanism, or a key exchange used as one.
    Kem,
}

impl Family {
    /// The operations that an algorithm of this family has.
    pub fn operations(self) -> [Operation; 3] {
        match self {
            Self::Signature => [Operation::Keygen, Operation::Sign, Operation::Verify],
            Self::Kem => [Operation::Keygen, Operation::Encaps, Operation::Decaps],
        }
    }
}

/// Splits `A+B`, sparing the plus that is part of the name SPHINCS+.
fn split_hybrid(name: &str) -> Vec<&str> {
    let lower = name.to_ascii_lowercase();
    let mut parts = Vec::new();
    let mut start = 0;

    for (plus, _) in name.match_indices('+') {
        if !lower[..plus].trim_end().ends_with("sphincs") {
            parts.push(&name[start..plus]);
            start = plus + 1;
        }
    }

    parts.push(&name[start..]);
    parts
}

/// The [baseline](Algorithm::baseline).
impl Default for Algorithm {
    fn default() -> Self {
        Self::baseline()
    }
}

impl Algorithm {
    /// The algorithm of that name in any known spelling. An unknown name is kept as it is.
    pub fn named(name: &str) -> Self {
        let name = name.trim();
        let ranks: Option<Vec<usize>> = split_hybrid(name)
            .into_iter()
            .map(|part| CATALOGUE.rank_of(part))
            .collect();
        let Some(mut ranks) = ranks else {
            return Self {
                rank: CATALOGUE.unknown_rank(),
                name: name.to_owned(),
            };
        };

        // A hybrid's name has its post-quantum parts first.
        let entries = &CATALOGUE.entries;
        ranks.sort_by_key(|&rank| (!entries[rank].post_quantum, rank));
        let names: Vec<_> = ranks
            .iter()
            .map(|&rank| entries[rank].name.as_str())
            .collect();

        let rank = match ranks[..] {
            [only] => only,
            _ => CATALOGUE.hybrid_rank(),
        };
        Self {
            rank,
            name: names.join("+"),
        }
    }

    /// Like [`Self::named`], for a name that a user typed: it must be a known one, or one of
    /// `also`.
    pub fn parse<'a>(
        name: &str,
        also: impl IntoIterator<Item = &'a Algorithm>,
    ) -> Result<Self, Error> {
        require!(
            name.len() <= MAX_NAME_BYTES,
            "the algorithm's name is longer than {MAX_NAME_BYTES} bytes"
        );

        let algorithm = Self::named(name);
        if algorithm.family().is_some() {
            return Ok(algorithm);
        }

        let uncatalogued: Vec<_> = also
            .into_iter()
            .filter(|other| other.rank == CATALOGUE.unknown_rank())
            .collect();
        let spelling = normalise(name);
        let found = uncatalogued
            .iter()
            .find(|other| normalise(&other.name) == spelling);
        if let Some(&found) = found {
            return Ok(found.clone());
        }

        let unknown_part = split_hybrid(name)
            .into_iter()
            .find(|part| Self::named(part).family().is_none());
        let Some(unknown_part) = unknown_part else {
            return Err(Error::Invalid(format!(
                "{name:?} joins a signature with a key exchange; a hybrid is of one kind"
            )));
        };

        let catalogued = CATALOGUE.entries.iter().map(|entry| &entry.name);
        let valid = catalogued.chain(uncatalogued.iter().map(|other| &other.name));
        Err(Error::unknown("algorithm", unknown_part.trim(), valid))
    }

    /// ECDSA-P256, against which the cost of every other signature is measured.
    pub fn baseline() -> Self {
        Self::named("ECDSA-P256")
    }

    /// The canonical name, such as `ML-DSA-65`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The parts of a hybrid; any other algorithm is its own only part.
    pub fn parts(&self) -> Vec<Algorithm> {
        if self.is_hybrid() {
            split_hybrid(&self.name)
                .into_iter()
                .map(Self::named)
                .collect()
        } else {
            vec![self.clone()]
        }
    }

    /// Whether it joins several known algorithms, as `ML-DSA-65+ECDSA-P256` does.
    pub fn is_hybrid(&self) -> bool {
        self.rank == CATALOGUE.hybrid_rank()
    }

    /// What it is for; `None` if it is unknown, or a hybrid of both families.
    pub fn family(&self) -> Option<Family> {
        let parts = self.parts();
        let family = parts.first()?.entry()?.family;

        for part in &parts {
            if part.entry()?.family != family {
                return None;
            }
        }
        Some(family)
    }

    /// Whether it, or a part of it, is known to be designed against quantum attack.
    pub fn is_post_quantum(&self) -> bool {
        self.parts()
            .iter()
            .filter_map(Self::entry)
            .any(|entry| entry.post_quantum)
    }

    /// `None` for a hybrid or an unknown algorithm.
    fn entry(&self) -> Option<&'static Entry> {
        CATALOGUE.entries.get(self.rank)
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl From<String> for Algorithm {
    fn from(name: String) -> Self {
        Self::named(&name)
    }
}

impl From<Algorithm> for String {
    fn from(algorithm: Algorithm) -> Self {
        algorithm.name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_tools_spellings_read_as_ours() {
        for (theirs, ours) in [
            ("mldsa65", "ML-DSA-65"),
            ("SLH_DSA_PURE_SHA2_128S", "SLH-DSA-SHA2-128s"),
            ("SPHINCS+-SHA2-128s-simple", "SPHINCS+-SHA2-128s"),
            (" 256 bits ecdsa (nistp256)", "ECDSA-P256"),
            ("p256 + ml-dsa-65", "ML-DSA-65+ECDSA-P256"),
            (
                "ecdsa-p256+sphincs+-sha2-128s",
                "SPHINCS+-SHA2-128s+ECDSA-P256",
            ),
        ] {
            assert_eq!(Algorithm::parse(theirs, []).unwrap().name(), ours);
        }
    }

    #[test]
    fn drafts_stay_apart_from_their_standards() {
        for (draft, standard) in [
            ("Dilithium3", "ML-DSA-65"),
            ("ML-DSA-65-ipd", "ML-DSA-65"),
            ("Kyber768", "ML-KEM-768"),
            ("SPHINCS+-SHA2-128s", "SLH-DSA-SHA2-128s"),
        ] {
            assert_ne!(Algorithm::named(draft), Algorithm::named(standard));
        }
    }

    #[test]
    fn an_unknown_name_is_kept_on_import_and_refused_when_typed() {
        let mayo = Algorithm::named("MAYO-1");
        assert_eq!((mayo.name(), mayo.family()), ("MAYO-1", None));
        assert_eq!(Algorithm::parse("mayo1", [&mayo]).unwrap(), mayo);

        let error = Algorithm::parse("ML-DSA-66+p256", [])
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with(r#"unknown algorithm "ML-DSA-66"; did you mean "ML-DSA-65""#),
            "{error}"
        );
        assert!(Algorithm::parse("ML-DSA-65+ML-KEM-768", []).is_err());
    }
}
