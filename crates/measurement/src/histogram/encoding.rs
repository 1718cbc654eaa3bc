//! HdrHistogram's bucket layout and its uncompressed V2 encoding.
//!
//! The `hdrhistogram` crate writes the encoding. It is read here, in place, because the crate can
//! only decode into a whole array of buckets, about a hundred times the size.

use std::hint::select_unpredictable;

use super::Histogram;
use crate::error::{Error, require};

pub(super) const HEADER_BYTES: usize = 40;
const COOKIE: [u8; 4] = [0x1c, 0x84, 0x93, 0x13];
const DIGITS: u8 = 3;
/// At three digits each doubling of the value adds this many buckets.
const BUCKETS_PER_DOUBLING: u64 = 1024;
/// The longest variable-length number that is read: 56 bits.
const MAX_NUMBER_BYTES: usize = 8;

/// Refuses a header that is not V2's, or not in pqmesh's unit and precision.
pub(super) fn check_header(encoded: &[u8]) -> Result<(), Error> {
    require!(
        encoded.len() > HEADER_BYTES && encoded.starts_with(&COOKIE),
        "a histogram is not in HdrHistogram's uncompressed V2 encoding"
    );

    let payload_bytes = big_endian(&encoded[4..8]);
    require!(
        payload_bytes == (encoded.len() - HEADER_BYTES) as u64,
        "a histogram's length is not what its header says"
    );

    let index_offset = big_endian(&encoded[8..12]);
    let digits = big_endian(&encoded[12..16]);
    let lowest_value = big_endian(&encoded[16..24]);
    let scale = f64::from_bits(big_endian(&encoded[32..40]));
    require!(
        index_offset == 0 && digits == u64::from(DIGITS) && lowest_value == 1 && scale == 1.0,
        "a histogram is not in nanoseconds at three significant digits"
    );
    Ok(())
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The `hdrhistogram` crate's histogram with these pairs of bucket index and count.
pub(super) fn to_hdr(
    max_ns: u64,
    counts: impl Iterator<Item = (u64, u64)>,
) -> Option<hdrhistogram::Histogram<u64>> {
    let highest = middle_ns(index_of(max_ns)).max(2);
    let mut histogram = hdrhistogram::Histogram::new_with_max(highest, DIGITS).ok()?;

    for (index, count) in counts.filter(|(_, count)| *count > 0) {
        histogram.record_n(middle_ns(index), count).ok()?;
    }
    Some(histogram)
}

/// The index of the bucket that holds a duration.
pub(super) fn index_of(ns: u64) -> u64 {
    // Buckets are 1 ns wide up to 2,047 ns, and twice as wide after each doubling from there.
    let magnitude = (ns | (2 * BUCKETS_PER_DOUBLING - 1)).ilog2();
    let doublings = u64::from(magnitude - BUCKETS_PER_DOUBLING.ilog2());
    doublings * BUCKETS_PER_DOUBLING + (ns >> doublings)
}

/// The duration in the middle of a bucket.
pub(super) fn middle_ns(index: u64) -> u64 {
    let doublings = (index / BUCKETS_PER_DOUBLING).saturating_sub(1);
    let start = (index - doublings * BUCKETS_PER_DOUBLING) << doublings;
    let width = 1 << doublings;
    start + width / 2
}

/// Yields the index and the count of each bucket that is not empty.
///
/// V2 writes counts as zigzag LEB128 numbers, in which a negative one is a run of empty buckets.
pub(super) struct BucketReader<'a> {
    unread: &'a [u8],
    index: u64,
}

impl<'a> BucketReader<'a> {
    pub(super) fn new(encoded: &'a [u8]) -> Self {
        Self {
            unread: &encoded[HEADER_BYTES..],
            index: 0,
        }
    }

    /// Whether every byte was read. The reader stops early at a number that is cut short, and past
    /// [`Histogram::MAX_NS`].
    pub(super) fn is_at_end(&self) -> bool {
        self.unread.is_empty()
    }

    /// The index and the count of the next bucket, or the start of a run of empty ones with a count
    /// of zero. Which of the two comes next is a matter of chance, so this does not branch on it.
    #[inline(always)]
    pub(super) fn step(&mut self) -> Option<(u64, u64)> {
        let index = self.index;
        if index > index_of(Histogram::MAX_NS) {
            return None;
        }

        let zigzag = self.read_number()?;
        let magnitude = zigzag >> 1;
        let is_empty_run = zigzag & 1 == 1;
        let further_empty = select_unpredictable(is_empty_run, magnitude, 0);

        self.index += 1 + further_empty;
        Some((index, magnitude - further_empty))
    }

    #[inline(always)]
    fn read_number(&mut self) -> Option<u64> {
        let mut number = 0;
        for position in 0..MAX_NUMBER_BYTES {
            let byte = *self.unread.get(position)?;
            number |= u64::from(byte & 0x7f) << (7 * position);

            if byte < 0x80 {
                self.unread = &self.unread[position + 1..];
                return Some(number);
            }
        }
        None
    }
}

impl Iterator for BucketReader<'_> {
    type Item = (u64, u64);

    #[inline]
    fn next(&mut self) -> Option<(u64, u64)> {
        std::iter::from_fn(|| self.step()).find(|&(_, count)| count > 0)
    }
}
