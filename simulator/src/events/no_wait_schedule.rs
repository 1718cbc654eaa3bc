//! When consecutive payments would reach their pools if none had to wait, in order of time.
//!
//! Most payments never wait. Sorting their visits in one go is much cheaper than passing each
//! through a heap, whose branches cannot be predicted. A payment that does wait leaves the schedule
//! for the engine's event list.

use std::ops::Range;

use super::batch::Batch;
use super::path::Path;
use crate::random::Block;

/// The most payments in one schedule: an offset fits a byte, and the visits stay in the first-level
/// cache.
pub(super) const MAX_SCHEDULED: usize = 256;

/// One payment reaching one pool.
#[derive(Clone, Copy, Default)]
pub(super) struct Visit {
    /// When it gets there.
    pub(super) ms: f64,
    pub(super) hold_ms: f32,
    pub(super) pool: u16,
    /// The payment's position among those that are scheduled.
    pub(super) offset: u8,
    pub(super) stage: u8,
}

#[derive(Default)]
pub(super) struct NoWaitSchedule {
    /// In order of time.
    pub(super) visits: Vec<Visit>,
    /// By offset: when the payment would finish.
    pub(super) finish_ms: Vec<f64>,
    /// The visits by stage, then by offset.
    unsorted: Vec<Visit>,
    /// The bucket of each unsorted visit.
    buckets: Vec<u16>,
    /// By bucket: where in `visits` its next visit goes.
    slots: Vec<u16>,
}

impl NoWaitSchedule {
    /// Replaces the schedule with one for those payments of a batch. `lead_ms` holds the time from
    /// each payment's arrival to its first pool.
    pub(super) fn plan(
        &mut self,
        path: &Path,
        batch: &Batch,
        lead_ms: &Block,
        payments: Range<usize>,
    ) {
        // Each payment's clock starts at its first pool, and moves on with each stage.
        let arrival_ms = &batch.arrival_ms[payments.clone()];
        let first_pool_ms = arrival_ms
            .iter()
            .zip(&lead_ms[payments.clone()])
            .map(|(arrival_ms, &lead_ms)| arrival_ms + f64::from(lead_ms));
        let clocks_ms = &mut self.finish_ms;
        clocks_ms.clear();
        clocks_ms.extend(first_pool_ms);

        self.unsorted.clear();
        for (index, (stage, times)) in path.stages.iter().zip(&batch.stages).enumerate() {
            let hold_ms = &times.hold_ms[payments.clone()];
            let onward_ms = &times.onward_ms[payments.clone()];
            let institutions = &batch.endpoints[stage.endpoint][payments.clone()];

            let columns = clocks_ms.iter().zip(hold_ms).zip(institutions).enumerate();
            let visits = columns.map(|(offset, ((&ms, &hold_ms), &institution))| Visit {
                ms,
                hold_ms,
                pool: stage.pools[usize::from(institution)],
                offset: offset as u8,
                stage: index as u8,
            });
            self.unsorted.extend(visits);

            for ((ms, &sign), &onward) in clocks_ms.iter_mut().zip(hold_ms).zip(onward_ms) {
                *ms = *ms + f64::from(sign) + f64::from(onward);
            }
        }

        // Both sorts are stable, so a payment's stages stay in order.
        self.counting_sort(arrival_ms[0]);
        insertion_sort(&mut self.visits);
    }

    /// Sorts the visits into equal spans of time, two for each visit, so that few share a bucket.
    fn counting_sort(&mut self, from_ms: f64) {
        let last_bucket = 2 * self.unsorted.len();
        let to_ms = self
            .finish_ms
            .iter()
            .fold(from_ms, |latest, &ms| if ms > latest { ms } else { latest });
        let buckets_per_ms = last_bucket as f64 / (to_ms - from_ms).max(1e-9);

        self.buckets.clear();
        self.buckets.extend(self.unsorted.iter().map(|visit| {
            let bucket = ((visit.ms - from_ms) * buckets_per_ms) as u32;
            bucket.min(last_bucket as u32) as u16
        }));

        // Count each bucket's visits, then turn the counts into starting positions.
        self.slots.clear();
        self.slots.resize(last_bucket + 1, 0);
        let slots = &mut self.slots[..];
        for &bucket in &self.buckets {
            slots[usize::from(bucket)] += 1;
        }
        let mut visits_before = 0;
        for slot in slots.iter_mut() {
            let count = *slot;
            *slot = visits_before;
            visits_before += count;
        }

        self.visits.resize(self.unsorted.len(), Visit::default());
        let visits = &mut self.visits[..];
        for (visit, &bucket) in self.unsorted.iter().zip(&self.buckets) {
            let slot = &mut slots[usize::from(bucket)];
            visits[usize::from(*slot)] = *visit;
            *slot += 1;
        }
    }
}

/// Sorts visits that are nearly in order.
fn insertion_sort(visits: &mut [Visit]) {
    for next in 1..visits.len() {
        let visit = visits[next];
        if visits[next - 1].ms > visit.ms {
            let mut gap = next;
            while gap > 0 && visits[gap - 1].ms > visit.ms {
                visits[gap] = visits[gap - 1];
                gap -= 1;
            }
            visits[gap] = visit;
        }
    }
}
