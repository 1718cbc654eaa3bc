//! The sampled engine's one pool, and the busiest real one, through each hour of the busiest day.

use pqmesh_measurement::Algorithm;

use super::context::{StudyContext, StudyError};
use super::{Study, highest};
use crate::Configuration;
use crate::load::PoolLoad;
use crate::queueing::Mmc;
use crate::verdict::Ruling;

/// The result of the study `hourly`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hourly {
    /// The busiest day with each algorithm.
    pub days: Vec<Day>,
    /// The studied route's payments in each hour of each scenario.
    pub volumes: Vec<HourVolume>,
    pub(crate) route: String,
    /// The name of the busiest day's scenario.
    pub(crate) scenario: String,
    pub(crate) peak_hour: usize,
}

/// One algorithm through the busiest day.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Day {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// The sampled engine's one pool at each hour's rate.
    pub(crate) hours: [Mmc; 24],
    /// The route's busiest real pool.
    pub(crate) busiest: Option<PoolLoad>,
}

/// The payments of one hour in one scenario.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HourVolume {
    /// The scenario's name.
    pub scenario: String,
    /// From 0 to 23.
    pub hour: usize,
    /// How many are expected.
    pub payments: f64,
    pub(crate) share_of_day: f64,
}

impl Day {
    fn new(
        context: &StudyContext,
        configuration: &Configuration,
        ruling: &Ruling,
        scenario: usize,
    ) -> Result<Self, StudyError> {
        let mean = context.pool(configuration, scenario)?;
        let hours = context
            .model
            .hourly_shares(context.route_index)
            .map(|share| Mmc {
                per_second: mean.per_second * 24.0 * share,
                ..mean
            });

        Ok(Self {
            algorithm: configuration.algorithm.clone(),
            hours,
            busiest: ruling.busiest.clone(),
        })
    }

    /// The one pool's utilisation in each hour.
    pub fn utilisations(&self) -> [f64; 24] {
        self.hours.map(|pool| pool.utilisation())
    }

    pub(crate) fn saturated_hours(&self) -> usize {
        self.hours.iter().filter(|pool| pool.is_saturated()).count()
    }
}

impl Study for Hourly {
    const NAME: &str = "hourly";
    const TITLE: &str = "Hour by hour";
    const ABOUT: &str = "a pool through the busiest day, and its saturated hours";

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let scenario = context.busiest_scenario();
        let days = context
            .configurations
            .iter()
            .zip(&context.rulings)
            .map(|(configuration, ruling)| Day::new(context, configuration, ruling, scenario))
            .collect::<Result<_, _>>()?;

        // Backwards, so that the earliest of equal hours is the peak.
        let shares = context.model.hourly_shares(context.route_index);
        let (peak_hour, _) =
            highest((0..24).rev(), |&hour| Some(shares[hour])).expect("a day has hours");

        Ok(Self {
            days,
            volumes: volumes(context),
            route: context.route.name.clone(),
            scenario: context.model.scenarios[scenario].name.clone(),
            peak_hour,
        })
    }
}

fn volumes(context: &StudyContext) -> Vec<HourVolume> {
    let model = context.model;

    let mut volumes = Vec::new();
    for (index, scenario) in model.scenarios.iter().enumerate() {
        let per_day = model.per_day(context.route_index, index);
        for (hour, share_of_day) in model
            .hourly_shares(context.route_index)
            .into_iter()
            .enumerate()
        {
            volumes.push(HourVolume {
                scenario: scenario.name.clone(),
                hour,
                payments: share_of_day * per_day,
                share_of_day,
            });
        }
    }
    volumes
}
