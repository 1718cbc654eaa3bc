//! The payments that began on this node, each from when it fell due until its end is known.

use std::collections::HashMap;
use std::time::Instant;

use pqmesh_measurement::rehearsal::Tally;
use pqmesh_measurement::{Recorder, build};

use super::payment::{Failure, Payment};

#[derive(Default)]
pub(super) struct Ledger {
    /// When each payment that is under way fell due, by its number.
    open: HashMap<u64, Instant>,
    latency: Recorder,
    start_lateness: Recorder,
    counts: Tally,
}

impl Ledger {
    /// Returns how many nanoseconds ago the payment fell due.
    pub(super) fn open(&mut self, number: u64, due: Instant) -> u64 {
        let late_ns = due.elapsed().as_nanos() as u64;
        self.start_lateness.record(late_ns);
        self.open.insert(number, due);
        late_ns
    }

    /// Counts a payment that is back.
    pub(super) fn close(&mut self, payment: &Payment, deadline_ms: f64) {
        let Some(due) = self.open.remove(&payment.number) else {
            return;
        };
        let latency_ns = due.elapsed().as_nanos() as u64;

        let counts = &mut self.counts;
        match payment.failure.map(|_| payment.failure()) {
            Some(Failure::Unverified) => counts.unverified += 1,
            Some(Failure::TurnedAway) => counts.lost += 1,
            None => {
                self.latency.record(latency_ns);
                counts.on_time += u64::from(latency_ns as f64 / 1e6 <= deadline_ms);
                counts.stages.add(&payment.stages(latency_ns), 1.0);
            }
        }
    }

    pub(super) fn is_settled(&self) -> bool {
        self.open.is_empty()
    }

    /// Gives up the payments that are still under way.
    pub(super) fn time_out(&mut self, now: Instant, deadline_ms: f64) {
        let ages = self.open.values().map(|&due| now - due);
        let in_time = ages.filter(|age| age.as_secs_f64() * 1e3 < deadline_ms);

        self.counts.timed_out_in_time = Some(in_time.count() as u64);
        self.counts.timed_out += self.open.drain().count() as u64;
    }

    /// What is still under way counts as lost.
    pub(super) fn tally(&self) -> Tally {
        build!(Tally {
            latency: self.latency.finish(),
            start_lateness: self.start_lateness.finish(),
            lost: self.counts.lost + self.open.len() as u64,
            ..self.counts.clone()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_payment_that_is_given_up_has_failed_only_if_its_deadline_has_passed() {
        let began = Instant::now();
        let mut ledger = Ledger::default();
        for second in [0, 5, 15, 20, 25] {
            ledger.open(second, began + Duration::from_secs(second));
        }

        ledger.time_out(began + Duration::from_secs(70), 60_000.0);

        let tally = ledger.tally();
        assert_eq!(tally.failed(), 2);
        assert_eq!(tally.undecided(), 3);
        assert_eq!(tally.payments(), 5);
    }
}
