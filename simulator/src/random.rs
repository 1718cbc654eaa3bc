//! Random numbers in blocks.
//!
//! Each number is a hash of its stream and its position. Any thread can therefore draw any block,
//! and every configuration gets the same draws (common random numbers).

mod inverse;
mod math;
mod vector;

pub(crate) use inverse::{InverseCdf, TablePositions};
pub(crate) use math::{exp, ln};
pub(crate) use vector::{LANES, replace_from, vectorised};

/// Draws are made this many at a time: few enough to stay in the first-level cache.
pub(crate) const BLOCK: usize = 1024;
/// The number of values that a 32-bit draw can take.
pub(crate) const DRAW_VALUES: f64 = 4_294_967_296.0;

/// One value for each draw of a block.
pub(crate) type Block<T = f32> = [T; BLOCK];

/// What a stream's numbers are for. A variant's position seeds its stream, so reordering the
/// variants changes every result.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Scenario,
    Arrival,
    Origin,
    Destination,
    Link,
    Jitter,
    /// The jitter with which a day starts.
    Midnight,
    Sign,
    Verify,
    Wait,
    Reconnect,
}

/// A sequence of 2³² independent numbers, which can be read in any order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream(u64);

/// The finaliser of Steele, Lea and Flood's SplitMix64.
fn mix64(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// Wellons's lowbias32: 32-bit multiplies, which every vector unit has.
#[inline(always)]
fn mix32(x: u32) -> u32 {
    let x = (x ^ (x >> 16)).wrapping_mul(0x7feb_352d);
    let x = (x ^ (x >> 15)).wrapping_mul(0x846c_a68b);
    x ^ (x >> 16)
}

/// Turns a draw into a uniform number above 0. It is below 1, or 1 by rounding.
#[inline(always)]
fn open_unit(bits: u32) -> f32 {
    ((bits >> 1) as i32 as f32 + 0.5) * (1.0 / 2_147_483_648.0)
}

impl Stream {
    pub(crate) fn new(seed: u64) -> Self {
        Self(mix64(seed))
    }

    /// An independent stream for each `branch`.
    pub(crate) fn fork(self, branch: usize) -> Self {
        const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;
        let offset = (branch as u64 + 1).wrapping_mul(GOLDEN_GAMMA);
        Self(mix64(self.0.wrapping_add(offset)))
    }

    /// An independent stream for each purpose.
    pub(crate) fn of(self, purpose: Purpose) -> Self {
        self.fork(purpose as usize)
    }

    /// The 32 random bits at that position.
    #[inline(always)]
    pub(crate) fn bits(self, position: u32) -> u32 {
        let low_key = self.0 as u32;
        let high_key = (self.0 >> 32) as u32;
        mix32(mix32(position.wrapping_add(low_key)) ^ high_key)
    }

    /// The draw at that position, as a uniform number strictly between 0 and 1.
    pub(crate) fn uniform(self, position: u32) -> f64 {
        (f64::from(self.bits(position)) + 0.5) / DRAW_VALUES
    }

    /// Fills in the random bits of the block with that number.
    pub(crate) fn fill_bits(self, block: u32, out: &mut Block<u32>) {
        fill_bits(self, first_position(block), out);
    }

    /// Fills in a block of standard normal draws.
    pub(crate) fn fill_normal(self, block: u32, out: &mut Block) {
        fill_normal(self, first_position(block), out);
    }

    /// Fills in a block of exponential draws with mean 1.
    pub(crate) fn fill_exponential(self, block: u32, out: &mut Block) {
        fill_exponential(self, first_position(block), out);
    }

    /// The successes among `count` Bernoulli trials: the index of each, and a stream of its own.
    ///
    /// It draws the geometric gaps between them, so its cost follows their number.
    pub(crate) fn successes(
        self,
        probability: f64,
        count: usize,
    ) -> impl Iterator<Item = (usize, Stream)> {
        let gap_scale = -1.0 / (-probability).ln_1p();
        let max_draws = if probability > 0.0 { u32::MAX } else { 0 };

        let mut next_trial = 0.0;
        (0..max_draws).map_while(move |draw| {
            let failures = (-self.uniform(draw).ln() * gap_scale).floor();
            let success = next_trial + failures;
            next_trial = success + 1.0;
            (success < count as f64).then(|| (success as usize, self.fork(success as usize)))
        })
    }
}

fn first_position(block: u32) -> u32 {
    block.wrapping_mul(BLOCK as u32)
}

vectorised! {
    fn fill_bits(stream: Stream, start: u32, out: &mut Block<u32>) {
        for (index, out) in out.iter_mut().enumerate() {
            *out = stream.bits(start.wrapping_add(index as u32));
        }
    }

    fn fill_exponential(stream: Stream, start: u32, out: &mut Block) {
        for (index, out) in out.iter_mut().enumerate() {
            let bits = stream.bits(start.wrapping_add(index as u32));
            *out = ln(open_unit(bits)).abs();
        }
    }

    /// Box and Muller's method, which reaches 6.6 standard deviations. In short loops the processor
    /// overlaps more iterations than in one long one.
    fn fill_normal(stream: Stream, start: u32, out: &mut Block) {
        let mut bits = [0; BLOCK];
        fill_bits(stream, start, &mut bits);
        let (radius_bits, angle_bits) = bits.split_at(BLOCK / 2);
        let (first, second) = out.split_at_mut(BLOCK / 2);

        for (radius, &bits) in first.iter_mut().zip(radius_bits) {
            *radius = (2.0 * ln(open_unit(bits)).abs()).sqrt();
        }
        for ((first, second), &bits) in first.iter_mut().zip(second).zip(angle_bits) {
            let (sin, cos) = math::sin_cos(bits);
            *second = *first * cos;
            *first *= sin;
        }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    fn normals(stream: Stream) -> Vec<f64> {
        let mut block = [0.0; BLOCK];
        let mut draws = Vec::new();
        for index in 0..2000 {
            stream.fill_normal(index, &mut block);
            draws.extend(block.map(f64::from));
        }
        draws
    }

    fn successes_in_a_million(probability: f64) -> usize {
        Stream::new(3).successes(probability, 1_000_000).count()
    }

    #[test]
    fn normal_draws_have_the_normal_share_beyond_each_score() {
        let draws = normals(Stream::new(1));

        for z in [-4.0, -2.0, -0.5, 0.0, 1.0, 3.0, 4.0] {
            let share = Normal::standard().cdf(z);
            let expected = draws.len() as f64 * share;
            let sd = (expected * (1.0 - share)).sqrt();
            let below = draws.iter().filter(|&&draw| draw < z).count() as f64;
            assert!((below - expected).abs() < 4.0 * sd, "{below} below {z}");
        }
    }

    #[test]
    fn neighbouring_streams_and_positions_are_uncorrelated() {
        let a = normals(Stream::new(1).fork(0));
        let b = normals(Stream::new(1).fork(1));

        for other in [&b[..], &a[1..], &a[BLOCK / 2..], &a[BLOCK..]] {
            let sum: f64 = a.iter().zip(other).map(|(x, y)| x * y).sum();
            assert!(sum.abs() < 4.0 * (a.len() as f64).sqrt(), "{sum}");
        }
    }

    #[test]
    fn successes_come_as_often_as_their_probability() {
        assert_eq!(successes_in_a_million(0.0), 0);
        assert_eq!(successes_in_a_million(1.0), 1_000_000);
        // The binomial's standard deviation is 458.
        assert!(successes_in_a_million(0.3).abs_diff(300_000) < 4 * 458);
    }
}
