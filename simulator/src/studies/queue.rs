//! The sampled engine's one pool in closed form: its wait with exponential, constant and measured
//! signing times, by load and by units.

use std::collections::BTreeSet;

use pqmesh_measurement::Algorithm;

use super::context::{StudyContext, StudyError};
use super::{Study, waits};
use crate::Model;
use crate::queueing::{Mmc, stable_units};
use crate::verdict::Verdict;

/// Multiples of the mean rate, for a model that lists no rates.
const RATE_FACTORS: [f64; 10] = [0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0];

/// The result of the study `queue`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Queue {
    /// Every algorithm at each of a range of rates.
    pub by_rate: Vec<OperatingPoint>,
    /// Every algorithm at the day's mean rate.
    pub(crate) at_mean_rate: Vec<OperatingPoint>,
    /// Every algorithm with each number of units, at the mean and the peak rate.
    pub(crate) by_units: Vec<OperatingPoint>,
    /// The rate in the peak hour of the busiest scenario.
    pub(crate) peak_per_second: f64,
    pub(crate) route: String,
}

/// The pool with one algorithm, one arrival rate and one number of units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OperatingPoint {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    pub(crate) pool: Mmc,
    /// The coefficient of variation of the time to sign.
    pub(crate) sign_cv: f64,
    /// The verdict on the route with every pool, at the model's own load and units.
    pub(crate) verdict: Verdict,
}

impl OperatingPoint {
    /// The signatures that are asked for each second.
    pub fn per_second(&self) -> f64 {
        self.pool.per_second
    }

    /// The offered load over the units. From 1 up, the pool is saturated.
    pub fn utilisation(&self) -> f64 {
        self.pool.utilisation()
    }

    /// The mean wait with the signing time's own spread (M/G/c); `None` if saturated.
    pub fn mgc_wait_ms(&self) -> Option<f64> {
        waits::mgc_ms(self.pool, self.sign_cv)
    }

    /// The mean wait if every signature took the same time (M/D/c); `None` if saturated.
    pub(crate) fn mdc_wait_ms(&self) -> Option<f64> {
        waits::mdc_ms(self.pool)
    }

    /// The fewest units that keep up.
    pub(crate) fn stable_units(&self) -> u64 {
        stable_units(self.pool.load())
    }

    fn at_rate(&self, per_second: f64) -> Self {
        let mut point = self.clone();
        point.pool.per_second = per_second;
        point
    }

    /// This point with each listed number of units, and with the fewest that keep up.
    fn with_each_size(&self, listed: &[u32]) -> Vec<Self> {
        let fewest = u32::try_from(self.stable_units()).ok();
        let mut sizes: BTreeSet<u32> = listed.iter().copied().collect();
        sizes.extend(fewest.filter(|&units| units <= Model::MAX_UNITS));

        let points = sizes.into_iter().map(|units| Self {
            pool: Mmc { units, ..self.pool },
            ..self.clone()
        });
        points.collect()
    }
}

impl Study for Queue {
    const NAME: &str = "queue";
    const TITLE: &str = "Signing queue";
    const ABOUT: &str =
        "utilisation and wait at one pool under three service laws, by load and by units";

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let mut at_mean_rate = Vec::new();
        for (configuration, ruling) in context.configurations.iter().zip(&context.rulings) {
            at_mean_rate.push(OperatingPoint {
                algorithm: configuration.algorithm.clone(),
                pool: context.pool(configuration, context.usual_scenario())?,
                sign_cv: configuration.sign_cv(),
                verdict: ruling.verdict,
            });
        }

        let peak_per_second = peak_per_second(context);
        let mut rates = context.parameters.queue_per_second.clone();
        if rates.is_empty() {
            rates.extend(RATE_FACTORS.map(|factor| factor * at_mean_rate[0].per_second()));
        }

        let sizes = &context.parameters.queue_units;
        let mut by_rate = Vec::new();
        let mut by_units = Vec::new();
        for point in &at_mean_rate {
            by_rate.extend(rates.iter().map(|&rate| point.at_rate(rate)));
            by_units.extend(point.with_each_size(sizes));
            by_units.extend(point.at_rate(peak_per_second).with_each_size(sizes));
        }

        Ok(Self {
            by_rate,
            at_mean_rate,
            by_units,
            peak_per_second,
            route: context.route.name.clone(),
        })
    }
}

fn peak_per_second(context: &StudyContext) -> f64 {
    let model = context.model;
    let mean = model.queue_per_second(context.route_index, context.busiest_scenario());
    let peak_share = model
        .hourly_shares(context.route_index)
        .into_iter()
        .fold(0.0, f64::max);
    mean * 24.0 * peak_share
}

impl Queue {
    pub(crate) fn peak_stable_units(&self, point: &OperatingPoint) -> u64 {
        point.at_rate(self.peak_per_second).stable_units()
    }
}
