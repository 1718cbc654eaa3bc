//! Inverse-CDF tables that keep their tails.
//!
//! A draw's lowest bit picks the lower or the upper half of the distribution, and its other bits
//! give the distance from that end. The distance is turned into a float, whose exponent and leading
//! bits pick a cell. Cells thus halve with each halving of the tail, down to one draw in 2³².

use super::{BLOCK, Block, DRAW_VALUES, Stream, vectorised};
use crate::discrete::{DiscreteDistribution, Point};

/// The bits of the mantissa that pick a cell: 128 cells for each halving.
const CELL_BITS: u32 = 7;
/// The other bits of the mantissa, which place a draw within its cell.
const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1 - CELL_BITS;
const CELLS_PER_HALF: usize = 32 << CELL_BITS;
const CELLS: usize = 2 * CELLS_PER_HALF;
/// The least distance, at which the first cell starts.
const ONE_BITS: u32 = 1.0_f32.to_bits();

/// A part of a distribution within which values are interpolated.
#[derive(Debug)]
struct Cell {
    /// The value at the edge that is nearer the tail.
    outer: f32,
    /// From there to the value at the other edge.
    step: f32,
}

/// A distribution that is ready to draw from.
pub(crate) struct InverseCdf {
    /// The lower half, then the upper, each from its tail inwards.
    cells: Box<[Cell; CELLS]>,
}

/// Where a block of draws falls in any table. Working that out once serves many tables.
pub(crate) struct TablePositions {
    cells: Block<u32>,
    /// How far into its cell each draw falls, from 0 to 1.
    fractions: Block,
}

impl TablePositions {
    pub(crate) const EMPTY: Self = Self {
        cells: [0; BLOCK],
        fractions: [0.0; BLOCK],
    };

    /// Fills in those of a block. They are too large to return without a costly copy.
    pub(crate) fn draw(&mut self, stream: Stream, block: u32) {
        stream.fill_bits(block, &mut self.cells);
        locate_all(self);
    }
}

vectorised! {
    /// Replaces the random bits in `positions.cells` with their cells and fractions.
    fn locate_all(positions: &mut TablePositions) {
        for (cell, fraction) in positions.cells.iter_mut().zip(&mut positions.fractions) {
            (*cell, *fraction) = locate(*cell);
        }
    }
}

/// The cell in which a draw falls, and how far into it.
#[inline(always)]
fn locate(bits: u32) -> (u32, f32) {
    let half_start = (bits & 1).wrapping_mul(CELLS_PER_HALF as u32);
    // Going through `i32` gives a conversion that every vector unit has.
    let distance = ((bits >> 1) | 1) as i32 as f32;
    let offset = distance.to_bits().wrapping_sub(ONE_BITS);

    let cell = (offset >> FRACTION_BITS) | half_start;
    let within_cell = offset & ((1 << FRACTION_BITS) - 1);
    let fraction = within_cell as i32 as f32 * (1.0 / (1 << FRACTION_BITS) as f32);
    (cell, fraction)
}

#[inline(always)]
fn interpolate(cells: &[Cell; CELLS], cell: u32, fraction: f32) -> f32 {
    // The remainder spares a bounds check.
    let Cell { outer, step } = cells[cell as usize % CELLS];
    outer + step * fraction
}

impl InverseCdf {
    pub(crate) fn of(distribution: &DiscreteDistribution) -> Self {
        let mut cells = Vec::with_capacity(CELLS);
        push_half(distribution.points().iter(), &mut cells);
        push_half(distribution.points().iter().rev(), &mut cells);

        let cells = cells
            .into_boxed_slice()
            .try_into()
            .expect("both halves are full");
        Self { cells }
    }

    /// The value for one draw of random bits.
    pub(crate) fn draw(&self, bits: u32) -> f32 {
        let (cell, fraction) = locate(bits);
        interpolate(&self.cells, cell, fraction)
    }

    /// The value for one draw of a block.
    #[inline(always)]
    pub(crate) fn at(&self, positions: &TablePositions, index: usize) -> f32 {
        interpolate(
            &self.cells,
            positions.cells[index],
            positions.fractions[index],
        )
    }

    /// The values for all draws of a block.
    #[inline(always)]
    pub(crate) fn draws(&self, positions: &TablePositions) -> impl Iterator<Item = f32> {
        let cells = &*self.cells;
        positions
            .cells
            .iter()
            .zip(&positions.fractions)
            .map(move |(&cell, &fraction)| interpolate(cells, cell, fraction))
    }

    /// Adds a draw, multiplied by `factor`, to each of up to a block of values.
    pub(crate) fn add_to(&self, positions: &TablePositions, factor: f32, values: &mut [f32]) {
        values
            .iter_mut()
            .zip(self.draws(positions))
            .for_each(|(value, draw)| *value += factor * draw);
    }
}

/// Appends the cells of one half of a distribution, given its points from that end inwards.
fn push_half<'a>(mut points: impl Iterator<Item = &'a Point>, cells: &mut Vec<Cell>) {
    let mut mass_passed = 0.0;
    let mut edge_ms = 0.0;
    let mut previous_edge_ms = None;

    for edge in 0..=CELLS_PER_HALF {
        let tail_mass = mass_outside(edge);
        while mass_passed < tail_mass
            && let Some(point) = points.next()
        {
            mass_passed += point.mass;
            edge_ms = point.ms as f32;
        }

        if let Some(outer) = previous_edge_ms {
            let step = edge_ms - outer;
            cells.push(Cell { outer, step });
        }
        previous_edge_ms = Some(edge_ms);
    }
}

/// The probability between the end of a distribution and the outer edge of that cell.
fn mass_outside(cell: usize) -> f64 {
    let distance = f32::from_bits(ONE_BITS + ((cell as u32) << FRACTION_BITS));
    (f64::from(distance) / DRAW_VALUES).min(0.5)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use pqmesh_measurement::{Distribution, Histogram, Lognormal};
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The value that the table gives to the draw with that share above it.
    fn upper_quantile(table: &InverseCdf, tail: f64) -> f64 {
        let distance = (tail * DRAW_VALUES) as u32;
        f64::from(table.draw(distance << 1 | 1))
    }

    fn draw_lognormal(rng: &mut StdRng, mean: f64, cv: f64) -> f64 {
        let Lognormal { mu, sigma } = Lognormal::from_cv(mean, cv);
        let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
        let angle = TAU * rng.random::<f64>();
        (mu + sigma * radius * angle.cos()).exp()
    }

    fn count_above(values: &[f64], bound: f64) -> f64 {
        values.iter().filter(|&&value| value > bound).count() as f64
    }

    /// Compares the table of four signatures and four verifications with three million sums of
    /// eight direct draws.
    fn assert_sum_matches(sign: &Distribution, mut draw_sign: impl FnMut(&mut StdRng) -> f64) {
        let verify = DiscreteDistribution::of(&Distribution::lognormal(102e3, 0.1));
        let table = InverseCdf::of(&DiscreteDistribution::of(sign).plus(&verify).times(4));

        let mut rng = StdRng::seed_from_u64(7);
        let mut sums = vec![0.0; 3_000_000];
        for sum in &mut sums {
            for _ in 0..4 {
                *sum += draw_sign(&mut rng) + draw_lognormal(&mut rng, 0.102, 0.1);
            }
        }

        for tail in [0.49, 0.05, 0.01, 1e-3, 1e-4] {
            let value = upper_quantile(&table, tail);
            let expected = tail * sums.len() as f64;
            let margin = 3.5 * expected.sqrt();
            assert!(
                count_above(&sums, value * 1.003) < expected + margin
                    && count_above(&sums, value * 0.997) > expected - margin,
                "{} sums are above {value} ms, not {expected}",
                count_above(&sums, value)
            );
        }
    }

    #[test]
    fn a_lognormal_keeps_its_quantiles_to_one_in_a_hundred_million() {
        let lognormal = DiscreteDistribution::of(&Distribution::lognormal(281e3, 0.6));
        let table = InverseCdf::of(&lognormal);

        for tail in [0.49, 0.05, 1e-2, 1e-4, 1e-6, 1e-8] {
            let exact = Lognormal::from_cv(0.281, 0.6).quantile(1.0 - tail);
            let error = upper_quantile(&table, tail) / exact - 1.0;
            assert!(error.abs() < 0.005, "{tail}");
        }
    }

    #[test]
    fn a_convolved_table_matches_direct_sampling_to_p99_99() {
        let sign = Distribution::lognormal(281e3, 0.6);
        assert_sum_matches(&sign, |rng| draw_lognormal(rng, 0.281, 0.6));
    }

    #[test]
    fn rare_stalls_in_a_measured_histogram_reach_p99_99() {
        let mut rng = StdRng::seed_from_u64(1);
        let mut times: Vec<u64> = (0..30_000)
            .map(|_| rng.random_range(28_000..34_000))
            .collect();
        times.extend([900_000, 2_000_000, 4_100_000, 12_000_000, 55_000_000]);
        let measured = Distribution::Histogram(Histogram::of(times.clone()).unwrap());

        assert_sum_matches(&measured, |rng| {
            times[rng.random_range(0..times.len())] as f64 / 1e6
        });
    }
}
