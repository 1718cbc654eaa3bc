//! Whole latency histograms: HdrHistogram buckets of three significant digits, with exact moments
//! beside them.

mod encoding;
mod json;
mod recorder;

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use self::encoding::{BucketReader, index_of, middle_ns};
use self::json::Stored;
pub use self::recorder::Recorder;
use crate::error::{Error, require};
use crate::moments::Moments;

/// Measured durations in nanoseconds. Never empty.
///
/// The buckets stay in HdrHistogram's V2 encoding, about a kilobyte where the decoded array is a
/// hundred, and are read in place. That is what lets a table merge 100,000 results in a second.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Histogram {
    encoded: Vec<u8>,
    moments: Moments,
    min_ns: u64,
    max_ns: u64,
}

impl Histogram {
    /// The longest duration that a histogram holds: nearly five hours.
    pub const MAX_NS: u64 = (1 << 44) - 1;
    /// The most samples in one histogram that comes from outside.
    pub const MAX_COUNT: u64 = 1 << 40;

    /// Rebuilds a histogram from its stored parts, and refuses parts that contradict each other.
    pub fn from_parts(
        encoded: Vec<u8>,
        moments: Moments,
        min_ns: u64,
        max_ns: u64,
    ) -> Result<Self, Error> {
        encoding::check_header(&encoded)?;

        let histogram = Self {
            encoded,
            moments,
            min_ns,
            max_ns,
        };
        histogram.check_moments()?;
        histogram.check_buckets()?;
        Ok(histogram)
    }

    /// The histogram of these durations; `None` if there are none.
    pub fn of(durations_ns: impl IntoIterator<Item = u64>) -> Option<Self> {
        let mut recorder = Recorder::default();
        durations_ns.into_iter().for_each(|ns| recorder.record(ns));
        recorder.finish()
    }

    /// The buckets in HdrHistogram's uncompressed V2 encoding.
    pub fn encoded(&self) -> &[u8] {
        &self.encoded
    }

    /// The exact count, mean and spread, in nanoseconds.
    pub fn moments(&self) -> Moments {
        self.moments
    }

    /// The shortest duration, exactly.
    pub fn min_ns(&self) -> u64 {
        self.min_ns
    }

    /// The longest duration, exactly.
    pub fn max_ns(&self) -> u64 {
        self.max_ns
    }

    /// The middle in nanoseconds and the count of each bucket that is not empty, in rising order.
    pub fn buckets(&self) -> impl Iterator<Item = (u64, u64)> {
        BucketReader::new(&self.encoded)
            .map(|(index, count)| (middle_ns(index).clamp(self.min_ns, self.max_ns), count))
    }

    /// The buckets as a histogram of the `hdrhistogram` crate, for its writers. It is sized by the
    /// samples, never by the range that a sender's header claims.
    pub fn decoded(&self) -> Option<hdrhistogram::Histogram<u64>> {
        encoding::to_hdr(self.max_ns, BucketReader::new(&self.encoded))
    }

    /// The least duration that the share `q` of the samples do not exceed, to three digits.
    pub fn quantile_ns(&self, q: f64) -> f64 {
        let rank = (q * self.moments.count as f64 - 1e-9).ceil() as u64;
        if rank >= self.moments.count {
            return self.max_ns as f64;
        }

        let mut seen = 0;
        for (ns, count) in self.buckets() {
            seen += count;
            if seen >= rank {
                return ns as f64;
            }
        }
        self.max_ns as f64
    }

    /// Refuses a count, mean or spread that no samples within the range can have.
    fn check_moments(&self) -> Result<(), Error> {
        let moments = self.moments;
        require!(
            (1..=Self::MAX_COUNT).contains(&moments.count) && self.max_ns <= Self::MAX_NS,
            "a histogram is empty, or past the limits of {} samples and {} ns",
            Self::MAX_COUNT,
            Self::MAX_NS
        );

        let low = self.min_ns as f64;
        let high = self.max_ns as f64;
        let possible_means = low * (1.0 - 1e-9)..=high * (1.0 + 1e-9);
        let possible_squares = 0.0..=(high - low + 1.0).powi(2) * moments.count as f64;
        require!(
            possible_means.contains(&moments.mean) && possible_squares.contains(&moments.squares),
            "a histogram's mean or spread is not a number within its range"
        );
        Ok(())
    }

    /// Refuses buckets that cannot be read, or that disagree with the figures beside them.
    fn check_buckets(&self) -> Result<(), Error> {
        let mut reader = BucketReader::new(&self.encoded);
        let mut count = 0u64;
        let mut sum_ns = 0u128;
        let mut last = 0;
        while let Some((index, in_bucket)) = reader.step() {
            count = count.saturating_add(in_bucket);
            sum_ns += u128::from(middle_ns(index)) * u128::from(in_bucket);
            last = select_unpredictable(in_bucket > 0, index, last);
        }
        require!(
            reader.is_at_end(),
            "a histogram is cut short, or inflates past the limit of {} ns",
            Self::MAX_NS
        );

        let mean = self.moments.mean;
        let first = BucketReader::new(&self.encoded)
            .next()
            .map(|(index, _)| index);
        let same_range = first == Some(index_of(self.min_ns)) && last == index_of(self.max_ns);
        let same_mean = (sum_ns as f64 / count as f64 - mean).abs() <= mean / 500.0 + 1.0;
        require!(
            count == self.moments.count && same_range && same_mean,
            "a histogram's buckets contradict its count, range or mean"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use hdrhistogram::serialization::Deserializer;
    use rand::prelude::*;

    use super::*;

    fn samples(rng: &mut StdRng) -> Vec<u64> {
        let bits = rng.random_range(1..=44);
        (0..rng.random_range(1..300))
            .map(|_| rng.random_range(0..1 << bits) >> rng.random_range(0..8))
            .collect()
    }

    fn rebuilt(histogram: &Histogram, encoded: Vec<u8>) -> Result<Histogram, Error> {
        Histogram::from_parts(
            encoded,
            histogram.moments,
            histogram.min_ns,
            histogram.max_ns,
        )
    }

    #[test]
    fn buckets_are_those_of_the_hdrhistogram_crate() {
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..100 {
            let values = samples(&mut rng);
            let ours = Histogram::of(values.iter().copied()).unwrap();
            let mut theirs = hdrhistogram::Histogram::<u64>::new(3).unwrap();
            values.iter().for_each(|&ns| theirs.record(ns).unwrap());
            assert_eq!(
                Deserializer::new()
                    .deserialize::<u64, _>(&mut ours.encoded())
                    .unwrap(),
                theirs
            );
            assert!(theirs.equivalent(ours.quantile_ns(0.9) as u64, theirs.value_at_quantile(0.9)));
            assert_eq!(rebuilt(&ours, ours.encoded.clone()).unwrap(), ours);
        }
    }

    #[test]
    fn merging_equals_recording_everything_at_once() {
        let mut rng = StdRng::seed_from_u64(2);
        for _ in 0..50 {
            let parts = [samples(&mut rng), samples(&mut rng), samples(&mut rng)];
            let whole = Histogram::of(parts.concat()).unwrap();

            let mut recorder = Recorder::default();
            for part in parts {
                recorder.add(&Histogram::of(part).unwrap());
            }
            let merged = recorder.finish().unwrap();

            assert_eq!(merged.encoded, whole.encoded);
            assert_eq!(merged.min_ns, whole.min_ns);
            assert_eq!(merged.max_ns, whole.max_ns);
            let difference = (merged.moments.squares - whole.moments.squares).abs();
            assert!(difference <= whole.moments.squares * 1e-9);
        }
    }

    #[test]
    fn a_damaged_encoding_is_refused_or_keeps_its_count() {
        let mut rng = StdRng::seed_from_u64(3);
        for _ in 0..300 {
            let histogram = Histogram::of(samples(&mut rng)).unwrap();
            let mut encoded = histogram.encoded.clone();
            *encoded.choose_mut(&mut rng).unwrap() = rng.random();
            if let Ok(accepted) = rebuilt(&histogram, encoded) {
                assert_eq!(
                    accepted.buckets().map(|(_, count)| count).sum::<u64>(),
                    histogram.moments.count
                );
            }
        }
    }

    #[test]
    fn a_header_that_scales_its_values_is_refused_and_one_with_a_false_range_still_decodes() {
        let scaled = with_header_field(32, 1000f64.to_bits()).unwrap_err();
        assert!(scaled.to_string().contains("not in nanoseconds"));

        let false_range = with_header_field(24, 0).unwrap();
        assert_eq!(false_range.decoded().unwrap().len(), 2);
    }

    /// A histogram of two samples, with eight bytes of its header replaced.
    fn with_header_field(offset: usize, field: u64) -> Result<Histogram, Error> {
        let histogram = Histogram::of([5, 1 << 30]).unwrap();
        let mut encoded = histogram.encoded.clone();
        encoded[offset..offset + 8].copy_from_slice(&field.to_be_bytes());
        rebuilt(&histogram, encoded)
    }

    #[test]
    fn a_run_of_empty_buckets_cannot_inflate_past_the_limit() {
        let histogram = Histogram::of([5]).unwrap();
        let mut encoded = histogram.encoded[..encoding::HEADER_BYTES].to_vec();
        encoded.extend([0xff, 0xff, 0xff, 0xff, 0x7f, 0x02]);
        encoded[7] = 6;
        assert!(
            rebuilt(&histogram, encoded)
                .unwrap_err()
                .to_string()
                .contains("inflates")
        );
    }
}
