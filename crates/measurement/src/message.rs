//! The size of a payment's message, and what cryptography adds to it.

use serde::{Deserialize, Serialize};

use crate::sizes::Sizes;

/// A route's message, without the cryptography.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Message {
    /// Its size on each link that does not give its own.
    pub bytes: u32,
    /// What comes with it.
    #[serde(default)]
    pub carries: Carries,
}

/// What a message carries besides its content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Carries {
    /// One signature.
    #[default]
    Signature,
    /// That and the signer's public key.
    Key,
    /// That and a certificate: the key, an issuer's signature of the same algorithm, and
    /// [`Message::CERTIFICATE_BYTES`].
    Certificate,
}

impl Message {
    /// The names, dates and extensions of a certificate. This is assumed.
    pub const CERTIFICATE_BYTES: u32 = 500;

    /// What the cryptography adds to it. A size that is unknown counts as nothing.
    pub fn added_bytes(&self, sizes: Sizes) -> u32 {
        let signature = sizes.signature_bytes.unwrap_or(0);
        let key = sizes.public_key_bytes.unwrap_or(0);
        let parts = match self.carries {
            Carries::Signature => [signature, 0, 0, 0],
            Carries::Key => [signature, key, 0, 0],
            Carries::Certificate => [signature, key, signature, Self::CERTIFICATE_BYTES],
        };
        parts.into_iter().fold(0, u32::saturating_add)
    }
}
