//! Routes: the steps that a payment goes through, and its deadline.

use std::sync::Arc;

use pqmesh_measurement::{Algorithm, Message};
use serde::Deserialize;

use super::link::{Link, LinkKeys, Part};

/// One kind of payment.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Route {
    /// What results call it, such as `NPP`.
    pub name: String,
    /// The longest that a payment may take from end to end.
    pub deadline_ms: f64,
    /// Payments on a usual day of the base year.
    pub per_day: f64,
    /// Whether each party keeps a pool for this route alone, named `PARTY/ROUTE`.
    #[serde(default)]
    pub own_pools: bool,
    /// What a payment goes through, in order. At least one step is a signature.
    pub steps: Vec<Step>,
    /// What travels on its network links. Without this, size costs nothing.
    pub message: Option<Message>,
    /// The payments that must first open a connection, if any do.
    pub reconnect: Option<Reconnect>,
    /// The payments that are too large for this route, if any are.
    pub divert: Option<Divert>,
    /// How many payments the sampled engine draws.
    #[serde(default)]
    pub sample: Sample,
    /// The load on the sampled engine's pool. By default it is what the largest institution sends.
    pub queue: Option<Queue>,
    /// From a recorded day: the share of its payments in each equal part of the day. It replaces
    /// the model's curve.
    #[serde(skip)]
    pub(crate) recorded: Option<Arc<[f64]>>,
}

/// One stage of a route.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "StepKeys")]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a route has at most 64 steps")]
pub enum Step {
    /// A delay: one of the model's links, `origin-hub` or `hub-destination`.
    Link(String),
    /// A signature, and its verification by whoever signs next. The signer is `origin`,
    /// `destination`, a party by name, or `channel`, which waits for no pool.
    Sign(String),
    /// The verification of the latest signature in a pool, named as for `Sign`. Whoever signs next
    /// then does not verify it. Before any signature, it verifies one that came with the payment.
    Verify(String),
    /// A delay that is given in place.
    Delay(Link),
}

/// A step as a file gives it.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct StepKeys {
    link: Option<String>,
    sign: Option<String>,
    verify: Option<String>,
    mean_ms: Option<f64>,
    cv: Option<f64>,
    p50_ms: Option<f64>,
    p99_ms: Option<f64>,
    part: Part,
    message_bytes: Option<u32>,
    mbit_per_s: Option<f64>,
}

impl TryFrom<StepKeys> for Step {
    type Error = String;

    fn try_from(keys: StepKeys) -> Result<Self, String> {
        let delay = LinkKeys {
            mean_ms: keys.mean_ms,
            cv: keys.cv,
            p50_ms: keys.p50_ms,
            p99_ms: keys.p99_ms,
            part: keys.part,
            message_bytes: keys.message_bytes,
            mbit_per_s: keys.mbit_per_s,
            ..LinkKeys::default()
        };
        let delay = (delay != LinkKeys::default()).then_some(delay);

        match (keys.link, keys.sign, keys.verify, delay) {
            (Some(name), None, None, None) => Ok(Self::Link(name)),
            (None, Some(name), None, None) => Ok(Self::Sign(name)),
            (None, None, Some(name), None) => Ok(Self::Verify(name)),
            (None, None, None, Some(delay)) => delay.try_into().map(Self::Delay),
            _ => Err("a step is one of link, sign, verify, or a delay such as \
                      { p50_ms = 20, p99_ms = 120 }"
                .into()),
        }
    }
}

/// Payments that first open a new TLS connection: one more sign and verify, and a key exchange.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Reconnect {
    /// The share of the route's payments that do, from 0 to 1.
    pub share: f64,
    /// The key exchange, such as `ML-KEM-768`. It takes no time if the profile lacks it.
    pub kem: Option<String>,
}

/// Payments above an amount take another route. Amounts are lognormal.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Divert {
    /// The name of the route that they take.
    pub to: String,
    /// The largest amount that stays on this route.
    pub above: f64,
    /// The median amount of a payment.
    pub median: f64,
    /// The standard deviation of the amount's natural logarithm.
    pub sigma: f64,
}

/// How many payments the sampled engine draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Sample {
    /// So many each day. A percentile is the mean of the days' percentiles.
    PerDay(u32),
    /// So many spread over the days. A percentile is taken over all sampled payments.
    InAll(u32),
}

impl Default for Sample {
    fn default() -> Self {
        Self::PerDay(10_000)
    }
}

/// The arrival rate at the sampled engine's one pool. It grows in proportion to the route's volume.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Queue {
    /// Signatures that the pool is asked for each second.
    pub per_second: f64,
    /// The route's daily volume at which that rate holds.
    pub at_per_day: f64,
}

impl Route {
    /// A route of those steps alone: no message size, reconnects or diverted payments.
    pub(crate) fn new(name: &str, deadline_ms: f64, per_day: f64, steps: Vec<Step>) -> Self {
        Self {
            name: name.to_owned(),
            deadline_ms,
            per_day,
            own_pools: false,
            steps,
            message: None,
            reconnect: None,
            divert: None,
            sample: Sample::default(),
            queue: None,
            recorded: None,
        }
    }

    /// How many signatures a payment takes.
    pub(crate) fn signatures(&self) -> usize {
        let signs = self
            .steps
            .iter()
            .filter(|step| matches!(step, Step::Sign(_)));
        signs.count()
    }

    /// How many verifications it takes beyond one for each signature.
    pub(crate) fn extra_verifications(&self) -> usize {
        let mut extra = 0;
        let mut is_unverified = false;
        for step in &self.steps {
            match step {
                Step::Sign(_) => is_unverified = true,
                Step::Verify(_) if is_unverified => is_unverified = false,
                Step::Verify(_) => extra += 1,
                Step::Link(_) | Step::Delay(_) => {}
            }
        }
        extra
    }

    /// The links that it takes by name, in order.
    pub(crate) fn links(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter_map(|step| match step {
            Step::Link(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// The key exchange of its reconnects.
    pub(crate) fn kem(&self) -> Option<Algorithm> {
        let name = self.reconnect.as_ref()?.kem.as_ref()?;
        Some(Algorithm::named(name))
    }
}
