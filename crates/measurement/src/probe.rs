//! What a round trip over TCP timed.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// One series of TCP probes. Only round trips with equal probes merge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TcpProbe {
    /// What was timed.
    pub exchange: Exchange,
    /// The size of the request, whose reply is a few bytes; 0 for a handshake.
    pub payload_bytes: u32,
}

impl TcpProbe {
    /// The largest request.
    pub const MAX_PAYLOAD_BYTES: u32 = 1 << 20;
}

/// What goes to a peer and comes back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Exchange {
    /// A request on a connection that has just carried others of its size.
    Warm,
    /// A request on a connection that has been idle, so that its congestion window has shrunk.
    Idle,
    /// A TCP connection, its TLS handshake and then a request.
    New,
    /// The client's part of a mutual TLS handshake with the key exchange X25519.
    HandshakeX25519,
    /// The same with X25519MLKEM768.
    HandshakeX25519Mlkem768,
}

impl Exchange {
    const ALL: [Self; 5] = [
        Self::Warm,
        Self::Idle,
        Self::New,
        Self::HandshakeX25519,
        Self::HandshakeX25519Mlkem768,
    ];

    /// Its name in tables, in the database and on the wire.
    pub fn name(self) -> &'static str {
        match self {
            Self::Warm => "warm",
            Self::Idle => "idle",
            Self::New => "new",
            Self::HandshakeX25519 => "handshake X25519",
            Self::HandshakeX25519Mlkem768 => "handshake X25519MLKEM768",
        }
    }
}

impl FromStr for Exchange {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.into_iter().find(|known| known.name() == name);
        found.ok_or_else(|| Error::unknown("kind of TCP probe", name, Self::ALL.map(Self::name)))
    }
}
