//! The signing units that each pool needs to meet the target.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use pqmesh_measurement::Error;
use pqmesh_profile::Profile;
use rayon::prelude::*;

use super::summary::ConfigurationSummary;
use super::warning::Warning;
use crate::capacity::{self, Conclusion, Obstacle};
use crate::configuration::{Configuration, Selection};
use crate::events::{Machine, ServiceTimes};
use crate::load::PoolLoad;
use crate::model::Model;
use crate::progress::Progress;
use crate::verdict::{Judge, PoolPayments};

/// Saturation that is further off than so many years is not given a year.
const MAX_YEARS: f64 = 1e6;

/// A finished capacity search, with what it was about.
#[derive(Clone, Debug)]
pub struct CapacitySearch {
    pub(crate) model: Model,
    /// The one that was asked for, if any was.
    pub(crate) scenario: Option<usize>,
    /// Without the two sentences, its `title` and each plan's `infeasible`.
    pub results: CapacityResults,
    /// About the inputs and the plans.
    pub warnings: Vec<Warning>,
}

/// The capacity search's results. The output of [`crate::tables::capacity`] carries them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CapacityResults {
    /// What was planned for, as a heading: the target, the model, the kind of day and the year.
    pub title: String,
    /// One for each profile and algorithm that could be run.
    pub plans: Vec<CapacityPlan>,
}

/// Every pool's units with one profile and algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CapacityPlan {
    /// The profile and the algorithm.
    pub subject: ConfigurationSummary,
    /// Every pool of the model.
    pub pools: Vec<PoolPlan>,
    /// Why no number of units is enough, if that is so. Then no pool has a sizing.
    pub infeasible: Option<String>,
    /// The same as a value. Only the module `released` uses the sentence.
    pub(crate) obstacle: Option<Obstacle>,
    /// The first year in which growth fills a link; `None` if that never happens.
    link_saturation_year: Option<i64>,
}

/// One pool of a plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PoolPlan {
    /// The pool's name.
    pub name: String,
    /// Whether it serves all of its party's routes, and is not kept by one route to itself.
    pub shared: bool,
    /// Signatures a second in its peak hour.
    pub peak_per_second: f64,
    /// `None` if no number of units is enough.
    pub sizing: Option<Sizing>,
}

/// The units that a pool needs, and how it fares with them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sizing {
    /// The units, with none to spare.
    pub units: u32,
    /// The payments through it on the simulated day.
    pub payments: u64,
    /// The share of those that met their deadline; `None` if there were none.
    pub within_sla: Option<f64>,
    /// In its busiest 60 minutes.
    pub utilisation: f64,
    /// The rate of payments that would fill it then; `None` if none comes.
    pub saturates_per_second: Option<f64>,
    /// The first year in which growth fills it; `None` if that never happens.
    pub saturation_year: Option<i64>,
    /// The machines that do the work of those units; `None` if the platform's cores are not known,
    /// or no payment comes.
    pub machines: Option<Machines>,
}

/// A number of whole machines of the profile's platform.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Machines {
    /// How many.
    pub count: u32,
    /// Whether that rests on throughput measured on all cores. If not, each core is taken to add as
    /// much as the first.
    pub is_measured: bool,
}

impl Machines {
    fn of(times: &ServiceTimes, pool: usize, load: &PoolLoad, per_day: &[f64]) -> Option<Self> {
        let mut unit_ms = 0.0;
        let mut parts = Vec::new();
        for job in times.jobs(pool) {
            let count = job.per_payment * per_day[job.route];
            unit_ms += count * times.mean_hold_ms(job);
            parts.extend(
                times
                    .operations(job)
                    .map(|time| time.machine().map(|one| one.times(count))),
            );
        }

        let machine = Machine::sum(parts.into_iter())?;
        // The small deduction keeps a whole number from being rounded up.
        let count = (f64::from(load.pool.units) * machine.ms / unit_ms - 1e-9).ceil();
        (unit_ms > 0.0).then_some(Self {
            count: count as u32,
            is_measured: machine.is_measured,
        })
    }
}

impl CapacitySearch {
    /// Searches for each configuration's units on a day of that scenario or, with `None`, on each
    /// route's busiest.
    pub fn run(
        model: &Model,
        profiles: &[Profile],
        selection: &Selection,
        scenario: Option<usize>,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let judge = Judge::new(model, scenario, seed, progress)?;
        let selection = ServiceTimes::feasible(model, profiles, selection)?;
        progress.plan(selection.configurations.len() as u64);

        let plans: Vec<_> = selection
            .configurations
            .par_iter()
            .with_max_len(1)
            .map(|configuration| CapacityPlan::search(&judge, profiles, configuration, progress))
            .collect::<Result<_, Error>>()?;

        let mut warnings = Warning::about_inputs(model, &selection);
        warnings.extend(plans.iter().flat_map(CapacityPlan::warnings));

        Ok(Self {
            model: model.clone(),
            scenario,
            results: CapacityResults {
                title: String::new(),
                plans,
            },
            warnings,
        })
    }
}

impl CapacityPlan {
    fn search(
        judge: &Judge,
        profiles: &[Profile],
        configuration: &Configuration,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let times = ServiceTimes::new(judge.model, profiles, configuration)?;
        let mut pools: Vec<_> = judge
            .worst_loads(&times)
            .iter()
            .map(PoolPlan::without_sizing)
            .collect();

        let mut obstacle = None;
        match capacity::search(judge, &times)? {
            Conclusion::Found(units) => {
                for (pool, sizing) in pools.iter_mut().zip(sizings(judge, &times, &units)?) {
                    pool.sizing = Some(sizing);
                }
            }
            Conclusion::Impossible(reason) => obstacle = Some(reason),
        }

        let link = judge.busiest_link(&times).filter(|_| obstacle.is_none());

        progress.advance(1)?;
        Ok(Self {
            subject: ConfigurationSummary::of(configuration),
            pools,
            infeasible: None,
            obstacle,
            link_saturation_year: link
                .and_then(|link| saturation_year(judge.model, link.utilisation)),
        })
    }

    fn warnings(&self) -> Vec<Warning> {
        let profile = self.subject.profile.clone();
        let mut warnings = Vec::new();
        if let Some(obstacle) = &self.obstacle {
            warnings.push(Warning::NoCapacity {
                profile: profile.clone(),
                algorithm: self.subject.algorithm.clone(),
                obstacle: obstacle.clone(),
            });
        }

        let mut machines = self.pools.iter().filter_map(PoolPlan::machines);
        if machines.any(|machines| !machines.is_measured) {
            warnings.push(Warning::LinearScaling { profile });
        }
        warnings
    }

    /// The machines of all pools that have payments; `None` if those of any are unknown.
    pub(crate) fn machines(&self) -> Option<u32> {
        let in_use = self.pools.iter().filter(|pool| pool.peak_per_second > 0.0);
        in_use.map(|pool| Some(pool.machines()?.count)).sum()
    }

    /// The units of all pools; `None` if no number is enough.
    pub(crate) fn units(&self) -> Option<u32> {
        self.pools.iter().map(PoolPlan::units).sum()
    }

    /// The same, with one spare unit in each pool.
    pub(crate) fn units_with_spare(&self) -> Option<u32> {
        self.pools.iter().map(PoolPlan::units_with_spare).sum()
    }

    /// The name and the units of the first pool that needs the most.
    pub(crate) fn largest_pool(&self) -> Option<(&str, u32)> {
        self.pools
            .iter()
            .rev()
            .filter_map(|pool| Some((pool.name.as_str(), pool.units()?)))
            .max_by_key(|&(_, units)| units)
    }

    /// The first year in which growth fills any pool or link.
    pub(crate) fn saturation_year(&self) -> Option<i64> {
        self.pools
            .iter()
            .filter_map(|pool| pool.sizing?.saturation_year)
            .chain(self.link_saturation_year)
            .min()
    }
}

/// By pool: how it fares with those units on the day that loads it most.
fn sizings(judge: &Judge, times: &ServiceTimes, units: &[u32]) -> Result<Vec<Sizing>, Error> {
    // By day and by the first of a set of coupled routes.
    let mut simulated = BTreeMap::new();

    let mut sizings = Vec::new();
    for (pool, &count) in units.iter().enumerate() {
        let (day, load) = judge.worst_day(pool, count, times);
        let mut payments = PoolPayments { all: 0, late: 0 };
        if let Some(&route) = load.routes.first() {
            let first_route = judge.layout().coupled_routes(route)[0];
            let by_pool = match simulated.entry((day, first_route)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(judge.pool_payments(day, route, times, units)?),
            };
            payments = by_pool[pool];
        }

        let machines = Machines::of(times, pool, &load, judge.payments(day));
        sizings.push(Sizing::of(judge.model, &load, payments, machines));
    }
    Ok(sizings)
}

impl PoolPlan {
    fn without_sizing(load: &PoolLoad) -> Self {
        Self {
            name: load.pool.name.clone(),
            shared: load.pool.route.is_none(),
            peak_per_second: load.peak.per_second,
            sizing: None,
        }
    }

    pub(crate) fn machines(&self) -> Option<Machines> {
        self.sizing?.machines
    }

    /// The units that it needs; `None` if no number is enough.
    pub fn units(&self) -> Option<u32> {
        Some(self.sizing?.units)
    }

    /// One more, so that any one unit may fail.
    pub(crate) fn units_with_spare(&self) -> Option<u32> {
        Some(self.units()? + 1)
    }
}

impl Sizing {
    fn of(
        model: &Model,
        load: &PoolLoad,
        payments: PoolPayments,
        machines: Option<Machines>,
    ) -> Self {
        let PoolPayments { all, late } = payments;
        let utilisation = load.peak_utilisation();
        Self {
            units: load.pool.units,
            payments: all,
            within_sla: (all > 0).then(|| 1.0 - late as f64 / all as f64),
            utilisation,
            saturates_per_second: load.peak.full_per_second(),
            machines,
            saturation_year: saturation_year(model, utilisation),
        }
    }
}

/// The first year in which compound growth takes a utilisation to 1.
fn saturation_year(model: &Model, utilisation: f64) -> Option<i64> {
    let years = if utilisation >= 1.0 {
        0.0
    } else {
        (-utilisation.ln() / model.growth_per_year.ln_1p()).ceil()
    };
    (years < MAX_YEARS).then(|| i64::from(model.year()) + years as i64)
}
