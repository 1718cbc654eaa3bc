//! Links: the delays on a route that wait for no pool.

use pqmesh_measurement::{Distribution, Source};
use serde::Deserialize;
use statrs::distribution::{ContinuousCDF, Normal};

/// The link from the paying institution's city to the hub.
pub(crate) const ORIGIN_LEG: &str = "origin-hub";
/// The link from the hub to the receiving institution's city.
pub(crate) const DESTINATION_LEG: &str = "hub-destination";
/// A wider lognormal has a CV of about 10 or more, which no link may have.
const MAX_P99_OVER_P50: f64 = 140.0;

/// A delay that waits for no pool: lognormal, or constant if `cv` is zero.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "LinkKeys")]
#[non_exhaustive]
pub struct Link {
    /// The mean delay.
    pub mean_ms: f64,
    /// The coefficient of variation: the delay's standard deviation over its mean.
    pub cv: f64,
    /// Whether the model's [`Jitter`] applies to it.
    pub jitter: bool,
    /// What its time counts as where a payment's latency is broken down.
    pub part: Part,
    /// The two cities whose measured round trip replaces it; see [`Model::use_mesh`](super::Model::use_mesh).
    pub round_trip: Option<[String; 2]>,
    /// What replaces the lognormal and the jitter, once [`Model::use_mesh`](super::Model::use_mesh) has found it.
    pub(crate) measured: Option<Measured>,
    /// The size of a message on it, if not the route's.
    pub message_bytes: Option<u32>,
    /// Its bandwidth, if not that of [`Model::wire`](super::Model::wire).
    pub mbit_per_s: Option<f64>,
    /// From TCP probes, in rising order: a size, and how much longer than the smallest it took.
    pub(crate) by_size_ms: Vec<(u32, f64)>,
}

/// A link as a file gives it: by its mean and CV, or by two percentiles.
#[derive(Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct LinkKeys {
    pub(super) mean_ms: Option<f64>,
    pub(super) cv: Option<f64>,
    pub(super) p50_ms: Option<f64>,
    pub(super) p99_ms: Option<f64>,
    pub(super) jitter: bool,
    pub(super) part: Part,
    pub(super) round_trip: Option<[String; 2]>,
    pub(super) message_bytes: Option<u32>,
    pub(super) mbit_per_s: Option<f64>,
}

impl TryFrom<LinkKeys> for Link {
    type Error = String;

    fn try_from(keys: LinkKeys) -> Result<Self, String> {
        let (mean_ms, cv) = match (keys.mean_ms, keys.cv, keys.p50_ms, keys.p99_ms) {
            (Some(mean_ms), cv, None, None) => (mean_ms, cv.unwrap_or(0.0)),
            (None, None, Some(p50_ms), Some(p99_ms)) => mean_and_cv(p50_ms, p99_ms)?,
            _ => return Err("give mean_ms and perhaps cv, or else both p50_ms and p99_ms".into()),
        };

        Ok(Self {
            mean_ms,
            cv,
            jitter: keys.jitter,
            part: keys.part,
            round_trip: keys.round_trip,
            message_bytes: keys.message_bytes,
            mbit_per_s: keys.mbit_per_s,
            ..Self::constant(0.0)
        })
    }
}

/// Those of the lognormal with these percentiles.
fn mean_and_cv(p50_ms: f64, p99_ms: f64) -> Result<(f64, f64), String> {
    let ratio = p99_ms / p50_ms;
    if !(1.0..=MAX_P99_OVER_P50).contains(&ratio) {
        return Err(format!(
            "p50_ms is {p50_ms} and p99_ms is {p99_ms}, but p50_ms must be above 0, \
             and p99_ms from 1 to {MAX_P99_OVER_P50} times as much"
        ));
    }

    let sigma = ratio.ln() / Normal::standard().inverse_cdf(0.99);
    let variance = sigma * sigma;
    Ok((p50_ms * (variance / 2.0).exp(), variance.exp_m1().sqrt()))
}

/// Round-trip times that stand in for a link.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub(crate) round_trip: Distribution,
    pub(crate) source: Source,
    /// The part of the round trip that the link takes: 0.5 for one way.
    pub(crate) scale: f64,
}

/// What a link's time counts as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Part {
    /// Time in transit.
    #[default]
    Network,
    /// A directory look-up, such as that of the payee's account.
    Lookup,
    /// Work other than cryptography, such as settlement.
    Processing,
}

/// Noise that is correlated from one hop to the next: a first-order autoregressive process.
///
/// On each hop `x' = memory x + innovation N(0,1)`, and the latency is multiplied by
/// `1 + amplitude x`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Jitter {
    /// The share of `x` that carries over to the next hop, from 0 to below 1.
    pub memory: f64,
    /// The standard deviation of the new noise on each hop.
    pub innovation: f64,
    /// How strongly `x` changes the latency. Zero turns jitter off.
    pub amplitude: f64,
}

impl Link {
    pub(crate) fn constant(ms: f64) -> Self {
        Self {
            mean_ms: ms,
            cv: 0.0,
            jitter: false,
            part: Part::Network,
            round_trip: None,
            measured: None,
            message_bytes: None,
            mbit_per_s: None,
            by_size_ms: Vec::new(),
        }
    }

    /// Whether every payment takes the same time on it.
    pub(crate) fn is_constant(&self) -> bool {
        self.cv == 0.0 && !self.jitter && self.measured.is_none()
    }

    /// The measured mean where there is one, else the model's.
    pub(crate) fn simulated_mean_ms(&self) -> f64 {
        match &self.measured {
            Some(measured) => measured.round_trip.mean_ns() / 1e6 * measured.scale,
            None => self.mean_ms,
        }
    }

    /// There and back. A link that names its `round_trip` is one already.
    pub(super) fn round_trip_ms(&self) -> f64 {
        let ways = if self.round_trip.is_some() { 1.0 } else { 2.0 };
        ways * self.simulated_mean_ms()
    }

    /// Its mean if it counts as `part`, else zero.
    pub(super) fn mean_ms_as(&self, part: Part) -> f64 {
        if self.part == part {
            self.simulated_mean_ms()
        } else {
            0.0
        }
    }
}
