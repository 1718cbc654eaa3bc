//! The algorithms that pqmesh knows, and other tools' spellings of them.
//!
//! Dilithium, Kyber, the `-ipd` drafts and SPHINCS+ differ from the standards that followed, so
//! none of them is an alias.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::Family;
use crate::name::normalise;

const LATTICE_SIGNATURES: [&str; 13] = [
    "ML-DSA-44",
    "ML-DSA-65",
    "ML-DSA-87",
    "Falcon-512",
    "Falcon-1024",
    "Falcon-padded-512",
    "Falcon-padded-1024",
    "Dilithium2",
    "Dilithium3",
    "Dilithium5",
    "ML-DSA-44-ipd",
    "ML-DSA-65-ipd",
    "ML-DSA-87-ipd",
];
const LATTICE_KEMS: [&str; 9] = [
    "ML-KEM-512",
    "ML-KEM-768",
    "ML-KEM-1024",
    "Kyber512",
    "Kyber768",
    "Kyber1024",
    "ML-KEM-512-ipd",
    "ML-KEM-768-ipd",
    "ML-KEM-1024-ipd",
];

pub(super) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
    let mut catalogue = Catalogue::default();
    catalogue.add_classical_signatures();
    catalogue.add_post_quantum_signatures();
    catalogue.add_key_exchanges();
    catalogue
});

/// One known algorithm.
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) family: Family,
    pub(super) post_quantum: bool,
}

#[derive(Default)]
pub(super) struct Catalogue {
    /// In the order in which tables list them. An entry's position is its algorithm's rank.
    pub(super) entries: Vec<Entry>,
    rank_by_spelling: HashMap<String, usize>,
}

impl Catalogue {
    /// The position of the entry with that name, in any known spelling.
    pub(super) fn rank_of(&self, name: &str) -> Option<usize> {
        self.rank_by_spelling.get(&normalise(name)).copied()
    }

    /// Hybrids sort after every entry.
    pub(super) fn hybrid_rank(&self) -> usize {
        self.entries.len()
    }

    /// Unknown algorithms sort last.
    pub(super) fn unknown_rank(&self) -> usize {
        self.entries.len() + 1
    }

    fn add_classical_signatures(&mut self) {
        for bits in [256, 384, 521] {
            self.add_classical(&format!("ECDSA-P{bits}"), Family::Signature)
                .alias(&format!("p{bits}"))
                .alias(&format!("nistp{bits}"))
                .alias(&format!("secp{bits}r1"))
                .alias(&format!("ecdsa nistp{bits}"))
                .alias(&format!("ecdsa secp{bits}r1"))
                .alias(&format!("{bits} bits ecdsa (nistp{bits})"));
            if bits == 256 {
                self.alias("prime256v1").alias("ES256");
            }
        }

        self.add_classical("Ed25519", Family::Signature)
            .alias("253 bits EdDSA (Ed25519)");
        self.add_classical("Ed448", Family::Signature)
            .alias("456 bits EdDSA (Ed448)");

        for bits in [2048, 3072, 4096] {
            self.add_classical(&format!("RSA-{bits}"), Family::Signature)
                .alias(&format!("rsa {bits} bits"));
        }
    }

    fn add_post_quantum_signatures(&mut self) {
        for name in LATTICE_SIGNATURES {
            self.add_post_quantum(name, Family::Signature);
        }
        for set in hash_based_parameter_sets() {
            self.add_post_quantum(&format!("SPHINCS+-{set}"), Family::Signature)
                .alias(&format!("sphincs {set} simple"));
        }
        for set in hash_based_parameter_sets() {
            self.add_post_quantum(&format!("SLH-DSA-{set}"), Family::Signature)
                .alias(&format!("slh dsa pure {set}"));
        }
    }

    fn add_key_exchanges(&mut self) {
        self.add_classical("X25519", Family::Kem)
            .alias("253 bits ecdh (X25519)");
        self.add_classical("X448", Family::Kem)
            .alias("448 bits ecdh (X448)");

        for name in LATTICE_KEMS {
            self.add_post_quantum(name, Family::Kem);
        }
    }

    fn add_classical(&mut self, name: &str, family: Family) -> &mut Self {
        self.entries.push(Entry {
            name: name.to_owned(),
            family,
            post_quantum: false,
        });
        self.alias(name)
    }

    fn add_post_quantum(&mut self, name: &str, family: Family) -> &mut Self {
        self.entries.push(Entry {
            name: name.to_owned(),
            family,
            post_quantum: true,
        });
        self.alias(name)
    }

    /// Adds a spelling of the entry that was added last.
    fn alias(&mut self, spelling: &str) -> &mut Self {
        let rank = self.entries.len() - 1;
        self.rank_by_spelling.insert(normalise(spelling), rank);
        self
    }
}

/// The parameter sets that SPHINCS+ and SLH-DSA share, such as `SHA2-128s`.
fn hash_based_parameter_sets() -> impl Iterator<Item = String> {
    let sizes = ["128s", "128f", "192s", "192f", "256s", "256f"];
    ["SHA2", "SHAKE"]
        .into_iter()
        .flat_map(move |hash| sizes.map(|size| format!("{hash}-{size}")))
}
