//! What a signature's size costs on the wire.
//!
//! A link's own delay is that of a small message. A larger one adds a fixed time: the measured
//! difference where TCP probes cover its size, and otherwise that of a formula.

use pqmesh_measurement::{Exchange, Sizes};
use serde::Deserialize;

use super::{Link, Model, Part, Route};

/// The terms of the formula.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Wire {
    /// The bandwidth of each link that does not give its own.
    pub mbit_per_s: f64,
    /// TCP's first congestion window.
    pub window_bytes: u32,
    /// The state in which a message finds its connection.
    pub connection: Connection,
}

impl Default for Wire {
    fn default() -> Self {
        Self {
            mbit_per_s: 1000.0,
            // Ten segments of 1,448 bytes: RFC 6928 on Ethernet.
            window_bytes: 14_480,
            connection: Connection::Idle,
        }
    }
}

/// The state of a TCP connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Connection {
    /// In steady use, so that its window holds any message.
    Warm,
    /// Back at its first window, as after a pause.
    Idle,
}

impl Connection {
    /// The probes that measure it.
    pub(super) fn exchange(self) -> Exchange {
        match self {
            Self::Warm => Exchange::Warm,
            Self::Idle => Exchange::Idle,
        }
    }
}

/// What one message's size adds on one link.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SizeCost {
    pub(crate) bytes: u32,
    pub(crate) ms: f64,
    /// How long the message keeps the link from carrying others.
    pub(crate) sending_ms: f64,
    /// False if it comes from the formula.
    pub(crate) is_measured: bool,
}

impl Wire {
    /// The round trips that slow start adds: the window doubles with each.
    fn extra_round_trips(&self, bytes: u32) -> f64 {
        let windows = bytes.div_ceil(self.window_bytes).max(1);
        match self.connection {
            Connection::Warm => 0.0,
            Connection::Idle => windows.ilog2().into(),
        }
    }
}

impl Model {
    /// A link's bandwidth.
    pub(crate) fn mbit_per_s(&self, link: &Link) -> f64 {
        link.mbit_per_s.unwrap_or(self.wire.mbit_per_s)
    }

    /// `None` if the route has no message, or the link is not a network's.
    pub(crate) fn size_cost(&self, route: &Route, link: &Link, sizes: Sizes) -> Option<SizeCost> {
        let message = route.message.filter(|_| link.part == Part::Network)?;
        let content = link.message_bytes.unwrap_or(message.bytes);
        let bytes = content.saturating_add(message.added_bytes(sizes));

        let sending_ms = f64::from(bytes) * 8.0 / (self.mbit_per_s(link) * 1e3);

        // The next size up is taken, since the time rises in steps.
        let measured = link.by_size_ms.iter().find(|(size, _)| *size >= bytes);
        let ms = match measured {
            Some(&(_, ms)) => ms,
            None => sending_ms + self.wire.extra_round_trips(bytes) * link.round_trip_ms(),
        };

        Some(SizeCost {
            bytes,
            ms,
            sending_ms,
            is_measured: measured.is_some(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_start_adds_a_round_trip_past_one_three_and_seven_windows() {
        let wire = Wire::default();
        let sizes = [
            0,
            14_480,
            14_481,
            3 * 14_480,
            3 * 14_480 + 1,
            7 * 14_480 + 1,
        ];
        let round_trips = sizes.map(|bytes| wire.extra_round_trips(bytes));
        assert_eq!(round_trips, [0.0, 0.0, 1.0, 1.0, 2.0, 3.0]);
    }
}
