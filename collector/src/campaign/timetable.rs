//! When each run of a campaign that is spread over time falls due.

use pqmesh_proto::v1::step::Work;
use pqmesh_proto::v1::{CryptoPlan, Step};

/// Runs at equal intervals: the first at once, the last at the end of the plan's spread.
pub(super) struct Timetable {
    /// In Unix milliseconds.
    first_ms: i64,
    interval_ms: i64,
    runs: u32,
}

impl Timetable {
    /// `None` if the plan does not spread its runs.
    pub(super) fn new(plan: &CryptoPlan, first_ms: i64) -> Option<Self> {
        let runs = plan.runs();
        (plan.spread_s() > 0 && runs > 1).then(|| Self {
            first_ms,
            interval_ms: i64::from(plan.spread_s()) * 1000 / i64::from(runs - 1),
            runs,
        })
    }

    /// When `step` falls due, in Unix milliseconds. Pings have no set time.
    pub(super) fn due_ms(&self, step: &Step) -> Option<i64> {
        let run = match step.work.as_ref()? {
            Work::Crypto(crypto) => crypto.run,
            Work::Refine(_) => self.runs,
            _ => return None,
        };
        Some(self.first_ms + (i64::from(run) - 1) * self.interval_ms)
    }

    /// How many runs have fallen due by then.
    pub(super) fn runs_due(&self, now_ms: i64) -> u32 {
        let intervals = (now_ms - self.first_ms).div_euclid(self.interval_ms);
        (intervals + 1).clamp(0, self.runs.into()) as u32
    }
}
