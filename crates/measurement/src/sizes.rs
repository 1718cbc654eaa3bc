//! The sizes of keys, signatures and ciphertexts.

use serde::{Deserialize, Serialize};

/// An algorithm's sizes as its provider encodes them. Where one varies, this is the most that it
/// can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Sizes {
    /// The public key.
    pub public_key_bytes: Option<u32>,
    /// The secret key.
    pub secret_key_bytes: Option<u32>,
    /// A signature; `None` for a key exchange.
    pub signature_bytes: Option<u32>,
    /// A ciphertext; `None` for a signature scheme.
    pub ciphertext_bytes: Option<u32>,
}
