//! One result with all that explains it: the unit that is spooled, stored, pulled and exported.

mod check;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::check::BUILT_IN_PLATFORMS;
use crate::algorithm::Algorithm;
use crate::distribution::Distribution;
use crate::host::Host;
use crate::labels::Labels;
use crate::operation::Operation;
use crate::probe::TcpProbe;
use crate::rehearsal::Part;
use crate::sizes::Sizes;
use crate::turns::Turns;

/// One result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// Unique everywhere. A record that arrives twice is stored once.
    pub id: String,
    /// The node and platform that it comes from.
    pub origin: Arc<Origin>,
    /// The campaign that asked for it; an imported result has none.
    pub campaign: Option<String>,
    /// The repetition within the campaign or the file, from 1.
    pub run: u32,
    /// When it was finished, in Unix milliseconds; 0 if that is not known.
    pub time_ms: i64,
    /// The result itself.
    pub body: Body,
}

impl Record {
    /// Whether it is of a kind that version 0.1 lacks. That would take a TCP probe for a ping.
    pub fn is_new_in_0_2(&self) -> bool {
        match &self.body {
            Body::Crypto(_) | Body::Gap(_) => false,
            Body::Rtt(rtt) => rtt.tcp.is_some(),
            Body::Rehearsal(_) => true,
        }
    }

    /// The first run, of no campaign and no known time.
    pub fn new(id: String, origin: Arc<Origin>, body: Body) -> Self {
        Self {
            id,
            origin,
            campaign: None,
            run: 1,
            time_ms: 0,
            body,
        }
    }
}

/// Where a result comes from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Origin {
    /// The node that measured it, which for a round trip is the source.
    pub node: String,
    /// The name of the node's hardware; see [`Host::platform`].
    pub platform: String,
    /// Whether it was measured or imported.
    pub source: Source,
    /// The node's labels at the time.
    pub labels: Labels,
    /// The node's hardware and software at the time.
    pub host: Host,
}

/// Whether pqmesh measured a result itself.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// Measured by a pqmesh agent.
    #[default]
    Measured,
    /// Read from another tool's log or table.
    Imported,
    /// Shipped with pqmesh. Never the source of a [`Record`].
    BuiltIn,
}

impl Source {
    /// Its name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Measured => "measured",
            Self::Imported => "imported",
            Self::BuiltIn => "built in",
        }
    }
}

/// What a record holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Body {
    /// The timing of a cryptographic operation.
    Crypto(Measurement),
    /// The round trips of one link.
    Rtt(Rtt),
    /// Why something was not measured.
    Gap(Gap),
    /// One node's part in a rehearsal.
    Rehearsal(Box<Part>),
}

/// What was timed. With the platform and the source, it decides which measurements may merge.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Key {
    /// The signature scheme or key exchange.
    pub algorithm: Algorithm,
    /// Which of its operations.
    pub operation: Operation,
    /// The library or device, such as `liboqs`.
    pub provider: String,
    /// The provider's version and build flags.
    pub build: String,
    /// `None` where the operation takes no message, or the source does not say.
    pub message_bytes: Option<u32>,
    /// Threads or sessions that ran the operation at once.
    pub concurrency: u32,
    /// Operations a second on each thread, with idle gaps; `None` for back to back.
    pub pace_per_second: Option<u32>,
}

impl Key {
    /// The message size unless another is asked for.
    pub const DEFAULT_MESSAGE_BYTES: u32 = 1024;

    /// The key of one unpaced thread, with no build or message size known.
    pub fn new(provider: &str, algorithm: Algorithm, operation: Operation) -> Self {
        Self {
            algorithm,
            operation,
            provider: provider.to_owned(),
            build: String::new(),
            message_bytes: None,
            concurrency: 1,
            pace_per_second: None,
        }
    }
}

/// One run of one operation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measurement {
    /// What was timed.
    pub key: Key,
    /// How long one operation took.
    pub latency: Distribution,
    /// Operations finished each second, over all threads.
    pub per_second: Option<f64>,
    /// The sizes of the algorithm's keys and output.
    pub sizes: Sizes,
    /// What else went on during the run.
    pub conditions: Conditions,
    /// The samples round by round, if the run took turns with others.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turns: Option<Turns>,
}

impl Measurement {
    /// A run of which only the latency is known.
    pub fn new(key: Key, latency: Distribution) -> Self {
        Self {
            key,
            latency,
            per_second: None,
            sizes: Sizes::default(),
            conditions: Conditions::default(),
            turns: None,
        }
    }
}

/// What else went on during a run. Shares are from 0 to 1; `None` is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Conditions {
    /// Time that the hypervisor gave the core to other guests.
    pub steal_share: Option<f64>,
    /// Time that a cgroup's CPU limit held the process back.
    pub throttled_share: Option<f64>,
    /// Time that the thread was ready while another had its core.
    pub contended_share: Option<f64>,
    /// Paced operations that fell due before the one ahead had finished.
    pub late_share: Option<f64>,
    /// Whether the provider ran vector code for this algorithm, and not portable code.
    pub vector_code: Option<bool>,
}

/// Echoes from the origin's node to one target.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rtt {
    /// The name of the node or host that was probed.
    pub target: String,
    /// The target's `city` and `region`, as far as they are known.
    pub target_labels: Labels,
    /// The address that was probed; empty if it is not known.
    pub address: String,
    /// Echoes that were sent.
    pub sent: Option<u64>,
    /// Echoes that were answered. Further answers to one echo are `duplicates`.
    pub received: Option<u64>,
    /// Answers after the first to one echo.
    pub duplicates: Option<u64>,
    /// `None` if every echo was lost.
    pub latency: Option<Distribution>,
    /// What an agent sent over TCP; `None` for ICMP echoes, and for another tool's round trips.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tcp: Option<TcpProbe>,
}

/// Something that could not be measured.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gap {
    /// What was to be measured.
    pub subject: String,
    /// Why it could not be.
    pub reason: String,
    /// What the user can do about it.
    pub remedy: String,
}
