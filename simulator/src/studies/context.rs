//! What the studies of one profile share: its configurations, and each simulation run, made once.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use pqmesh_measurement::{Algorithm, Distribution, Error};
use pqmesh_profile::Profile;
use rayon::prelude::*;

use super::case::Case;
use super::{Inputs, Parameters, highest};
use crate::events::ServiceTimes;
use crate::model::{Route, Sample};
use crate::queueing::Mmc;
use crate::results::{self, Warning};
use crate::sampled::{self, Payment, SampledOutcomes, Settings};
use crate::verdict::{Judge, Ruling};
use crate::{Configuration, Model, Progress, configuration};

/// The result of a study on one profile, and how to compute it. `hsm.rs` is a short example.
pub(super) trait Study: Clone + 'static {
    /// The `NAME` of `pqmesh study NAME`. The names of the study's tables begin with it.
    const NAME: &str;
    /// The heading in the report.
    const TITLE: &str;
    /// What it gives, for the list of studies.
    const ABOUT: &str;
    /// If false, the study depends on the model alone, and runs once for all profiles.
    const USES_PROFILE: bool = true;
    /// If true, it gives latencies of the sampled engine, and is labelled so.
    const HAS_SAMPLED_LATENCIES: bool = false;

    /// Computes the result.
    fn run(context: &StudyContext) -> Result<Self, StudyError>;

    /// What a reader must know of this result, besides what holds for all studies.
    fn warning(&self) -> Option<Warning> {
        None
    }
}

/// Why a study gives nothing.
#[derive(Debug)]
pub(super) enum StudyError {
    /// The model lacks what the study is about. The other studies can still run.
    Inapplicable(String),
    /// The input is wrong, or the user has interrupted.
    Failed(Error),
}

impl From<Error> for StudyError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl StudyError {
    /// The model file's `[studies]` section lacks that key.
    pub(super) fn missing_key(key: &str) -> Self {
        Self::Inapplicable(format!(
            "the model file has no studies.{key}; `pqmesh model` prints one that has"
        ))
    }
}

/// The one thing in which a run differs from the model and settings as given.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Change {
    Nothing,
    /// Every day is of the scenario with this index.
    Scenario(usize),
    /// The HSM tier of this name signs.
    Hsm(String),
    /// Each pool that has more than this many units loses this many.
    UnitsLost(u32),
    /// The volume is that of this year.
    Year(u32),
    /// Every link's latency is multiplied by this.
    LinkScale(f64),
    Seed(u64),
    /// So many units that nothing waits.
    Unloaded,
    /// Measured signing times give way to lognormals of the same mean and CV.
    LognormalSigning,
}

/// The inputs of one simulation run, after a [`Change`].
struct RunInputs {
    model: Model,
    configurations: Vec<Configuration>,
    settings: Settings,
}

/// A simulation run, and the ruling that goes with each of its outcomes.
struct JudgedRun {
    run: SampledOutcomes,
    rulings: Vec<Ruling>,
}

/// All that a study of one profile works from.
pub(super) struct StudyContext<'a> {
    pub(super) inputs: &'a Inputs<'a>,
    pub(super) model: &'a Model,
    pub(super) parameters: &'a Parameters,
    pub(super) profile: &'a Profile,
    /// One for each algorithm. The baseline is always among them.
    pub(super) configurations: Vec<Configuration>,
    /// Those that hold for every study of this profile.
    pub(super) warnings: Vec<Warning>,
    /// The route that is studied in depth.
    pub(super) route: &'a Route,
    /// The position of `route` in the model.
    pub(super) route_index: usize,
    /// By configuration: the ruling on that route, with nothing changed.
    pub(super) rulings: Vec<Ruling>,
    /// All that are studied, and those that the model gives to single parties.
    profiles: Vec<Profile>,
    progress: &'a Progress,
    /// The simulation runs made so far.
    runs: RefCell<Vec<(Change, Rc<JudgedRun>)>>,
    /// The results of the studies run so far, each of its own type.
    results: RefCell<Vec<Box<dyn Any>>>,
}

impl<'a> StudyContext<'a> {
    pub(super) fn new(
        inputs: &'a Inputs<'a>,
        profile: &'a Profile,
        progress: &'a Progress,
    ) -> Result<Self, Error> {
        let model = inputs.model;
        model.check()?;

        let mut algorithms = inputs.algorithms.clone();
        if !algorithms.is_empty() {
            algorithms.push(Algorithm::baseline().into());
        }
        let selection = configuration::select(model, std::slice::from_ref(profile), &algorithms)?;

        let profiles = [inputs.profiles, &inputs.party_profiles].concat();
        let (judged_model, unknown_platforms) = results::with_known_platforms(model, &profiles);
        let selection = ServiceTimes::feasible(&judged_model, &profiles, &selection)?;

        let route_index = match (inputs.settings.route, &model.studies.route) {
            (Some(index), _) => index,
            (None, Some(name)) => model.route_index(name)?,
            (None, None) => 0,
        };

        let mut warnings = Warning::about_inputs(model, &selection);
        warnings.extend(Warning::not_sampled(model));
        warnings.extend(unknown_platforms);

        let mut context = Self {
            inputs,
            model,
            parameters: &model.studies,
            profile,
            configurations: selection.configurations,
            warnings,
            route: &model.routes[route_index],
            route_index,
            profiles,
            progress,
            runs: RefCell::default(),
            results: RefCell::default(),
            rulings: Vec::new(),
        };
        let unchanged = context.unchanged_inputs();
        context.rulings = context.judge(&unchanged, &[route_index])?;

        let hidden = context.configurations.iter().zip(&context.rulings);
        let hidden: Vec<_> = hidden
            .filter_map(|(configuration, ruling)| {
                hidden_failure(model, route_index, configuration, ruling)
            })
            .collect();
        context.warnings.extend(hidden);
        Ok(context)
    }

    /// The rulings on those routes: by route, then by configuration.
    fn judge(&self, inputs: &RunInputs, routes: &[usize]) -> Result<Vec<Ruling>, Error> {
        let profiles = &self.profiles;
        let (model, _) = results::with_known_platforms(&inputs.model, profiles);
        let Settings { scenario, seed, .. } = inputs.settings;
        let judge = Judge::new(&model, scenario, seed, self.progress)?;
        let times = inputs
            .configurations
            .par_iter()
            .map(|configuration| ServiceTimes::new(&model, profiles, configuration))
            .collect::<Result<Vec<_>, Error>>()?;

        let mut rulings = Vec::new();
        for &route in routes {
            let on_route = times.par_iter().map(|times| judge.rule(route, times));
            rulings.extend(on_route.collect::<Result<Vec<_>, Error>>()?);
        }
        Ok(rulings)
    }

    /// By configuration: the event engine's p99 on the studied route, where it has one.
    pub(super) fn judged_p99s_ms(&self) -> Result<Vec<Option<f64>>, Error> {
        let profiles = &self.profiles;
        let route = self.route_index;
        let (model, _) = results::with_known_platforms(self.model, profiles);
        let Settings { scenario, seed, .. } = self.inputs.settings;
        let judge = Judge::new(&model, scenario, seed, self.progress)?;

        let judged = self.configurations.par_iter().zip(&self.rulings);
        let p99s_ms = judged.map(|(configuration, ruling)| {
            let times = ServiceTimes::new(&model, profiles, configuration)?;
            let latency = judge.latency(route, &times, ruling)?;
            Ok(latency.and_then(|latency| latency.p99_ms()))
        });
        p99s_ms.collect()
    }

    /// Fails once the user has interrupted.
    pub(super) fn check_interrupted(&self) -> Result<(), Error> {
        self.progress.advance(0)
    }

    /// The result of a study, which is run only the first time.
    pub(super) fn result<S: Study>(&self) -> Result<S, StudyError> {
        if let Some(known) = self
            .results
            .borrow()
            .iter()
            .find_map(|any| any.downcast_ref::<S>())
        {
            return Ok(known.clone());
        }

        let result = S::run(self)?;
        self.results.borrow_mut().push(Box::new(result.clone()));
        Ok(result)
    }

    /// Every configuration on the route that is studied in depth.
    pub(super) fn cases(&self, change: Change) -> Result<Vec<Case>, Error> {
        let mut cases = self.cases_on_all_routes(change)?;
        cases.retain(|case| case.on_studied_route);
        Ok(cases)
    }

    /// Every configuration on every route. Only `Nothing`, `Scenario` and `UnitsLost` run every
    /// route; for another change, use [`Self::cases`].
    pub(super) fn cases_on_all_routes(&self, change: Change) -> Result<Vec<Case>, Error> {
        let Some(inputs) = self.apply(&change)? else {
            return self.cases_on_all_routes(Change::Nothing);
        };
        let judged = self.simulate(change, &inputs)?;
        let JudgedRun { run, rulings } = &*judged;

        let RunInputs {
            model,
            configurations,
            ..
        } = inputs;
        let baseline = configurations
            .iter()
            .position(|configuration| configuration.algorithm == Algorithm::baseline());

        let cases = run
            .outcomes
            .iter()
            .zip(rulings)
            .map(|(outcome, ruling)| Case {
                route: model.routes[outcome.route].name.clone(),
                algorithm: configurations[outcome.configuration].algorithm.clone(),
                on_studied_route: outcome.route == self.route_index,
                deadline_ms: model.routes[outcome.route].deadline_ms,
                verdict: ruling.verdict,
                outcome: outcome.clone(),
                baseline: baseline
                    .and_then(|index| run.outcome(outcome.route, index))
                    .cloned(),
                busiest: ruling.busiest.clone(),
            });
        Ok(cases.collect())
    }

    /// The scenario of each day of the run in which nothing is changed.
    pub(super) fn calendar(&self) -> Result<Vec<usize>, Error> {
        let judged = self.simulate(Change::Nothing, &self.unchanged_inputs())?;
        Ok(judged.run.scenarios.clone())
    }

    fn unchanged_inputs(&self) -> RunInputs {
        RunInputs {
            model: self.model.clone(),
            configurations: self.configurations.clone(),
            settings: Settings {
                route: None,
                ..self.inputs.settings.clone()
            },
        }
    }

    /// The inputs after a change. `None` if it sets a value to what it already is.
    fn apply(&self, change: &Change) -> Result<Option<RunInputs>, Error> {
        let mut inputs = self.unchanged_inputs();
        let RunInputs {
            model,
            configurations,
            settings,
        } = &mut inputs;

        if !matches!(
            change,
            Change::Nothing | Change::Scenario(_) | Change::UnitsLost(_)
        ) {
            settings.route = Some(self.route_index);
        }

        match change {
            Change::Nothing => {}
            Change::Scenario(index) if settings.scenario == Some(*index) => return Ok(None),
            Change::Scenario(index) => settings.scenario = Some(*index),
            Change::Hsm(tier) if *tier == model.overheads.hsm => return Ok(None),
            Change::Hsm(tier) => model.set_hsm(tier)?,
            Change::Year(year) if *year == model.year() => return Ok(None),
            Change::Year(year) => model.year = Some(*year),
            Change::LinkScale(1.0) => return Ok(None),
            Change::LinkScale(factor) => model.scale_links(*factor),
            Change::Seed(seed) if *seed == settings.seed => return Ok(None),
            Change::Seed(seed) => settings.seed = *seed,
            Change::Unloaded => model.set_units(Model::MAX_UNITS),
            Change::UnitsLost(lost) => {
                for units in model.units.values_mut().filter(|units| **units > *lost) {
                    *units -= lost;
                }
            }
            Change::LognormalSigning => {
                for timing in configurations.iter_mut().flat_map(|one| &mut one.sign) {
                    let measured = &timing.latency;
                    timing.latency = Distribution::lognormal(measured.mean_ns(), measured.cv());
                }
            }
        }
        Ok(Some(inputs))
    }

    /// The run with that change, which is made only the first time.
    fn simulate(&self, change: Change, inputs: &RunInputs) -> Result<Rc<JudgedRun>, Error> {
        if let Some((_, run)) = self.runs.borrow().iter().find(|(made, _)| *made == change) {
            return Ok(Rc::clone(run));
        }

        self.check_interrupted()?;
        let RunInputs {
            model,
            configurations,
            settings,
        } = inputs;
        let routes: Vec<_> = settings.routes(model).collect();
        let run = Rc::new(JudgedRun {
            run: sampled::run(model, configurations, settings, &Progress::default())?,
            rulings: self.judge(inputs, &routes)?,
        });
        self.runs.borrow_mut().push((change, Rc::clone(&run)));
        Ok(run)
    }

    /// The configuration that a case is about.
    pub(super) fn configuration(&self, case: &Case) -> &Configuration {
        &self.configurations[case.outcome.configuration]
    }

    /// The payments that are drawn each day, for a study that needs whole days.
    pub(super) fn sampled_per_day(&self) -> Result<usize, StudyError> {
        match self.route.sample {
            Sample::PerDay(count) => Ok(count as usize),
            Sample::InAll(_) => Err(StudyError::Inapplicable(format!(
                "it needs whole days, and the route {} has sample.in_all instead of sample.per_day",
                self.route.name
            ))),
        }
    }

    /// The scenario that was asked for, or else the model's first.
    pub(super) fn usual_scenario(&self) -> usize {
        self.inputs.settings.scenario.unwrap_or(0)
    }

    /// The scenario that was asked for, or else the first of those in which the route carries most.
    pub(super) fn busiest_scenario(&self) -> usize {
        if let Some(asked_for) = self.inputs.settings.scenario {
            return asked_for;
        }

        let scenarios = (0..self.model.scenarios.len()).rev();
        let busiest = highest(scenarios, |&index| {
            Some(self.model.per_day(self.route_index, index))
        });
        let (scenario, _) = busiest.expect("a checked model has a scenario");
        scenario
    }

    /// One day's payments in a scenario; `None` if it saturates. No two scenarios share draws.
    pub(super) fn one_day(
        &self,
        case: &Case,
        scenario: usize,
    ) -> Result<Option<Vec<Payment>>, Error> {
        let settings = Settings {
            days: scenario as u32 + 1,
            scenario: Some(scenario),
            ..self.inputs.settings.clone()
        };
        let configuration = self.configuration(case);
        let day = scenario..scenario + 1;

        let mut days =
            sampled::payments(self.model, configuration, self.route_index, day, &settings)?;
        Ok(days.pop().flatten())
    }

    /// The sampled engine's one pool at the day's mean rate.
    pub(super) fn pool(
        &self,
        configuration: &Configuration,
        scenario: usize,
    ) -> Result<Mmc, StudyError> {
        let sign_ms = configuration.mean_sign_ms();
        let pool = self.model.sampled_pool(self.route_index, scenario, sign_ms);
        pool.ok_or_else(|| {
            let route = &self.route.name;
            StudyError::Inapplicable(format!(
                "no signature of the route {route} waits for a pool"
            ))
        })
    }
}

/// A warning if an algorithm does not pass, and the sampled engine's one pool hides that.
fn hidden_failure(
    model: &Model,
    route: usize,
    configuration: &Configuration,
    ruling: &Ruling,
) -> Option<Warning> {
    let sampled = model.sampled_pool(route, ruling.scenario, configuration.mean_sign_ms());
    if !ruling.verdict.fails() || sampled.is_some_and(|pool| pool.is_saturated()) {
        return None;
    }

    let profile = configuration.profile.clone();
    let algorithm = configuration.algorithm.clone();
    Some(match ruling.saturated_pool() {
        Some(load) if ruling.verdict.clearly_fails() => Warning::HiddenSaturation {
            profile,
            algorithm,
            pool: load.pool.name.clone(),
            units: load.stable_units,
        },
        _ => Warning::HiddenFailure {
            profile,
            algorithm,
            route: model.routes[route].name.clone(),
            verdict: ruling.verdict,
        },
    })
}
