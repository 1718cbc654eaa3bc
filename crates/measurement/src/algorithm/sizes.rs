//! The sizes that the standards and specifications give to keys and signatures.

use super::Algorithm;
use crate::sizes::Sizes;

/// A name, a public key and the longest signature. ECDSA has an uncompressed point and DER, and RSA
/// the DER of modulus and exponent.
const BY_NAME: [(&str, u32, u32); 14] = [
    ("ECDSA-P256", 65, 72),
    ("ECDSA-P384", 97, 104),
    ("ECDSA-P521", 133, 139),
    ("Ed25519", 32, 64),
    ("RSA-2048", 270, 256),
    ("RSA-3072", 398, 384),
    ("RSA-4096", 526, 512),
    ("ML-DSA-44", 1312, 2420),
    ("ML-DSA-65", 1952, 3309),
    ("ML-DSA-87", 2592, 4627),
    ("Falcon-512", 897, 752),
    ("Falcon-1024", 1793, 1462),
    ("Falcon-padded-512", 897, 666),
    ("Falcon-padded-1024", 1793, 1280),
];

/// The same for SPHINCS+ and SLH-DSA, by the end of the name.
const HASH_BASED: [(&str, u32, u32); 6] = [
    ("128s", 32, 7856),
    ("128f", 32, 17088),
    ("192s", 48, 16224),
    ("192f", 48, 35664),
    ("256s", 64, 29792),
    ("256f", 64, 49856),
];

impl Algorithm {
    /// The size of its public key and of its longest signature, where a standard gives them. Those
    /// of a hybrid are the sums over its parts.
    pub fn standard_sizes(&self) -> Option<Sizes> {
        let parts: Option<Vec<_>> = self.parts().iter().map(of_part).collect();
        let parts = parts?;
        Some(Sizes {
            public_key_bytes: Some(parts.iter().map(|(key, _)| key).sum()),
            signature_bytes: Some(parts.iter().map(|(_, signature)| signature).sum()),
            ..Sizes::default()
        })
    }
}

fn of_part(part: &Algorithm) -> Option<(u32, u32)> {
    let name = part.name();
    let found = if name.starts_with("SPHINCS+") || name.starts_with("SLH-DSA") {
        HASH_BASED.iter().find(|(end, ..)| name.ends_with(end))
    } else {
        BY_NAME.iter().find(|(known, ..)| *known == name)
    };
    found.map(|&(_, key, signature)| (key, signature))
}
