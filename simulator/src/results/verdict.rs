//! Whether each algorithm will do on each route, and what is to blame if not.

use pqmesh_measurement::{Algorithm, Error};
use pqmesh_profile::Profile;
use rayon::prelude::*;

use super::comparison::pairings;
use super::demand::{Demand, PoolDemand};
use super::summary::ConfigurationSummary;
use super::warning::Warning;
use crate::configuration::{Configuration, Selection, mean_ms};
use crate::events::{Latency, ServiceTimes};
use crate::load::LinkLoad;
use crate::model::{Disruptions, Model, position};
use crate::progress::Progress;
use crate::verdict::{Budget, Judge, Ruling, UnitsNeeded, Verdict};

/// Which day verdicts are about, and what is worked out beside them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct VerdictSettings {
    /// A scenario, by its position in the model. With `None`, each route's busiest.
    pub scenario: Option<usize>,
    /// The seed of the draws, where a case is close enough to be simulated.
    pub seed: u64,
    /// Whether to search for each [`RouteVerdict::budget`].
    pub budgets: bool,
}

impl Default for VerdictSettings {
    fn default() -> Self {
        Self {
            scenario: None,
            seed: 42,
            budgets: false,
        }
    }
}

/// What is to blame for a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The algorithm's times.
    Algorithm,
    /// The outages: the baseline algorithm fails too, and both pass without them.
    Outage,
    /// The bursts, in the same way.
    Burst,
    /// The outages and bursts, where the model has both.
    OutageAndBurst,
    /// The system as it is modelled, such as its deadline or units: the baseline fails too.
    Model,
}

impl Cause {
    /// The words that tables and the report print.
    pub fn name(self) -> &'static str {
        match self {
            Self::Algorithm => "algorithm",
            Self::Outage => "outage",
            Self::Burst => "burst",
            Self::OutageAndBurst => "outage and burst",
            Self::Model => "model",
        }
    }

    /// `None` if the model has neither outages nor bursts.
    fn of_disruptions(model: &Model) -> Option<Self> {
        match (&model.outages[..], &model.bursts[..]) {
            ([], []) => None,
            (_, []) => Some(Self::Outage),
            ([], _) => Some(Self::Burst),
            _ => Some(Self::OutageAndBurst),
        }
    }
}

/// A [`Verdict`], with what it is about and the figures behind it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RouteVerdict {
    /// The profile, the algorithm and the libraries that were timed.
    pub subject: ConfigurationSummary,
    /// The route's name.
    pub route: String,
    /// The time within which a payment on the route must be through.
    pub deadline_ms: f64,
    /// The answer.
    pub verdict: Verdict,
    /// The kind of day that decided it, by the name of its scenario.
    pub scenario: String,
    /// What is to blame, if it clearly fails.
    pub cause: Option<Cause>,
    /// If it is too close to call, the measurement with the widest interval, such as
    /// `ML-DSA-65 sign`.
    pub tighten: Option<String>,
    /// The mean time of one verify and one sign together.
    pub verify_and_sign_ms: f64,
    /// How long those may take; `None` if it was not asked for, or no speed is enough.
    pub budget: Option<Budget>,
    /// The route's pool with the highest peak utilisation; `None` if it waits for no pool.
    pub busiest_pool: Option<PoolDemand>,
    /// The route's link with the highest utilisation; `None` if it sends no message.
    pub(crate) busiest_link: Option<LinkLoad>,
    /// The fewest units with which the route passes: in that pool, or in every pool if
    /// [`Self::needs_units_everywhere`]. `None` if none are enough.
    pub units_needed: Option<u64>,
    /// Whether other pools are short too, so that no number of units in the busiest alone is enough.
    pub needs_units_everywhere: bool,
    /// Whether the day is too large to try fewer units than those needed.
    pub(crate) fewer_units_may_do: bool,
    /// The 99th percentile of latency on that day, by the event engine. `None` if the route
    /// saturates, or the day is too large to run.
    pub p99_ms: Option<f64>,
    /// The share of that day's payments that meet the deadline.
    pub within_sla: Option<f64>,
}

impl RouteVerdict {
    /// The utilisation of the busiest pool in its peak hour.
    pub fn peak_utilisation(&self) -> Option<f64> {
        Some(self.busiest_pool.as_ref()?.peak.utilisation)
    }

    /// How many times its peak load would fill a pool or a link; `None` if it has no load.
    pub fn headroom(&self) -> Option<f64> {
        let link = self.busiest_link.as_ref().map(|link| link.utilisation);
        let highest = self
            .peak_utilisation()
            .into_iter()
            .chain(link)
            .reduce(f64::max)?;
        Some(highest.recip()).filter(|times| times.is_finite())
    }

    /// Its busiest link, if that is fuller than any of its pools.
    pub(crate) fn limiting_link(&self) -> Option<&LinkLoad> {
        let link = self.busiest_link.as_ref();
        link.filter(|link| link.is_saturated() || Some(link.utilisation) > self.peak_utilisation())
    }
}

/// The verdict of each configuration on each route: by profile, route, then algorithm.
///
/// It fails if the model gives a party a profile that the selection does not have.
pub fn verdicts(
    model: &Model,
    selection: &Selection,
    settings: &VerdictSettings,
    progress: &Progress,
) -> Result<Vec<RouteVerdict>, Error> {
    let profiles = &selection.profiles;
    let selection = ServiceTimes::feasible(model, profiles, selection)?;
    let judgement = Judgement::of(
        model,
        profiles,
        &selection.configurations,
        settings,
        progress,
    )?;

    let in_order = pairings(model, &selection.configurations).into_iter();
    Ok(in_order
        .map(|pairing| judgement.verdicts[pairing.configuration][pairing.route].clone())
        .collect())
}

/// The model without those parties' own platforms that are not among `profiles`, and a warning if
/// there are any. It is for the callers that are not given such profiles, and must not fail.
pub(crate) fn with_known_platforms(
    model: &Model,
    profiles: &[Profile],
) -> (Model, Option<Warning>) {
    let names = profiles.iter().map(|profile| &profile.name);
    let mut known = model.clone();
    known
        .platforms
        .retain(|_, name| position("profile", name, names.clone()).is_ok());

    let is_incomplete = known.platforms.len() < model.platforms.len();
    (known, is_incomplete.then_some(Warning::UnknownPlatforms))
}

/// The verdicts of some configurations, and the loads behind them.
pub(crate) struct Judgement {
    /// By configuration, then by route.
    pub(crate) verdicts: Vec<Vec<RouteVerdict>>,
    /// By configuration.
    pub(crate) demands: Vec<Demand>,
}

impl Judgement {
    /// `profiles` holds those of the configurations, and those that the model gives to parties.
    pub(crate) fn of(
        model: &Model,
        profiles: &[Profile],
        configurations: &[Configuration],
        settings: &VerdictSettings,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let VerdictSettings {
            scenario,
            seed,
            budgets,
        } = *settings;
        let undisrupted = match Cause::of_disruptions(model) {
            Some(cause) => {
                let none = Disruptions::default();
                Some((
                    cause,
                    Judge::with_disruptions(model, &none, scenario, seed, progress)?,
                ))
            }
            None => None,
        };
        let assessor = Assessor {
            judge: Judge::new(model, scenario, seed, progress)?,
            undisrupted,
            profiles,
            budgets,
        };

        let (verdicts, demands) = configurations
            .par_iter()
            .with_max_len(1)
            .map(|configuration| assessor.assess(configuration))
            .collect::<Result<_, Error>>()?;
        Ok(Self { verdicts, demands })
    }
}

/// Gets a ruling, and works out what goes with it.
struct Assessor<'a> {
    judge: Judge<'a>,
    /// If the model has outages or bursts: their name as a cause, and the judge of days without.
    undisrupted: Option<(Cause, Judge<'a>)>,
    profiles: &'a [Profile],
    budgets: bool,
}

impl Assessor<'_> {
    fn assess(&self, configuration: &Configuration) -> Result<(Vec<RouteVerdict>, Demand), Error> {
        let model = self.judge.model;
        let times = ServiceTimes::new(model, self.profiles, configuration)?;

        let verdicts = (0..model.routes.len())
            .map(|route| self.assess_route(configuration, &times, route))
            .collect::<Result<_, _>>()?;
        let loads = self.judge.worst_loads(&times);
        Ok((
            verdicts,
            Demand::of(model, ConfigurationSummary::of(configuration), &loads),
        ))
    }

    fn assess_route(
        &self,
        configuration: &Configuration,
        times: &ServiceTimes,
        route: usize,
    ) -> Result<RouteVerdict, Error> {
        let model = self.judge.model;
        let ruling = self.judge.rule(route, times)?;
        let verdict = ruling.verdict;

        let cause = verdict
            .clearly_fails()
            .then(|| self.cause(configuration, times, route));
        let budget = self
            .budgets
            .then(|| self.judge.budget(route, times, verdict));
        let tighten = configuration
            .least_certain()
            .filter(|_| verdict == Verdict::TooCloseToCall);
        let units = self.units_needed(&ruling, times, route)?;
        let latency = self.judge.latency(route, times, &ruling)?;

        Ok(RouteVerdict {
            subject: ConfigurationSummary::of(configuration),
            route: model.routes[route].name.clone(),
            deadline_ms: model.routes[route].deadline_ms,
            verdict,
            scenario: model.scenarios[ruling.scenario].name.clone(),
            cause: cause.transpose()?,
            tighten: tighten
                .map(|timing| format!("{} {}", timing.key.algorithm, timing.key.operation)),
            verify_and_sign_ms: mean_ms(configuration.timings()),
            budget: budget.transpose()?.flatten(),
            busiest_pool: ruling
                .busiest
                .as_ref()
                .map(|load| PoolDemand::of(model, load)),
            busiest_link: ruling.busiest_link,
            units_needed: units.map(|units| units.count.into()),
            needs_units_everywhere: units.is_some_and(|units| units.is_in_every_pool),
            fewer_units_may_do: units.is_some_and(|units| !units.is_fewest),
            p99_ms: latency.as_ref().and_then(Latency::p99_ms),
            within_sla: latency.as_ref().and_then(Latency::within_sla),
        })
    }

    fn units_needed(
        &self,
        ruling: &Ruling,
        times: &ServiceTimes,
        route: usize,
    ) -> Result<Option<UnitsNeeded>, Error> {
        let Some(busiest) = &ruling.busiest else {
            return Ok(None);
        };

        let names = self.judge.layout().pools.iter().map(|pool| &pool.name);
        let pool = position("pool", &busiest.pool.name, names)?;
        self.judge.units_needed(route, pool, times, ruling.verdict)
    }

    /// What is to blame for a route that clearly fails with these times.
    fn cause(
        &self,
        configuration: &Configuration,
        times: &ServiceTimes,
        route: usize,
    ) -> Result<Cause, Error> {
        let Some(baseline) = self.baseline_times(configuration) else {
            return Ok(Cause::Algorithm);
        };
        let is_baseline = configuration.algorithm == Algorithm::baseline();
        if !is_baseline && !clearly_fails(&self.judge, route, &baseline)? {
            return Ok(Cause::Algorithm);
        }

        let Some((disruptions, undisrupted)) = &self.undisrupted else {
            return Ok(Cause::Model);
        };
        Ok(if !clearly_fails(undisrupted, route, times)? {
            *disruptions
        } else if clearly_fails(undisrupted, route, &baseline)? {
            Cause::Model
        } else {
            Cause::Algorithm
        })
    }

    /// The baseline algorithm's times on the same profile; `None` if they cannot be had.
    fn baseline_times(&self, configuration: &Configuration) -> Option<ServiceTimes> {
        let profile = self
            .profiles
            .iter()
            .find(|one| one.name == configuration.profile)?;
        let baseline = Configuration::new(profile, &Algorithm::baseline()).ok()?;
        ServiceTimes::new(self.judge.model, self.profiles, &baseline).ok()
    }
}

fn clearly_fails(judge: &Judge, route: usize, times: &ServiceTimes) -> Result<bool, Error> {
    Ok(judge.rule(route, times)?.verdict.clearly_fails())
}
