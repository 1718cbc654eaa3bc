//! The units of a first-come, first-served pool. Its whole state is when each unit is next free.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::device::DeviceSize;

/// A time during which some of a pool's units are out of service.
#[derive(Clone)]
pub(crate) struct Downtime {
    pub(crate) span: Range<f64>,
    pub(crate) units: u32,
}

pub(super) struct Units<'a> {
    /// When the unit at the front is free. At low load it takes nearly every signature, and the
    /// heap is not touched.
    front_ms: f64,
    /// When each other unit is free, as bits, which sort as the times do. Units that were never
    /// needed are left out.
    others: BinaryHeap<Reverse<u64>>,
    count: usize,
    /// The outages that have not begun, in order of their start.
    outages: &'a [Downtime],
    /// The start of the first of them; infinite if there is none.
    next_outage_ms: f64,
}

impl<'a> Units<'a> {
    pub(super) fn new(count: u32, outages: &'a [Downtime]) -> Self {
        Self {
            front_ms: 0.0,
            others: BinaryHeap::new(),
            count: count as usize,
            outages,
            next_outage_ms: first_start_ms(outages),
        }
    }

    /// Books the first free unit for a signature that is asked for `now`. Returns when it starts.
    #[inline(always)]
    pub(super) fn book(&mut self, now: f64, hold_ms: f64) -> f64 {
        let mut start = self.bring_earliest_to_front(now);
        if start >= self.next_outage_ms {
            start = self.begin_outages(now);
        }

        self.front_ms = start + hold_ms;
        start
    }

    /// Keeps the unit that was last booked for so much longer.
    pub(super) fn extend_last(&mut self, ms: f64) {
        self.front_ms += ms;
    }

    pub(super) fn all_free_by(&self, ms: f64) -> bool {
        let mut others_ms = self.others.iter().map(|free| f64::from_bits(free.0));
        self.front_ms <= ms && others_ms.all(|free_ms| free_ms <= ms)
    }

    /// Brings an idle unit to the front or, if there is none, the first to be free. Returns when it
    /// can start.
    #[inline(always)]
    fn bring_earliest_to_front(&mut self, now: f64) -> f64 {
        if self.front_ms <= now {
            return now;
        }

        let front = self.front_ms.to_bits();
        if let Some(mut earliest) = self.others.peek_mut().filter(|other| other.0 < front) {
            self.front_ms = f64::from_bits(earliest.0);
            earliest.0 = front;
        }

        let has_unused_unit = self.others.len() + 1 < self.count;
        if has_unused_unit && self.front_ms > now {
            self.others.push(Reverse(self.front_ms.to_bits()));
            self.front_ms = 0.0;
        }
        self.front_ms.max(now)
    }

    /// Begins the outages that start before a unit is free. A failing unit finishes the signature
    /// in hand, and takes no other until its outage ends. Returns when the front unit can start.
    #[cold]
    fn begin_outages(&mut self, now: f64) -> f64 {
        while let [outage, later @ ..] = self.outages
            && self.bring_earliest_to_front(now) >= outage.span.start
        {
            for _ in 0..self.count.min(outage.units as usize) {
                self.front_ms = self.bring_earliest_to_front(now).max(outage.span.end);
            }

            self.outages = later;
            self.next_outage_ms = first_start_ms(later);
        }

        self.bring_earliest_to_front(now)
    }
}

/// The devices of which a pool's units are the sessions. See [`crate::device`].
pub(super) struct Devices<'a> {
    /// A server for each device or part of one, which an operation holds for its spacing.
    servers: Units<'a>,
    units: u32,
    size: DeviceSize,
    /// The pool's outages, less those at the front that are over.
    outages: &'a [Downtime],
}

impl<'a> Devices<'a> {
    pub(super) fn new(units: u32, size: DeviceSize, outages: &'a [Downtime]) -> Self {
        Self {
            servers: Units::new(units.div_ceil(size.sessions), &[]),
            units,
            size,
            outages,
        }
    }

    /// Returns when an operation that has its session `now` can start.
    pub(super) fn book(&mut self, now: f64, spacing_ms: f64) -> f64 {
        while let [first, later @ ..] = self.outages
            && first.span.end <= now
        {
            self.outages = later;
        }
        let begun = self.outages.iter().take_while(|one| one.span.start <= now);
        let ongoing = begun.filter(|one| one.span.end > now);
        let units_up = ongoing.fold(self.units, |up, one| up.saturating_sub(one.units));

        // The servers slow down so that together they do what the devices in service do.
        let devices_up = self.size.devices(units_up.max(1).into());
        let slowdown = self.servers.count as f64 / devices_up;
        self.servers.book(now, spacing_ms * slowdown)
    }

    pub(super) fn all_free_by(&self, ms: f64) -> bool {
        self.servers.all_free_by(ms)
    }
}

fn first_start_ms(outages: &[Downtime]) -> f64 {
    outages
        .first()
        .map_or(f64::INFINITY, |outage| outage.span.start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_unit_finishes_its_signature_and_returns_on_time() {
        let outages = [Downtime {
            span: 10.0..100.0,
            units: 1,
        }];
        let mut units = Units::new(2, &outages);

        let starts = [8.0, 9.0, 11.0, 11.0, 99.0, 99.0].map(|now| units.book(now, 5.0));

        assert_eq!(starts, [8.0, 9.0, 14.0, 19.0, 99.0, 100.0]);
    }
}
