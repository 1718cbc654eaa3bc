//! One result with all that explains it: the unit that is spooled, stored, pulled and exported.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::{Algorithm, Distribution, Error, Histogram, Host, Operation, Profile};

/// A node's labels. pqmesh itself reads `city`, `region`, `platform`, `instance-type` and `rtt-only`.
pub type Labels = BTreeMap<String, String>;

/// One result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// Unique everywhere. A record that arrives twice is stored once.
    pub id: String,
    pub origin: Arc<Origin>,
    /// The campaign that asked for it; an imported result has none.
    pub campaign: Option<String>,
    /// The repetition within the campaign or the file, from 1.
    pub run: u32,
    /// When it was finished, in Unix milliseconds; 0 if that is not known.
    pub time_ms: i64,
    pub body: Body,
}

/// Where a result comes from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    /// The node that measured it, which for a round trip is the source.
    pub node: String,
    pub platform: String,
    pub source: Source,
    pub labels: Labels,
    pub host: Host,
}

/// Whether pqmesh measured a result itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    #[default]
    Measured,
    /// Read from another tool's log or table.
    Imported,
    /// Shipped with pqmesh. Never the source of a [`Record`].
    BuiltIn,
}

impl Source {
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
pub enum Body {
    Crypto(Measurement),
    Rtt(Rtt),
    Gap(Gap),
}

/// What was timed. With the platform and the source, it decides which measurements may merge.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Key {
    pub algorithm: Algorithm,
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
        let (provider, build) = (provider.to_owned(), String::new());
        Self { algorithm, operation, provider, build, message_bytes: None, concurrency: 1, pace_per_second: None }
    }
}

/// One run of one operation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub key: Key,
    pub latency: Distribution,
    /// Operations finished each second, over all threads.
    pub per_second: Option<f64>,
    pub sizes: Sizes,
    pub conditions: Conditions,
}

impl Measurement {
    /// A run of which only the latency is known.
    pub fn new(key: Key, latency: Distribution) -> Self {
        Self { key, latency, per_second: None, sizes: Sizes::default(), conditions: Conditions::default() }
    }
}

/// An algorithm's sizes as its provider encodes them. Where one varies, this is the most that it can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sizes {
    pub public_key_bytes: Option<u32>,
    pub secret_key_bytes: Option<u32>,
    pub signature_bytes: Option<u32>,
    pub ciphertext_bytes: Option<u32>,
}

/// What else went on during a run. Shares are from 0 to 1; `None` is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Conditions {
    /// Time that the hypervisor gave the core to other guests.
    pub steal_share: Option<f64>,
    /// Time that a cgroup's CPU limit held the process back.
    pub throttled_share: Option<f64>,
    /// Time that the thread was ready while another had its core.
    pub contended_share: Option<f64>,
    /// Paced operations that fell due before the one ahead had finished.
    pub late_share: Option<f64>,
    /// Whether the provider used the vector code that it has for this algorithm.
    pub vector_code: Option<bool>,
}

/// Echoes from the origin's node to one target.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rtt {
    pub target: String,
    /// The target's `city` and `region`, as far as they are known.
    pub target_labels: Labels,
    /// Empty if it is not known.
    pub address: String,
    pub sent: Option<u64>,
    /// Echoes that were answered. Further answers to one echo are `duplicates`.
    pub received: Option<u64>,
    pub duplicates: Option<u64>,
    /// `None` if every echo was lost.
    pub latency: Option<Distribution>,
}

/// Something that could not be measured.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gap {
    pub subject: String,
    pub reason: String,
    pub remedy: String,
}

const MAX_NAME_BYTES: usize = 256;
const MAX_TEXT_BYTES: usize = 4096;
const MAX_LABELS: usize = 64;

/// Refuses a name that is empty, too long, or holds control characters. `kind` says what it names.
pub fn check_name(kind: &str, name: &str) -> Result<(), Error> {
    require!(!name.trim().is_empty(), "the {kind} is empty");
    require!(name.len() <= MAX_NAME_BYTES, "the {kind} is longer than {MAX_NAME_BYTES} bytes");
    require!(!name.contains(char::is_control), "the {kind} {name:?} holds a control character");
    Ok(())
}

/// Labels in one line: `city=Sydney, tier=a`.
pub fn describe_labels(labels: &Labels) -> String {
    labels.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(", ")
}

/// Refuses too many labels, and any that is not a name.
pub fn check_labels(labels: &Labels) -> Result<(), Error> {
    require!(labels.len() <= MAX_LABELS, "there are more than {MAX_LABELS} labels");
    for (key, value) in labels {
        check_name("label's key", key)?;
        check_name(&format!("label {key:?}"), value)?;
    }
    Ok(())
}

fn check_texts<'a>(texts: impl IntoIterator<Item = &'a String>) -> Result<(), Error> {
    require!(
        texts.into_iter().all(|text| text.len() <= MAX_TEXT_BYTES),
        "a text is longer than {MAX_TEXT_BYTES} bytes"
    );
    Ok(())
}

fn check_latency(latency: &Distribution) -> Result<(), Error> {
    match latency {
        Distribution::Figures(figures) => figures.check(),
        Distribution::Histogram(_) => Ok(()),
    }
}

impl Origin {
    /// Refuses names and texts that the store would not take.
    pub fn check(&self) -> Result<(), Error> {
        check_name("node's name", &self.node)?;
        check_name("platform's name", &self.platform)?;
        require!(
            !Profile::BUILT_IN.contains(&self.platform.to_lowercase().as_str()),
            "{:?} is a built-in profile; give the platform another name",
            self.platform
        );
        require!(self.source != Source::BuiltIn, "a result is either measured or imported");
        check_labels(&self.labels)?;
        let host = &self.host;
        require!(host.cpu_extensions.len() <= MAX_LABELS, "there are more than {MAX_LABELS} CPU extensions");
        check_texts([&host.cpu_model, &host.architecture, &host.os, &host.kernel, &host.hypervisor])?;
        check_texts(
            [&host.instance_type, &host.clock_source, &host.pqmesh_version].into_iter().chain(&host.cpu_extensions),
        )
    }
}

impl Record {
    /// Refuses a record that no measurement can have given. Everything from outside passes through here.
    pub fn check(&self) -> Result<(), Error> {
        check_name("result's id", &self.id)?;
        self.campaign.iter().try_for_each(|id| check_name("campaign's id", id))?;
        self.origin.check()?;
        match &self.body {
            Body::Crypto(measurement) => measurement.check(),
            Body::Rtt(rtt) => rtt.check(),
            Body::Gap(gap) => check_texts([&gap.subject, &gap.reason, &gap.remedy]),
        }
    }
}

impl Measurement {
    fn check(&self) -> Result<(), Error> {
        check_name("algorithm's name", self.key.algorithm.name())?;
        check_name("provider's name", &self.key.provider)?;
        check_texts([&self.key.build])?;
        require!(self.key.concurrency > 0 && self.key.pace_per_second != Some(0), "concurrency and pace start at 1");
        require!(self.latency.mean_ns() > 0.0, "an operation cannot take no time");
        require!(self.per_second.is_none_or(|rate| rate > 0.0 && rate.is_finite()), "a rate is not a positive number");
        let Conditions { steal_share, throttled_share, contended_share, late_share, .. } = self.conditions;
        let shares = [steal_share, throttled_share, contended_share, late_share];
        require!(shares.iter().flatten().all(|s| (0.0..=1.0).contains(s)), "a share is not a number from 0 to 1");
        check_latency(&self.latency)
    }
}

impl Rtt {
    fn check(&self) -> Result<(), Error> {
        check_name("target's name", &self.target)?;
        check_labels(&self.target_labels)?;
        check_texts([&self.address])?;
        let counts = [self.sent, self.received, self.duplicates];
        require!(counts.iter().flatten().all(|&n| n <= Histogram::MAX_COUNT), "a count of echoes is out of range");
        require!(self.sent.zip(self.received).is_none_or(|(s, r)| r <= s), "more echoes came back than were sent");
        match &self.latency {
            None => require!(self.received == Some(0), "echoes that came back have no time"),
            Some(latency) => {
                let timed = latency.count().unwrap_or(1);
                require!(self.received.is_none_or(|n| timed <= n), "there are more times than echoes that came back");
                check_latency(latency)?;
            }
        }
        Ok(())
    }
}

/// The present, in the Unix milliseconds of [`Record::time_ms`].
pub fn now_ms() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64)
}

/// Unix milliseconds as a UTC time to the second, such as `2026-03-01T09:30:00Z`.
pub fn utc(time_ms: i64) -> Option<String> {
    jiff::Timestamp::from_second(time_ms / 1000).ok().map(|time| time.to_string())
}
