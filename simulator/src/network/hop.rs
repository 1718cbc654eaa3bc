//! The time that payments take on one link of a route.

use pqmesh_measurement::Lognormal;

use super::conditions::{DayConditions, EndpointDraws};
use crate::discrete::DiscreteDistribution;
use crate::model::{DESTINATION_LEG, Jitter, Link, Model, Step};
use crate::random::{BLOCK, Block, InverseCdf, LANES, Purpose, exp, replace_from, vectorised};

/// A step of a route that is a link.
pub(super) enum Hop {
    /// Every payment takes so many milliseconds.
    Constant(f32),
    Random(RandomHop),
}

pub(super) struct RandomHop {
    /// Whether the destination chooses the delay; otherwise the origin does.
    by_destination: bool,
    /// In order of their start. A leg to or from the hub has one for each city, and a plain link
    /// has only one.
    delays: Vec<LinkDelay>,
}

/// The distribution of one link's delay, and the payments that take that link.
struct LinkDelay {
    /// The least endpoint draw that chooses it.
    start: u32,
    /// The mean of the logarithm of the milliseconds.
    mu: f32,
    /// The standard deviation of that logarithm.
    sigma: f32,
    /// 1 if it has jitter, else 0, so that vector code can multiply by it.
    jitter_weight: f32,
    /// Measured times, which replace the lognormal and the jitter.
    measured: Option<InverseCdf>,
}

impl Hop {
    /// The hop at a step; `None` if it signs or verifies. `city_starts` holds the least endpoint
    /// draw that chooses each city.
    pub(super) fn at(model: &Model, step: &Step, city_starts: &[(u32, &str)]) -> Option<Self> {
        match step {
            Step::Sign(_) | Step::Verify(_) => None,
            Step::Delay(link) => Some(Self::over(link)),
            Step::Link(name) => Some(match model.links.get(name) {
                Some(link) => Self::over(link),
                None => Self::Random(RandomHop {
                    by_destination: name == DESTINATION_LEG,
                    delays: city_starts
                        .iter()
                        .map(|&(start, city)| LinkDelay::new(start, &model.cities[city]))
                        .collect(),
                }),
            }),
        }
    }

    fn over(link: &Link) -> Self {
        if link.is_constant() {
            return Self::Constant(link.mean_ms as f32);
        }
        Self::Random(RandomHop {
            by_destination: false,
            delays: vec![LinkDelay::new(0, link)],
        })
    }
}

impl LinkDelay {
    fn new(start: u32, link: &Link) -> Self {
        // A mean of zero has no logarithm.
        let Lognormal { mu, sigma } = Lognormal::from_cv(link.mean_ms.max(1e-20), link.cv);
        let measured = link.measured.as_ref().map(|measured| {
            let round_trip = DiscreteDistribution::of(&measured.round_trip);
            InverseCdf::of(&round_trip.scaled(measured.scale))
        });

        Self {
            start,
            mu: mu as f32,
            sigma: sigma as f32,
            jitter_weight: f32::from(link.jitter),
            measured,
        }
    }
}

impl RandomHop {
    /// Draws the times of a block of payments, and adds them to `total`.
    pub(super) fn add_times(
        &self,
        step: usize,
        jitter: Jitter,
        conditions: &mut DayConditions,
        endpoints: &EndpointDraws,
        total: &mut Block,
    ) {
        let stream = conditions.stream.of(Purpose::Link).fork(step);
        let amplitude = conditions.jitter_amplitude;
        let draws = if self.by_destination {
            &endpoints.destination
        } else {
            &endpoints.origin
        };

        let mut jitter_series = [0.0; BLOCK];
        if amplitude > 0.0 && self.delays.iter().any(|delay| delay.jitter_weight > 0.0) {
            conditions.draw_jitter(jitter, step, endpoints.block, &mut jitter_series);
        }

        let mut times = [0.0; BLOCK];
        stream.fill_normal(endpoints.block, &mut times);
        normals_to_times(&self.delays, draws, &jitter_series, amplitude, &mut times);

        if self.delays.iter().any(|delay| delay.measured.is_some()) {
            let mut bits = [0; BLOCK];
            stream.fill_bits(endpoints.block, &mut bits);
            self.replace_with_measured(draws, &bits, &mut times);
        }

        add(&times, total);
    }

    /// Redraws, from `bits`, the time of each payment whose link was measured.
    fn replace_with_measured(&self, draws: &Block<u32>, bits: &Block<u32>, times: &mut Block) {
        for ((time, &draw), &bits) in times.iter_mut().zip(draws).zip(bits) {
            let chosen = self.delays.partition_point(|delay| delay.start <= draw) - 1;
            if let Some(table) = &self.delays[chosen].measured {
                *time = table.draw(bits);
            }
        }
    }
}

vectorised! {
    /// Turns the normal draws in `times` into lognormal times with jitter, each by the delay that
    /// its endpoint's draw chooses.
    fn normals_to_times(
        delays: &[LinkDelay],
        draws: &Block<u32>,
        jitter: &Block,
        amplitude: f32,
        times: &mut Block,
    ) {
        let [first, others @ ..] = delays else { return };
        let inputs = draws.as_chunks::<LANES>().0.iter().zip(jitter.as_chunks::<LANES>().0);

        for (times, (draws, jitter)) in times.as_chunks_mut::<LANES>().0.iter_mut().zip(inputs) {
            let mut mu = [first.mu; LANES];
            let mut sigma = [first.sigma; LANES];
            let mut weight = [first.jitter_weight; LANES];
            for delay in others {
                replace_from(delay.start, draws, delay.mu, &mut mu);
                replace_from(delay.start, draws, delay.sigma, &mut sigma);
                replace_from(delay.start, draws, delay.jitter_weight, &mut weight);
            }

            for i in 0..LANES {
                let factor = 1.0 + weight[i] * amplitude * jitter[i];
                let time = exp(mu[i] + sigma[i] * times[i]);
                times[i] = time * if factor > 0.0 { factor } else { 0.0 };
            }
        }
    }

    fn add(times: &Block, total: &mut Block) {
        for (total, time) in total.iter_mut().zip(times) {
            *total += time;
        }
    }
}
