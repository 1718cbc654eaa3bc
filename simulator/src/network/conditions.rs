//! The random state of one route on one day: its stream of draws, and the jitter on its links.

use crate::model::{Jitter, Model};
use crate::random::{BLOCK, Block, Purpose, Stream, vectorised};

/// The draws that choose the origin and the destination of each payment in a block.
pub(crate) struct EndpointDraws {
    /// The block's number within the day.
    pub(super) block: u32,
    pub(crate) origin: Block<u32>,
    pub(crate) destination: Block<u32>,
}

impl EndpointDraws {
    pub(crate) const EMPTY: Self = Self {
        block: 0,
        origin: [0; BLOCK],
        destination: [0; BLOCK],
    };
}

/// One day on one route.
pub(crate) struct DayConditions {
    /// The stream from which all of the day's draws are forked.
    pub(crate) stream: Stream,
    /// The model's amplitude of jitter, scaled for the day's scenario.
    pub(super) jitter_amplitude: f32,
    /// By step: the latest value of its jitter process.
    jitter_states: Vec<f32>,
}

impl DayConditions {
    /// `calendar` holds the scenario of each day.
    pub(crate) fn new(
        model: &Model,
        calendar: &[usize],
        route: usize,
        day: usize,
        seed: u64,
    ) -> Self {
        let stream = Stream::new(seed).of(Purpose::Link).fork(route).fork(day);
        let scenario = &model.scenarios[calendar[day]];

        let mut jitter_states = vec![0.0; model.routes[route].steps.len()];
        let continues_scenario = day > 0 && calendar[day - 1] == calendar[day];
        if scenario.jitter_carries_over && continues_scenario {
            // A day leaves the process in its stationary distribution. Drawing from that, instead
            // of taking the day before's last value, keeps the days independent.
            draw_stationary(
                model.jitter,
                stream.of(Purpose::Midnight),
                &mut jitter_states,
            );
        }

        Self {
            stream,
            jitter_amplitude: (model.jitter.amplitude * scenario.jitter_factor) as f32,
            jitter_states,
        }
    }

    /// Fills in `draws`, which is too large to return without a costly copy.
    pub(super) fn draw_endpoints(&self, block: u32, draws: &mut EndpointDraws) {
        draws.block = block;
        self.stream
            .of(Purpose::Origin)
            .fill_bits(block, &mut draws.origin);
        self.stream
            .of(Purpose::Destination)
            .fill_bits(block, &mut draws.destination);
    }

    /// Fills in the next block of a step's jitter process.
    pub(super) fn draw_jitter(&mut self, jitter: Jitter, step: usize, block: u32, out: &mut Block) {
        self.stream
            .of(Purpose::Jitter)
            .fork(step)
            .fill_normal(block, out);
        autoregress(jitter, &mut self.jitter_states[step], out);
    }
}

/// Draws each state from the stationary distribution of the jitter process.
fn draw_stationary(jitter: Jitter, stream: Stream, states: &mut [f32]) {
    let mut normals = [0.0; BLOCK];
    stream.fill_normal(0, &mut normals);

    let sd = (jitter.innovation / (1.0 - jitter.memory * jitter.memory).sqrt()) as f32;
    for (state, normal) in states.iter_mut().zip(normals) {
        *state = sd * normal;
    }
}

vectorised! {
    /// Turns normal draws into the AR(1) series `x' = memory x + innovation N`.
    ///
    /// With B the backshift operator, 1 / (1 − aB) = (1 + aB)(1 + a²B²)(1 + a⁴B⁴)… Each factor is
    /// one pass in which no element depends on another.
    fn autoregress(jitter: Jitter, state: &mut f32, series: &mut Block) {
        for x in series.iter_mut() {
            *x *= jitter.innovation as f32;
        }

        let mut weight = jitter.memory as f32;
        let mut lag = 1;
        series[0] += weight * *state;

        let mut terms = [0.0; BLOCK];
        while weight > 1e-7 && lag < BLOCK {
            for (term, x) in terms.iter_mut().zip(&*series) {
                *term = weight * x;
            }
            for (x, term) in series[lag..].iter_mut().zip(&terms) {
                *x += term;
            }
            weight *= weight;
            lag *= 2;
        }

        *state = series[BLOCK - 1];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_filter_is_the_plain_recurrence() {
        let mut normals = [0.0; BLOCK];
        Stream::new(5).fill_normal(0, &mut normals);

        for memory in [0.0, 0.3, 0.99] {
            let jitter = Jitter {
                memory,
                innovation: 0.7,
                amplitude: 0.15,
            };
            let mut series = normals;
            let mut state = 1.5;
            autoregress(jitter, &mut state, &mut series);

            let mut plain = 1.5;
            for (normal, x) in normals.into_iter().zip(series) {
                plain = memory * plain + 0.7 * f64::from(normal);
                assert!((f64::from(x) - plain).abs() < 1e-3);
            }
            assert_eq!(state, series[BLOCK - 1]);
        }
    }
}
