//! A signing device's rate, as a limit beside its sessions and its latency.
//!
//! An operation that has a session also needs a share of the device's time: one over its rate. It
//! starts once the device has that share free, and then takes its whole latency.

use pqmesh_profile::Timing;

/// A rate within this factor of what the sessions and the latency allow says nothing new. Figures
/// in logs and data sheets are rounded about that much.
const ROUNDING: f64 = 1.02;

/// What one operation takes of a device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RateLimit {
    /// Those of one device.
    pub(crate) sessions: u32,
    /// One over the rate: the least time between the starts of two operations.
    pub(crate) spacing_ms: f64,
}

impl RateLimit {
    /// `None` for software, of which each unit works alone.
    pub(crate) fn of(timing: &Timing) -> Option<Self> {
        let device = timing.device?;
        let limit = Self {
            sessions: device.sessions.max(1),
            spacing_ms: 1e3 / device.per_second,
        };

        let is_one_thread =
            limit.sessions == 1 && limit.follows_from(timing.latency.mean_ns() / 1e6);
        (!is_one_thread).then_some(limit)
    }

    /// That of doing both, one after the other. The more sessions, the fewer devices a pool has.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            sessions: self.sessions.max(other.sessions),
            spacing_ms: self.spacing_ms + other.spacing_ms,
        }
    }

    /// Whether the device is full before its sessions are, at that latency.
    pub(crate) fn binds_at(self, latency_ms: f64) -> bool {
        self.latency_when_full_ms() > ROUNDING * latency_ms
    }

    /// Whether the rate is just what the sessions do at that latency.
    pub(crate) fn follows_from(self, latency_ms: f64) -> bool {
        !self.binds_at(latency_ms) && ROUNDING * self.latency_when_full_ms() >= latency_ms
    }

    fn latency_when_full_ms(self) -> f64 {
        f64::from(self.sessions) * self.spacing_ms
    }
}

/// The devices that so many units amount to. Each session brings its share of a device, but a pool
/// with any has one whole device.
pub(crate) fn devices(units: u64, sessions: u32) -> f64 {
    match units {
        0 => 0.0,
        _ => (units as f64 / f64::from(sessions)).max(1.0),
    }
}
