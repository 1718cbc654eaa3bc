//! A first-come pool. It needs only the times at which its units are next free.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::traffic::Downtime;

pub(super) struct Units<'a> {
    /// The bits of each time, which sort as the time does. Units that were never needed are not in it.
    free_at: BinaryHeap<Reverse<u64>>,
    count: usize,
    outages: &'a [Downtime],
    next_outage_ms: f64,
}

impl<'a> Units<'a> {
    pub(super) fn new(count: u32, outages: &'a [Downtime]) -> Self {
        Self { free_at: BinaryHeap::new(), count: count as usize, outages, next_outage_ms: first_start(outages) }
    }

    /// Books the unit that is free first for a signature asked for `now`, and returns when it starts.
    #[inline(always)]
    pub(super) fn book(&mut self, now: f64, sign_ms: f64) -> f64 {
        let mut start = self.earliest(now);
        if start >= self.next_outage_ms {
            start = self.fail_units(now);
        }
        self.hold(now, start + sign_ms);
        start
    }

    #[inline(always)]
    fn earliest(&self, now: f64) -> f64 {
        match self.free_at.peek() {
            Some(&Reverse(free)) if self.free_at.len() == self.count && free > now.to_bits() => f64::from_bits(free),
            _ => now,
        }
    }

    /// Keeps the unit that is free first until then at least.
    #[inline(always)]
    fn hold(&mut self, now: f64, until: f64) {
        let spare = self.free_at.len() < self.count;
        if let Some(mut first) = self.free_at.peek_mut().filter(|first| !spare || first.0 <= now.to_bits()) {
            first.0 = first.0.max(until.to_bits());
            return;
        }
        self.free_at.push(Reverse(until.to_bits()));
    }

    /// A failing unit finishes the signature in hand, and takes no other until its outage ends.
    #[cold]
    fn fail_units(&mut self, now: f64) -> f64 {
        while let [outage, later @ ..] = self.outages
            && self.earliest(now) >= outage.span.start
        {
            if outage.span.end > now {
                (0..self.count.min(outage.units as usize)).for_each(|_| self.hold(now, outage.span.end));
            }
            (self.outages, self.next_outage_ms) = (later, first_start(later));
        }
        self.earliest(now)
    }

    pub(super) fn all_free_by(&self, ms: f64) -> bool {
        self.free_at.iter().all(|&Reverse(free)| f64::from_bits(free) <= ms)
    }
}

fn first_start(outages: &[Downtime]) -> f64 {
    outages.first().map_or(f64::INFINITY, |outage| outage.span.start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_unit_finishes_its_signature_and_returns_on_time() {
        let outages = [Downtime { span: 10.0..100.0, units: 1 }];
        let mut units = Units::new(2, &outages);
        let starts = [8.0, 9.0, 11.0, 11.0, 99.0, 99.0].map(|now| units.book(now, 5.0));
        assert_eq!(starts, [8.0, 9.0, 14.0, 19.0, 99.0, 100.0]);
    }
}
