//! Times of day.
//!
//! `jiff::civil::Time` does not serve here: it cannot hold 24:00, which ends a whole day's outage.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use pqmesh_measurement::Error;
use serde::Deserialize;

pub(crate) const HOUR_MS: f64 = 3_600_000.0;
pub(crate) const DAY_MS: f64 = 24.0 * HOUR_MS;
pub(super) const DAY_S: u32 = 86_400;

/// `HH:MM` or `HH:MM:SS`, from 00:00 to 24:00.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct TimeOfDay {
    /// Since midnight.
    seconds: u32,
}

impl TimeOfDay {
    fn parse(text: &str) -> Option<Self> {
        let mut fields = Vec::new();
        for field in text.trim().split(':') {
            fields.push(u32::from(field.parse::<u8>().ok()?));
        }

        let seconds = match fields[..] {
            [hour, minute @ ..60] => hour * 3600 + minute * 60,
            [hour, minute @ ..60, second @ ..60] => hour * 3600 + minute * 60 + second,
            _ => return None,
        };
        (seconds <= DAY_S).then_some(Self { seconds })
    }

    /// Milliseconds from the start of the run to this time on `day`.
    fn on_day_ms(self, day: u32) -> f64 {
        f64::from(day) * DAY_MS + f64::from(self.seconds) * 1e3
    }
}

/// From `from` on `day` (counted from 0) to `to`, in milliseconds from the start of the run. An end
/// before the start is on the next day.
pub(super) fn span_ms(day: u32, from: TimeOfDay, to: TimeOfDay) -> Range<f64> {
    let overnight_ms = if to.seconds < from.seconds {
        DAY_MS
    } else {
        0.0
    };
    from.on_day_ms(day)..to.on_day_ms(day) + overnight_ms
}

impl FromStr for TimeOfDay {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text).ok_or_else(|| {
            Error::Invalid(format!(
                "{text:?} is no time of day; write one like \"10:30\""
            ))
        })
    }
}

impl TryFrom<String> for TimeOfDay {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl fmt::Display for TimeOfDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hour = self.seconds / 3600;
        let minute = self.seconds / 60 % 60;

        match self.seconds % 60 {
            0 => write!(f, "{hour:02}:{minute:02}"),
            second => write!(f, "{hour:02}:{minute:02}:{second:02}"),
        }
    }
}
