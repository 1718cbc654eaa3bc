//! The event engine: every payment of a day, through every signing pool.
//!
//! Times are milliseconds from the first midnight. A day's draws depend on the seed alone, so
//! configurations and numbers of units are compared on the same payments.
//!
//! A run takes these steps:
//!
//! 1. `Traffic` holds what all configurations share, and `ServiceTimes` what one of them adds.
//! 2. A `BatchSource` draws a route's payments, a block at a time.
//! 3. The `Engine` moves them, in order of time, through the pools of a `QueueingNetwork`.
//! 4. A `Tally` counts what happens to them, and gives the outcomes.

mod arrivals;
mod batch;
mod batch_source;
mod days;
mod draw_ahead;
mod engine;
mod event_list;
mod latencies;
mod no_wait_schedule;
mod offered_day;
mod offered_load;
mod path;
mod pool;
mod queueing_network;
mod service_times;
mod slices;
mod staged_route;
mod tally;
mod traffic;

use std::sync::Arc;

use pqmesh_measurement::Error;
use pqmesh_profile::Profile;
use rayon::prelude::*;

use crate::load::PoolLoad;
use crate::model::Disruptions;
use crate::network::Messages;
use crate::{Configuration, Model, Progress, Selection, network};
pub(crate) use engine::{Engine, LateLimit, Probes, Stop, Trial};
pub(crate) use latencies::Latency;
pub(crate) use offered_day::OfferedDay;
use offered_load::OfferedLoad;
pub(crate) use service_times::{End, Machine, OperationTime, ServiceTimes};
pub(crate) use slices::Slices;
pub(crate) use tally::{PoolOutcome, RouteOutcome};
pub(crate) use traffic::{MAX_PAYMENTS_A_DAY, Traffic};

/// Each day in progress has a tally of a few megabytes.
const MAX_DAYS_AT_ONCE: usize = 16;

/// Which days the event engine simulates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The number of consecutive days, from 1 to [`Self::MAX_DAYS`].
    pub days: u32,
    /// The seed of every random draw. The same seed gives the same results.
    pub seed: u64,
    /// The scenario of every day, by its position in the model. With `None`, each day's scenario
    /// is drawn by share.
    pub scenario: Option<usize>,
    /// Whether the first scenario, which is the default, was asked for by name. Verdicts are about
    /// a scenario that was asked for, and otherwise about the busiest day.
    pub names_scenario: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            days: 1,
            seed: 42,
            scenario: Some(0),
            names_scenario: false,
        }
    }
}

impl Settings {
    /// The longest run: ten years.
    pub const MAX_DAYS: u32 = 3660;

    /// The scenario that was asked for, if any was.
    pub(crate) fn named_scenario(&self) -> Option<usize> {
        self.scenario
            .filter(|&scenario| scenario > 0 || self.names_scenario)
    }

    /// Checks the model and the settings, and prepares the traffic of these days.
    pub(crate) fn traffic<'a>(&self, model: &'a Model) -> Result<Traffic<'a>, Error> {
        model.check()?;
        if !(1..=Self::MAX_DAYS).contains(&self.days) {
            return Err(Error::Invalid(format!(
                "the event engine runs 1 to {} days",
                Self::MAX_DAYS
            )));
        }

        let calendar = network::calendar(model, self.scenario, self.days, self.seed);
        let traffic = Traffic::new(model, calendar, Disruptions::of(model), self.seed)?;
        traffic.check_size()?;
        Ok(traffic)
    }
}

/// The results of all configurations.
#[derive(Clone, Debug)]
pub(crate) struct EventOutcomes {
    /// The configurations that could be run. Their warnings include those about the platforms and
    /// algorithms that the model gives to single parties.
    pub(crate) selection: Selection,
    /// One for each configuration of `selection`.
    pub(crate) outcomes: Vec<Outcome>,
}

/// The results of one configuration.
#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub(crate) routes: Vec<RouteOutcome>,
    pub(crate) pools: Vec<PoolOutcome>,
    /// Each link's name and queue. One that was a plain delay has had no message.
    pub(crate) links: Vec<(String, PoolOutcome)>,
    pub(crate) messages: Arc<Messages>,
    /// The work offered to each pool on its worst day, in closed form.
    pub(crate) loads: Vec<PoolLoad>,
    /// By route: the number of days on which one of its pools or links is saturated.
    pub(crate) saturated_days: Vec<u32>,
    /// When the backlog outgrew its limit and ended the run.
    pub(crate) stopped_at_ms: Option<f64>,
}

/// Runs every configuration on rayon's threads, whose number does not change the result.
///
/// `profiles` holds those of the configurations and those that the model gives to single parties.
pub(crate) fn run(
    model: &Model,
    profiles: &[Profile],
    selection: &Selection,
    settings: &Settings,
    progress: &Progress,
) -> Result<EventOutcomes, Error> {
    let traffic = settings.traffic(model)?;
    let selection = ServiceTimes::feasible(model, profiles, selection)?;
    let configurations = &selection.configurations;
    progress.plan(traffic.expected_payments() as u64 * configurations.len() as u64);

    let runner = Runner {
        traffic: &traffic,
        profiles,
        configurations,
        progress,
    };
    let (saturated, stable) = rayon::join(|| runner.run_saturated(), || runner.run_stable());
    let outcomes = saturated?
        .into_iter()
        .zip(stable?)
        .filter_map(|(saturated, stable)| saturated.or(stable))
        .collect();

    Ok(EventOutcomes {
        selection,
        outcomes,
    })
}

/// Whether a configuration saturates any pool on any day.
#[derive(Clone, Copy, PartialEq)]
enum Regime {
    Stable,
    Saturated,
}

/// Shares the configurations among the threads.
struct Runner<'a> {
    traffic: &'a Traffic<'a>,
    profiles: &'a [Profile],
    configurations: &'a [Configuration],
    progress: &'a Progress,
}

impl Runner<'_> {
    /// Runs the saturated configurations one day at a time, because backlogs take memory.
    fn run_saturated(&self) -> Result<Vec<Option<Outcome>>, Error> {
        self.configurations
            .iter()
            .map(|configuration| self.run_if(Regime::Saturated, configuration, 1))
            .collect()
    }

    /// Runs the stable configurations in parallel. If they are too few to keep the threads busy,
    /// their days run in parallel too.
    fn run_stable(&self) -> Result<Vec<Option<Outcome>>, Error> {
        let threads = rayon::current_num_threads();
        let days_at_once = if self.configurations.len() >= 2 * threads {
            1
        } else {
            threads.min(MAX_DAYS_AT_ONCE)
        };

        self.configurations
            .par_iter()
            .map(|configuration| self.run_if(Regime::Stable, configuration, days_at_once))
            .collect()
    }

    /// Runs a configuration, or returns `None` if it is not in the `wanted` regime.
    fn run_if(
        &self,
        wanted: Regime,
        configuration: &Configuration,
        days_at_once: usize,
    ) -> Result<Option<Outcome>, Error> {
        let service_times = ServiceTimes::new(self.traffic.model, self.profiles, configuration)?;
        let offered = OfferedLoad::of(self.traffic, &service_times);
        let regime = if offered.saturated_days.iter().any(|&days| days > 0) {
            Regime::Saturated
        } else {
            Regime::Stable
        };
        if regime != wanted {
            return Ok(None);
        }

        let (tally, stopped_at_ms) =
            days::run(self.traffic, &service_times, days_at_once, self.progress)?;
        let messages = service_times.messages();
        let link_names = messages.circuits.iter().map(|circuit| circuit.name.clone());
        Ok(Some(Outcome {
            links: link_names.zip(tally.link_outcomes(self.traffic)).collect(),
            messages: Arc::clone(messages),
            routes: tally.route_outcomes(self.traffic),
            pools: tally.pool_outcomes(self.traffic, stopped_at_ms),
            loads: offered.worst_days,
            saturated_days: offered.saturated_days,
            stopped_at_ms,
        }))
    }
}
