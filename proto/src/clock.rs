//! How far a machine's clock is from the collector's.

use std::fmt;

use pqmesh_clock::now_ms;
use tonic::transport::Channel;

use crate::v1::ReadClockRequest;
use crate::v1::clock_client::ClockClient;

/// Milliseconds by which a clock is ahead of the collector's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClockSkew(pub i64);

impl ClockSkew {
    /// What to do about a clock that is off.
    pub const REMEDY: &str = "set whichever is wrong, as with `timedatectl set-ntp true`";
    /// Less than this does no harm.
    const TOLERATED_MS: u64 = 60_000;

    /// That of this machine; `None` if the collector does not answer, or is of version 0.1.
    pub async fn ask(channel: Channel) -> Option<Self> {
        let before_ms = now_ms();
        let answer = ClockClient::new(channel)
            .read_clock(ReadClockRequest {})
            .await;

        let own_ms = before_ms.midpoint(now_ms());
        Some(Self(own_ms.saturating_sub(answer.ok()?.get_ref().time_ms)))
    }

    /// Whether it is worth a warning.
    pub fn is_large(self) -> bool {
        self.0.unsigned_abs() > Self::TOLERATED_MS
    }

    /// The collector's time now, in Unix milliseconds.
    pub fn collectors_now_ms(self) -> i64 {
        now_ms().saturating_sub(self.0)
    }
}

/// Such as `3.0 days behind the collector's`.
impl fmt::Display for ClockSkew {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [(f64, &str); 4] = [
            (365.25 * 86_400.0, "years"),
            (86_400.0, "days"),
            (3600.0, "hours"),
            (60.0, "minutes"),
        ];
        let seconds = self.0.unsigned_abs() as f64 / 1e3;
        let largest = UNITS.into_iter().find(|(length, _)| seconds >= *length);
        let (length, unit) = largest.unwrap_or((1.0, "seconds"));

        let side = if self.0 < 0 { "behind" } else { "ahead of" };
        write!(f, "{:.1} {unit} {side} the collector's", seconds / length)
    }
}
