//! The standardised algorithms that OpenSSL, a JVM or a token may have, with their sizes.

use pqmesh_measurement::{Algorithm, Family, Sizes};

use super::{Fault, Result, kem_sizes, signature_sizes};

/// The length of ML-KEM's shared secret.
pub(super) const SHARED_SECRET_BYTES: usize = 32;

/// One algorithm.
pub(super) struct Standard {
    pub(super) name: &'static str,
    pub(super) kind: Kind,
    /// A bare key: an uncompressed point, or for RSA the DER of modulus and exponent.
    pub(super) public_key_bytes: usize,
    /// Of a signature or a ciphertext. For ECDSA it is the longest DER encoding.
    pub(super) output_bytes: usize,
}

/// A type of key, with what its parameter set's name does not tell a library.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// On the NIST curve of that size.
    Ecdsa {
        bits: usize,
    },
    Ed25519,
    /// PKCS #1 v1.5.
    Rsa {
        bits: usize,
    },
    MlDsa {
        secret_key_bytes: usize,
    },
    SlhDsa,
    MlKem {
        secret_key_bytes: usize,
    },
}

pub(super) static STANDARDS: [Standard; 25] = [
    standard("ECDSA-P256", Kind::Ecdsa { bits: 256 }, 65, 72),
    standard("ECDSA-P384", Kind::Ecdsa { bits: 384 }, 97, 104),
    standard("ECDSA-P521", Kind::Ecdsa { bits: 521 }, 133, 139),
    standard("Ed25519", Kind::Ed25519, 32, 64),
    standard("RSA-2048", Kind::Rsa { bits: 2048 }, 270, 256),
    standard("RSA-3072", Kind::Rsa { bits: 3072 }, 398, 384),
    standard("RSA-4096", Kind::Rsa { bits: 4096 }, 526, 512),
    standard("ML-DSA-44", ml_dsa(2560), 1312, 2420),
    standard("ML-DSA-65", ml_dsa(4032), 1952, 3309),
    standard("ML-DSA-87", ml_dsa(4896), 2592, 4627),
    standard("SLH-DSA-SHA2-128s", Kind::SlhDsa, 32, 7856),
    standard("SLH-DSA-SHAKE-128s", Kind::SlhDsa, 32, 7856),
    standard("SLH-DSA-SHA2-128f", Kind::SlhDsa, 32, 17088),
    standard("SLH-DSA-SHAKE-128f", Kind::SlhDsa, 32, 17088),
    standard("SLH-DSA-SHA2-192s", Kind::SlhDsa, 48, 16224),
    standard("SLH-DSA-SHAKE-192s", Kind::SlhDsa, 48, 16224),
    standard("SLH-DSA-SHA2-192f", Kind::SlhDsa, 48, 35664),
    standard("SLH-DSA-SHAKE-192f", Kind::SlhDsa, 48, 35664),
    standard("SLH-DSA-SHA2-256s", Kind::SlhDsa, 64, 29792),
    standard("SLH-DSA-SHAKE-256s", Kind::SlhDsa, 64, 29792),
    standard("SLH-DSA-SHA2-256f", Kind::SlhDsa, 64, 49856),
    standard("SLH-DSA-SHAKE-256f", Kind::SlhDsa, 64, 49856),
    standard("ML-KEM-512", ml_kem(1632), 800, 768),
    standard("ML-KEM-768", ml_kem(2400), 1184, 1088),
    standard("ML-KEM-1024", ml_kem(3168), 1568, 1568),
];

const fn standard(
    name: &'static str,
    kind: Kind,
    public_key_bytes: usize,
    output_bytes: usize,
) -> Standard {
    Standard {
        name,
        kind,
        public_key_bytes,
        output_bytes,
    }
}

const fn ml_dsa(secret_key_bytes: usize) -> Kind {
    Kind::MlDsa { secret_key_bytes }
}

const fn ml_kem(secret_key_bytes: usize) -> Kind {
    Kind::MlKem { secret_key_bytes }
}

impl Standard {
    /// The entry for `algorithm`, if there is one.
    pub(super) fn of(algorithm: &Algorithm) -> Option<&'static Self> {
        STANDARDS
            .iter()
            .find(|standard| standard.name == algorithm.name())
    }

    pub(super) fn algorithm(&self) -> Algorithm {
        Algorithm::named(self.name)
    }

    pub(super) fn family(&self) -> Family {
        match self.kind {
            Kind::MlKem { .. } => Family::Kem,
            _ => Family::Signature,
        }
    }

    /// The bare key at the end of a SubjectPublicKeyInfo.
    pub(super) fn bare_key(&self, info: &[u8]) -> Result<Vec<u8>> {
        let start = info.len().checked_sub(self.public_key_bytes);
        Ok(info[start.ok_or_else(Fault::bad_public_key)?..].to_vec())
    }

    /// A SubjectPublicKeyInfo with another bare key in it.
    pub(super) fn with_bare_key(&self, info: &[u8], key: &[u8]) -> Result<Vec<u8>> {
        if self.bare_key(info)?.len() != key.len() {
            return Err(Fault::bad_public_key());
        }
        Ok([&info[..info.len() - key.len()], key].concat())
    }

    /// The hash of a hash-then-sign algorithm. The others take the whole message.
    pub(super) fn hash(&self) -> Option<&'static str> {
        match self.kind {
            Kind::Ecdsa { bits: 256 } | Kind::Rsa { .. } => Some("SHA256"),
            Kind::Ecdsa { bits: 384 } => Some("SHA384"),
            Kind::Ecdsa { .. } => Some("SHA512"),
            _ => None,
        }
    }

    /// The size of RSA's secret key depends on its encoding, and is left unknown.
    pub(super) fn sizes(&self) -> Sizes {
        let secret_key_bytes = match self.kind {
            Kind::Ecdsa { bits } => Some(bits.div_ceil(8)),
            Kind::Ed25519 => Some(32),
            Kind::Rsa { .. } => None,
            Kind::MlDsa { secret_key_bytes } => Some(secret_key_bytes),
            Kind::SlhDsa => Some(2 * self.public_key_bytes),
            Kind::MlKem { secret_key_bytes } => {
                return kem_sizes(self.public_key_bytes, secret_key_bytes, self.output_bytes);
            }
        };
        signature_sizes(self.public_key_bytes, secret_key_bytes, self.output_bytes)
    }
}
