//! The cryptographic operations that are timed.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::name::normalise;

/// One thing that is timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Operation {
    /// Generating a key pair.
    Keygen,
    /// Signing a message.
    Sign,
    /// Verifying a signature.
    Verify,
    /// Making a shared secret and its ciphertext from a public key.
    Encaps,
    /// Recovering the shared secret from a ciphertext.
    Decaps,
}

impl Operation {
    /// Every operation, in the order in which tables list them.
    pub const ALL: [Self; 5] = [
        Self::Keygen,
        Self::Sign,
        Self::Verify,
        Self::Encaps,
        Self::Decaps,
    ];

    /// The operation in any known spelling, such as `keypair` or `Signing`.
    pub fn named(name: &str) -> Option<Self> {
        Some(match normalise(name).as_str() {
            "keygen" | "keygens" | "keypair" | "keygeneration" => Self::Keygen,
            "sign" | "signs" | "signing" => Self::Sign,
            "verify" | "verification" => Self::Verify,
            "encaps" | "encap" | "encapsulate" | "encapsulation" => Self::Encaps,
            "decaps" | "decap" | "decapsulate" | "decapsulation" => Self::Decaps,
            _ => return None,
        })
    }

    /// Its name in tables and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Keygen => "keygen",
            Self::Sign => "sign",
            Self::Verify => "verify",
            Self::Encaps => "encaps",
            Self::Decaps => "decaps",
        }
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Operation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::named(name)
            .ok_or_else(|| Error::unknown("operation", name, Self::ALL.map(Self::name)))
    }
}
