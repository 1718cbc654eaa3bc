//! What shapes a day: its peaks, its scenario, and its outages and bursts.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::str::FromStr;

use pqmesh_measurement::Error;
use serde::Deserialize;

use super::Model;
use super::clock::{TimeOfDay, span_ms};

/// One Gaussian of the curve of arrivals over the day. It wraps around midnight.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Peak {
    /// Its share of the day's payments. The weights add up to 1.
    pub weight: f64,
    /// Its centre, in hours after midnight.
    pub mean_h: f64,
    /// Its standard deviation, in hours.
    pub sd_h: f64,
}

/// A kind of day.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// What results and `--scenario` call it.
    pub name: String,
    /// The share of days that are of this kind. The shares add up to 1.
    pub share: f64,
    /// By route, the payments on such a day of the base year, where that is not the usual volume.
    #[serde(default)]
    pub per_day: BTreeMap<String, f64>,
    /// How many times stronger than usual the jitter is.
    #[serde(default = "one")]
    pub jitter_factor: f64,
    /// Whether jitter goes on, instead of starting from zero, when the day before was of this kind
    /// too.
    #[serde(default)]
    pub jitter_carries_over: bool,
}

/// Units that are out of service for a time. As text it is `POOL[=UNITS]@FROM-TO`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Outage {
    /// The name of the pool that loses them.
    pub pool: String,
    /// How many it loses.
    #[serde(default = "one")]
    pub units: u32,
    /// When it starts.
    pub from: TimeOfDay,
    /// When it ends: on the next day if that is before `from`.
    pub to: TimeOfDay,
    /// The day of the run on which it starts, counted from 1; every day if absent.
    pub day: Option<u32>,
}

/// A time during which payments arrive faster. As text it is `[ROUTE=]FACTOR@FROM-TO`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Burst {
    /// The name of the route; every route if absent.
    pub route: Option<String>,
    /// What the arrival rate is multiplied by.
    pub factor: f64,
    /// When it starts.
    pub from: TimeOfDay,
    /// When it ends: on the next day if that is before `from`.
    pub to: TimeOfDay,
    /// The day of the run on which it starts, counted from 1; every day if absent.
    pub day: Option<u32>,
}

/// The outages and bursts of a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Disruptions {
    pub(crate) outages: Vec<Outage>,
    pub(crate) bursts: Vec<Burst>,
}

impl Disruptions {
    pub(crate) fn of(model: &Model) -> Self {
        Self {
            outages: model.outages.clone(),
            bursts: model.bursts.clone(),
        }
    }

    /// Each different day that they make, for a run of one day: the usual one, and then each day
    /// that has some of its own.
    pub(crate) fn single_days(&self) -> Vec<Self> {
        let outage_days = self.outages.iter().map(|outage| outage.day);
        let burst_days = self.bursts.iter().map(|burst| burst.day);
        let days: BTreeSet<_> = outage_days.chain(burst_days).chain([None]).collect();
        days.into_iter().map(|day| self.single_day(day)).collect()
    }

    /// Those of every day and of that one, all as recurring daily.
    fn single_day(&self, day: Option<u32>) -> Self {
        let mut single = self.clone();
        single
            .outages
            .retain(|one| one.day.is_none() || one.day == day);
        single
            .bursts
            .retain(|one| one.day.is_none() || one.day == day);

        single.outages.iter_mut().for_each(|one| one.day = None);
        single.bursts.iter_mut().for_each(|one| one.day = None);
        single
    }
}

fn one<T: From<u8>>() -> T {
    T::from(1)
}

impl Outage {
    /// Its span in milliseconds from the start of the run, if it starts on `day` (counted from 0).
    pub(crate) fn starting_on(&self, day: u32) -> Option<Range<f64>> {
        starts_on(self.day, day).then(|| span_ms(day, self.from, self.to))
    }
}

impl Burst {
    /// Its span in milliseconds from the start of the run, if it starts on `day` (counted from 0).
    pub(crate) fn starting_on(&self, day: u32) -> Option<Range<f64>> {
        starts_on(self.day, day).then(|| span_ms(day, self.from, self.to))
    }
}

/// Model files count days from 1, and the engines from 0.
fn starts_on(day_in_file: Option<u32>, day_index: u32) -> bool {
    day_in_file.is_none_or(|day| day == day_index + 1)
}

impl FromStr for Outage {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let example = "hub@10:00-10:30, or hub=2@10:00-10:30 for two units";
        let (subject, from, to) = parse_period(text, example)?;

        let (pool, units) = subject.rsplit_once('=').unwrap_or((subject, "1"));
        let Ok(units) = units.parse() else {
            return Err(Error::Invalid(format!("{units:?} is no number of units")));
        };
        Ok(Self {
            pool: pool.to_owned(),
            units,
            from,
            to,
            day: None,
        })
    }
}

impl FromStr for Burst {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let example = "3@12:00-12:05, or ROUTE=3@12:00-12:05 for one route";
        let (subject, from, to) = parse_period(text, example)?;

        let (route, factor) = match subject.rsplit_once('=') {
            Some((route, factor)) => (Some(route.to_owned()), factor),
            None => (None, subject),
        };
        let Ok(factor) = factor.parse() else {
            return Err(Error::Invalid(format!("{factor:?} is no factor")));
        };
        Ok(Self {
            route,
            factor,
            from,
            to,
            day: None,
        })
    }
}

/// Parses `SUBJECT@FROM-TO`. An error shows the `example`.
fn parse_period<'a>(
    text: &'a str,
    example: &str,
) -> Result<(&'a str, TimeOfDay, TimeOfDay), Error> {
    if let Some((subject, period)) = text.rsplit_once('@')
        && let Some((from, to)) = period.split_once('-')
    {
        return Ok((subject.trim(), from.parse()?, to.parse()?));
    }
    Err(Error::Invalid(format!("write it like {example}")))
}
