//! Building a histogram from durations, or from other histograms.

use hdrhistogram::serialization::{Serializer, V2Serializer};

use super::Histogram;
use super::encoding::{BucketReader, index_of, to_hdr};
use crate::moments::Moments;

/// Collects durations, or whole histograms, into one [`Histogram`].
#[derive(Clone, Debug)]
pub struct Recorder {
    /// Counts by bucket index, from the index `first` on.
    counts: Vec<u64>,
    first: u64,
    moments: Moments,
    min_ns: u64,
    max_ns: u64,
}

impl Default for Recorder {
    fn default() -> Self {
        Self {
            counts: Vec::new(),
            first: 0,
            moments: Moments::default(),
            min_ns: u64::MAX,
            max_ns: 0,
        }
    }
}

impl Recorder {
    /// Adds one duration, capped at [`Histogram::MAX_NS`].
    pub fn record(&mut self, ns: u64) {
        let ns = ns.min(Histogram::MAX_NS);
        self.cover(ns, ns);
        self.counts[(index_of(ns) - self.first) as usize] += 1;
        self.moments.add(ns as f64);
    }

    /// Adds every sample of `histogram`.
    pub fn add(&mut self, histogram: &Histogram) {
        self.cover(histogram.min_ns, histogram.max_ns);

        let mut reader = BucketReader::new(&histogram.encoded);
        while let Some((index, count)) = reader.step() {
            // Only empty buckets lie outside the range.
            if let Some(total) = self.counts.get_mut(index.wrapping_sub(self.first) as usize) {
                *total += count;
            }
        }
        self.moments.merge(&histogram.moments);
    }

    /// The histogram so far; `None` if nothing was recorded.
    pub fn finish(&self) -> Option<Histogram> {
        if self.counts.is_empty() {
            return None;
        }

        let counts = (self.first..).zip(self.counts.iter().copied());
        let buckets = to_hdr(self.max_ns, counts)?;
        let mut encoded = Vec::new();
        V2Serializer::new().serialize(&buckets, &mut encoded).ok()?;

        Some(Histogram {
            encoded,
            moments: self.moments,
            min_ns: self.min_ns,
            max_ns: self.max_ns,
        })
    }

    /// Widens the range, and `counts` with it, to hold these durations.
    fn cover(&mut self, min_ns: u64, max_ns: u64) {
        self.min_ns = self.min_ns.min(min_ns);
        self.max_ns = self.max_ns.max(max_ns);

        let first = index_of(self.min_ns);
        if first < self.first {
            let added = (self.first - first) as usize;
            self.counts.splice(..0, std::iter::repeat_n(0, added));
        }
        self.first = first;

        let last = index_of(self.max_ns);
        self.counts.resize((last - first + 1) as usize, 0);
    }
}
