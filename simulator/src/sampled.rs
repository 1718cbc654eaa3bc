//! The sampled engine, which is the paper's method: a sample of each day's payments, and an M/M/c
//! wait at one pool.
//!
//! Every configuration sees the same draws, so its results do not depend on which others are run.

mod outcome;
mod sampler;
mod select;

use std::ops::Range;

use pqmesh_measurement::Error;
use rayon::prelude::*;

use crate::model::Sample;
use crate::{Configuration, Model, Progress, network};
use outcome::DaySummary;
pub(crate) use outcome::Outcome;
use sampler::{Sampler, Scratch};
use select::Selector;

/// The percentiles that are reported, as shares.
pub(crate) const QUANTILES: [f64; 3] = [0.50, 0.95, 0.99];

/// How many configurations share one pass over the days. More would cost memory and save little.
const CONFIGURATIONS_PER_PASS: usize = 32;
/// The fewest days that a thread takes. Its first day is its slowest, since the search for the
/// percentiles has nothing to start from.
const MIN_DAYS_PER_TASK: usize = 16;

/// Which days and routes the sampled engine simulates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The number of days, from 1 to [`Self::MAX_DAYS`].
    pub days: u32,
    /// The seed of every random draw. The same seed gives the same results.
    pub seed: u64,
    /// The scenario of every day, by its position in the model. With `None`, each day's scenario
    /// is drawn by share.
    pub scenario: Option<usize>,
    /// The only route to run, by its position in the model. With `None`, all are run.
    pub route: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            days: 1000,
            seed: 42,
            scenario: None,
            route: None,
        }
    }
}

impl Settings {
    /// The longest run.
    pub const MAX_DAYS: u32 = 100_000;

    /// The scenarios that its days can have.
    pub(crate) fn possible_scenarios(&self, model: &Model) -> Vec<usize> {
        match self.scenario {
            Some(only) => vec![only],
            None => (0..model.scenarios.len())
                .filter(|&scenario| model.scenarios[scenario].share > 0.0)
                .collect(),
        }
    }

    /// Checks the model and the settings, and returns the scenario of each day.
    fn calendar(&self, model: &Model) -> Result<Vec<usize>, Error> {
        model.check()?;
        if !(1..=Self::MAX_DAYS).contains(&self.days) {
            return Err(Error::Invalid(format!(
                "the sampled engine runs 1 to {} days",
                Self::MAX_DAYS
            )));
        }

        Ok(network::calendar(
            model,
            self.scenario,
            self.days,
            self.seed,
        ))
    }

    /// The routes that are run.
    pub(crate) fn routes(&self, model: &Model) -> Range<usize> {
        match self.route {
            Some(only) => only..only + 1,
            None => 0..model.routes.len(),
        }
    }

    /// How many payments are drawn on a route for one configuration.
    fn payments(&self, model: &Model, route: usize) -> u64 {
        match model.routes[route].sample {
            Sample::PerDay(count) => u64::from(count) * u64::from(self.days),
            Sample::InAll(count) => u64::from(count),
        }
    }
}

/// The results of all configurations.
#[derive(Clone, Debug)]
pub(crate) struct SampledOutcomes {
    /// The scenario of each day, by its position in the model.
    pub(crate) scenarios: Vec<usize>,
    /// By route, then by configuration.
    pub(crate) outcomes: Vec<Outcome>,
}

impl SampledOutcomes {
    /// `None` if that route or configuration was not run.
    pub(crate) fn outcome(&self, route: usize, configuration: usize) -> Option<&Outcome> {
        self.outcomes
            .iter()
            .find(|outcome| outcome.route == route && outcome.configuration == configuration)
    }
}

/// One sampled payment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Payment {
    pub(crate) latency_ms: f64,
    /// The institution that sent it, by its position in the model.
    pub(crate) origin: usize,
}

/// Runs every configuration on every route, on rayon's threads, whose number does not change the
/// result.
pub(crate) fn run(
    model: &Model,
    configurations: &[Configuration],
    settings: &Settings,
    progress: &Progress,
) -> Result<SampledOutcomes, Error> {
    let scenarios = settings.calendar(model)?;
    let routes = settings.routes(model);
    let payments_each: u64 = routes
        .clone()
        .map(|route| settings.payments(model, route))
        .sum();
    progress.plan(payments_each * configurations.len() as u64);

    let mut outcomes = Vec::new();
    for route in routes {
        let sample = model.routes[route].sample;
        let payments = settings.payments(model, route);

        for (pass, group) in configurations.chunks(CONFIGURATIONS_PER_PASS).enumerate() {
            let sampler = Sampler::new(model, group, route, &scenarios, settings.seed);
            let days = summarise_days(&sampler, progress)?;

            outcomes.par_extend((0..group.len()).into_par_iter().map(|index| {
                let configuration = pass * CONFIGURATIONS_PER_PASS + index;
                let own_days: Vec<_> = days.iter().map(|day| day[index].as_ref()).collect();
                Outcome::new(route, configuration, sample, payments, &own_days)
            }));
        }
    }

    Ok(SampledOutcomes {
        scenarios,
        outcomes,
    })
}

/// The very payments that [`run`] draws for a route on those days, by day. A saturated day is
/// `None`.
pub(crate) fn payments(
    model: &Model,
    configuration: &Configuration,
    route: usize,
    days: Range<usize>,
    settings: &Settings,
) -> Result<Vec<Option<Vec<Payment>>>, Error> {
    let scenarios = settings.calendar(model)?;
    let configurations = std::slice::from_ref(configuration);
    let sampler = Sampler::new(model, configurations, route, &scenarios, settings.seed);

    let days = days.start..days.end.min(scenarios.len());
    Ok(days
        .into_par_iter()
        .map_init(Scratch::default, |scratch, day| {
            payments_on(&sampler, day, scratch)
        })
        .collect())
}

/// Passes the latencies that [`run`] draws to `keep`, with the index of their configuration.
///
/// Returns what `keep` makes of them, by day and then by configuration. A saturated day is `None`.
pub(crate) fn scan<T: Send>(
    model: &Model,
    configurations: &[Configuration],
    route: usize,
    days: Range<usize>,
    settings: &Settings,
    keep: impl Fn(usize, &[f32]) -> T + Sync,
) -> Result<Vec<Vec<Option<T>>>, Error> {
    let scenarios = settings.calendar(model)?;
    let sampler = Sampler::new(model, configurations, route, &scenarios, settings.seed);

    let days = days.start..days.end.min(scenarios.len());
    Ok(days
        .into_par_iter()
        .map_init(Scratch::default, |scratch, day| {
            sampler.map_day(day, scratch, &keep)
        })
        .collect())
}

/// Samples every day. The summaries are by day, then by configuration; a saturated day is `None`.
fn summarise_days(
    sampler: &Sampler,
    progress: &Progress,
) -> Result<Vec<Vec<Option<DaySummary>>>, Error> {
    let configurations = sampler.configurations();
    (0..sampler.days())
        .into_par_iter()
        .with_min_len(MIN_DAYS_PER_TASK)
        .map_init(
            || {
                (
                    Scratch::default(),
                    vec![Selector::default(); configurations],
                )
            },
            |(scratch, selectors), day| {
                progress.advance((sampler.payments_on(day) * configurations) as u64)?;
                Ok(sampler.map_day(day, scratch, |index, latencies| {
                    DaySummary::new(sampler.route, latencies, &mut selectors[index])
                }))
            },
        )
        .collect()
}

/// One day's payments for the sampler's first configuration; `None` if it is saturated.
fn payments_on(sampler: &Sampler, day: usize, scratch: &mut Scratch) -> Option<Vec<Payment>> {
    sampler.draw_shared(day, scratch);
    let latencies = sampler.latencies(0, day, scratch)?;

    let payments = latencies
        .iter()
        .zip(sampler.origins(day))
        .map(|(&ms, origin)| Payment {
            latency_ms: f64::from(ms),
            origin,
        });
    Some(payments.collect())
}
