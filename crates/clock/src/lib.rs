//! Wall-clock time, as pqmesh stores and shows it.
//!
//! A time is stored in Unix milliseconds, from [`now_ms`], and shown in [`utc`]. The wall clock can
//! jump, so it only says when something happened. Operations are timed on the monotonic clock.

use std::time::{SystemTime, UNIX_EPOCH};

use jiff::Timestamp;

/// The present, in Unix milliseconds; 0 on a clock that is set before 1970.
pub fn now_ms() -> i64 {
    // `Timestamp::now` would panic on a clock that is outside its range.
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH);
    since_epoch.map_or(0, |since| since.as_millis() as i64)
}

/// Unix milliseconds as a UTC time to the second, such as `2026-03-01T09:30:00Z`.
pub fn utc(time_ms: i64) -> Option<String> {
    let time = Timestamp::from_second(time_ms / 1000).ok()?;
    Some(time.to_string())
}
