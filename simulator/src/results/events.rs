//! What the event engine found.

use pqmesh_measurement::Error;
use pqmesh_profile::Profile;

use super::comparison::{Pairing, delta_p99_ms, pairings};
use super::demand::{Demand, PoolDemand};
use super::messages::MessageCost;
use super::summary::ConfigurationSummary;
use super::verdict::{Judgement, RouteVerdict, VerdictSettings};
use super::warning::Warning;
use crate::configuration::Selection;
use crate::events::{self, EventOutcomes, Outcome, PoolOutcome, RouteOutcome, Settings};
use crate::model::Model;
use crate::progress::Progress;

/// A finished run of the event engine, with what it was about.
pub struct EventSimulation {
    pub(crate) model: Model,
    pub(crate) settings: Settings,
    /// By profile, route, then algorithm.
    pub(crate) routes: Vec<EventRoute>,
    /// One for each configuration.
    pub(crate) runs: Vec<EventRun>,
    pub(crate) messages: Vec<MessageCost>,
    /// About the inputs, and about runs that a backlog ended.
    pub warnings: Vec<Warning>,
}

/// One profile and algorithm on one route.
pub(crate) struct EventRoute {
    pub(crate) verdict: RouteVerdict,
    pub(crate) latency: RouteOutcome,
    /// The days with an hour in which one of the route's pools is offered as much as it can do.
    pub(crate) saturated_days: u32,
    /// When the backlog outgrew its limit and ended the run, if it did.
    pub(crate) stopped_at_ms: Option<f64>,
    /// How much later the p99 is than the baseline algorithm's on the same profile.
    pub(crate) delta_p99_ms: Option<f64>,
}

/// The pools with one profile and algorithm.
pub(crate) struct EventRun {
    pub(crate) demand: Demand,
    /// In the order of the demand's pools.
    outcomes: Vec<PoolOutcome>,
    /// `None` if no pool was saturated and the run reached its end.
    pub(crate) backlog: Option<Backlog>,
}

/// One pool: what it was offered in closed form, and what happened to it.
pub(crate) struct PoolRun<'a> {
    pub(crate) subject: &'a ConfigurationSummary,
    pub(crate) demand: &'a PoolDemand,
    pub(crate) outcome: &'a PoolOutcome,
    /// When its longest queue was gone; `None` if nobody waited, or the run was cut short.
    pub(crate) drains_at_ms: Option<f64>,
}

/// The payments that piled up in a run.
pub(crate) struct Backlog {
    /// The pool or link with the longest queue.
    pub(crate) pool: String,
    /// In payments.
    pub(crate) longest_queue: u64,
    pub(crate) end: BacklogEnd,
}

/// What became of a backlog.
pub(crate) enum BacklogEnd {
    /// The last pool had worked it off by then.
    Drained { at_ms: f64 },
    /// It outgrew the engine's limit, which ended the run with so many payments unfinished.
    Overflowed { at_ms: f64, unfinished: u64 },
}

impl EventSimulation {
    /// Runs the event engine, and gets the verdicts. `profiles` holds those of the selection, and
    /// those that the model gives to single parties.
    pub fn run(
        model: &Model,
        profiles: &[Profile],
        selection: &Selection,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let run = events::run(model, profiles, selection, settings, progress)?;
        let configurations = &run.selection.configurations;

        let verdict_settings = VerdictSettings {
            scenario: settings.named_scenario(),
            seed: settings.seed,
            budgets: true,
        };
        let judgement =
            Judgement::of(model, profiles, configurations, &verdict_settings, progress)?;
        // A verdict takes in what lasts past midnight or comes on another day, which a run may lack.
        let is_undisrupted = model.outages.is_empty() && model.bursts.is_empty();
        let scenario = settings
            .scenario
            .filter(|_| is_undisrupted)
            .map(|index| model.scenarios[index].name.as_str());

        let routes = pairings(model, configurations)
            .into_iter()
            .map(|pairing| EventRoute::of(&run, &judgement, scenario, pairing))
            .collect();
        let runs: Vec<_> = configurations
            .iter()
            .zip(&run.outcomes)
            .map(|(configuration, outcome)| EventRun {
                demand: Demand::of(
                    model,
                    ConfigurationSummary::of(configuration),
                    &outcome.loads,
                ),
                outcomes: outcome.pools.clone(),
                backlog: Backlog::of(outcome),
            })
            .collect();

        let mut messages = Vec::new();
        for (configuration, outcome) in configurations.iter().zip(&run.outcomes) {
            messages.extend(MessageCost::all(model, configuration, &outcome.messages));
        }

        let mut warnings = Warning::about_inputs(model, &run.selection);
        warnings.extend(MessageCost::warnings(&messages));
        warnings.extend(runs.iter().filter_map(EventRun::overflow));

        Ok(Self {
            model: model.clone(),
            settings: settings.clone(),
            routes,
            runs,
            messages,
            warnings,
        })
    }

    /// By profile, route, then algorithm.
    pub(crate) fn verdicts(&self) -> Vec<&RouteVerdict> {
        self.routes.iter().map(|route| &route.verdict).collect()
    }
}

impl EventRoute {
    /// `scenario` names that of the run's days, if they are all as a verdict would have them.
    fn of(
        run: &EventOutcomes,
        judgement: &Judgement,
        scenario: Option<&str>,
        pairing: Pairing,
    ) -> Self {
        let Pairing {
            route,
            configuration,
        } = pairing;
        let configurations = &run.selection.configurations;
        let outcome = &run.outcomes[configuration];
        let latency = &outcome.routes[route];

        // Another day's figures could flatter. Those of the same day are the more exact.
        let mut verdict = judgement.verdicts[configuration][route].clone();
        let is_judged_day = scenario == Some(&verdict.scenario);
        if is_judged_day && latency.all.p99_ms().is_some() {
            verdict.p99_ms = latency.all.p99_ms();
            verdict.within_sla = latency.all.within_sla();
        }

        Self {
            verdict,
            latency: latency.clone(),
            saturated_days: outcome.saturated_days[route],
            stopped_at_ms: outcome.stopped_at_ms,
            delta_p99_ms: delta_p99_ms(configurations, configuration, |index| {
                run.outcomes[index].routes[route].all.p99_ms()
            }),
        }
    }

    /// The crypto dilution index: the share of the p99 that the baseline algorithm would save.
    pub(crate) fn cdi(&self) -> Option<f64> {
        Some(self.delta_p99_ms? / self.latency.all.p99_ms()?)
    }
}

impl EventRun {
    /// A warning if its backlog ended it.
    fn overflow(&self) -> Option<Warning> {
        let backlog = self.backlog.as_ref()?;
        let BacklogEnd::Overflowed { at_ms, unfinished } = backlog.end else {
            return None;
        };

        Some(Warning::Overflow {
            profile: self.demand.subject.profile.clone(),
            algorithm: self.demand.subject.algorithm.clone(),
            at_ms,
            unfinished,
            pool: backlog.pool.clone(),
            queue: backlog.longest_queue,
        })
    }

    pub(crate) fn pools(&self) -> impl Iterator<Item = PoolRun<'_>> {
        let end = self.backlog.as_ref().map(|backlog| &backlog.end);
        let cut_short = matches!(end, Some(BacklogEnd::Overflowed { .. }));

        let pools = self.demand.pools.iter().zip(&self.outcomes);
        pools.map(move |(demand, outcome)| PoolRun {
            subject: &self.demand.subject,
            demand,
            outcome,
            drains_at_ms: outcome.drains_at_ms.filter(|_| !cut_short),
        })
    }
}

impl Backlog {
    fn of(outcome: &Outcome) -> Option<Self> {
        let end = BacklogEnd::of(outcome)?;
        let pool_names = outcome.loads.iter().map(|load| load.pool.name.clone());
        let links = outcome
            .links
            .iter()
            .map(|(name, queue)| (format!("the link {name}"), queue));
        let queues = pool_names.zip(&outcome.pools).chain(links);
        let (name, pool) = queues.max_by_key(|(_, queue)| queue.longest_queue)?;

        Some(Self {
            pool: name,
            longest_queue: pool.longest_queue,
            end,
        })
    }
}

impl BacklogEnd {
    fn of(outcome: &Outcome) -> Option<Self> {
        if let Some(at_ms) = outcome.stopped_at_ms {
            let unfinished = outcome
                .routes
                .iter()
                .map(|route| route.all.payments - route.all.completed)
                .sum();
            return Some(Self::Overflowed { at_ms, unfinished });
        }
        if outcome.saturated_days.iter().all(|&days| days == 0) {
            return None;
        }

        let links = outcome.links.iter().map(|(_, queue)| queue);
        let drain_times_ms = outcome
            .pools
            .iter()
            .chain(links)
            .filter_map(|queue| queue.drains_at_ms);
        let at_ms = drain_times_ms.fold(0.0, f64::max);
        Some(Self::Drained { at_ms })
    }
}
