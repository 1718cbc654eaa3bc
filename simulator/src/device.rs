//! A signing device's rate, as a limit beside its sessions and its latency.
//!
//! An operation that has a session also needs a share of the device's time: one over its rate. It
//! starts once the device has that share free, and then takes its whole latency.

use std::sync::Arc;

use pqmesh_profile::{Device, Timing};

/// A rate within this factor of what the sessions and the latency allow says nothing new. Figures
/// in logs and data sheets are rounded about that much.
const ROUNDING: f64 = 1.02;

/// What one operation takes of a device.
#[derive(Clone, Debug)]
pub(crate) struct RateLimit {
    pub(crate) size: DeviceSize,
    /// One over the rate: the least time between the starts of two operations.
    pub(crate) spacing_ms: f64,
}

impl RateLimit {
    /// `None` for software, of which each unit works alone.
    pub(crate) fn of(timing: &Timing) -> Option<Self> {
        let device = timing.device.as_ref()?;
        let latency_ms = timing.latency.mean_ns() / 1e6;
        let limit = Self {
            size: DeviceSize::of(device, latency_ms),
            spacing_ms: 1e3 / device.per_second,
        };

        let is_one_thread = limit.size.sessions == 1 && limit.follows_from(latency_ms);
        (!is_one_thread).then_some(limit)
    }

    /// That of doing both, one after the other.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            size: self.size.and(other.size),
            spacing_ms: self.spacing_ms + other.spacing_ms,
        }
    }

    /// Whether the device can be full before its sessions are, at that latency.
    pub(crate) fn binds_at(&self, latency_ms: f64) -> bool {
        !self.size.shares.is_empty() || self.latency_when_full_ms() > ROUNDING * latency_ms
    }

    /// Whether the rate is just what the sessions do at that latency.
    pub(crate) fn follows_from(&self, latency_ms: f64) -> bool {
        !self.binds_at(latency_ms) && ROUNDING * self.latency_when_full_ms() >= latency_ms
    }

    fn latency_when_full_ms(&self) -> f64 {
        f64::from(self.size.sessions) * self.spacing_ms
    }
}

/// How many units make a device, and how much of its rate fewer of them get.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DeviceSize {
    pub(crate) sessions: u32,
    /// Fewer sessions that do less than their latency allows, each with its share of the full rate.
    /// Both rise.
    shares: Arc<[(u32, f64)]>,
}

impl DeviceSize {
    fn of(device: &Device, latency_ms: f64) -> Self {
        let mut shares = Vec::new();
        let mut share: f64 = 1.0;
        for (&sessions, &per_second) in device.per_second_with_fewer.iter().rev() {
            if f64::from(sessions) * 1e3 / per_second > ROUNDING * latency_ms {
                share = share.min(per_second / device.per_second);
                shares.push((sessions, share));
            }
        }

        Self {
            sessions: device.sessions.max(1),
            shares: shares.into_iter().rev().collect(),
        }
    }

    /// The worse of the two. The more sessions, the fewer devices a pool has.
    pub(crate) fn and(self, other: Self) -> Self {
        if self == other {
            return self;
        }

        let both = self.shares.iter().chain(other.shares.iter());
        let mut counts: Vec<_> = both.map(|&(sessions, _)| sessions).collect();
        counts.sort_unstable();
        counts.dedup();

        let share = |units| self.devices(units).min(other.devices(units));
        Self {
            sessions: self.sessions.max(other.sessions),
            shares: counts.into_iter().map(|n| (n, share(n.into()))).collect(),
        }
    }

    /// The devices that so many units amount to. Past one device, each session brings its share of
    /// another. Short of one, they get the rate that is known for them, or lies between two that are.
    pub(crate) fn devices(&self, units: u64) -> f64 {
        let units = units as f64;
        if units == 0.0 || units >= f64::from(self.sessions) {
            return units / f64::from(self.sessions);
        }

        let above = self.shares.partition_point(|&(n, _)| f64::from(n) <= units);
        let (high, high_share) = *self.shares.get(above).unwrap_or(&(self.sessions, 1.0));
        let Some(&(low, low_share)) = self.shares[..above].last() else {
            return high_share;
        };
        low_share + (high_share - low_share) * (units - f64::from(low)) / f64::from(high - low)
    }

    /// The most units that amount to no more than so many devices.
    pub(crate) fn units_for(&self, devices: f64) -> f64 {
        if devices >= 1.0 {
            return devices * f64::from(self.sessions);
        }

        let too_few = (1..self.sessions).take_while(|&n| self.devices(n.into()) <= devices);
        too_few.count() as f64
    }
}
