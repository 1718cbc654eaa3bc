//! What the sampled engine found.

use pqmesh_measurement::Error;

use super::breakdown::Breakdown;
use super::comparison::{delta_p99_ms, pairings};
use super::demand::Demand;
use super::messages::MessageCost;
use super::verdict::{Judgement, RouteVerdict, VerdictSettings, with_known_platforms};
use super::volume::HourVolume;
use super::warning::Warning;
use crate::configuration::{Configuration, Selection, caveats};
use crate::events::ServiceTimes;
use crate::model::Model;
use crate::network::Messages;
use crate::progress::Progress;
use crate::sampled::{self, Outcome, SampledOutcomes, Settings};

/// A finished run of the sampled engine, with what it was about.
#[derive(Clone, Debug)]
pub struct SampledSimulation {
    pub(crate) model: Model,
    pub(crate) settings: Settings,
    /// Without the sentences of its `timing_warnings`.
    pub results: SampledResults,
    pub(crate) messages: Vec<MessageCost>,
    /// About the inputs, and about what this engine leaves out.
    pub warnings: Vec<Warning>,
    /// Those that say no more than each verdict's provenance does.
    pub timing_warnings: Vec<Warning>,
}

impl SampledSimulation {
    /// Runs the sampled engine on every route, and gets the verdicts.
    pub fn run(
        model: &Model,
        selection: &Selection,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let (model, unknown_platforms) = with_known_platforms(model, &selection.profiles);
        model.check()?;
        let selection = ServiceTimes::feasible(&model, &selection.profiles, selection)?;
        let configurations = &selection.configurations;

        let results = SampledResults::simulate(&model, &selection, settings, progress)?;
        let mut messages = Vec::new();
        for configuration in configurations {
            let own = Messages::new(&model, 0..model.routes.len(), |_| configuration.sizes());
            messages.extend(MessageCost::all(&model, configuration, &own));
        }

        let mut warnings = Warning::about_inputs(&model, &selection);
        warnings.extend(unknown_platforms);
        warnings.extend(Warning::not_sampled(&model));
        warnings.extend(MessageCost::warnings(&messages));
        let timing_warnings = caveats(configurations).into_iter().map(Warning::Selection);

        Ok(Self {
            model,
            settings: settings.clone(),
            results,
            messages,
            warnings,
            timing_warnings: timing_warnings.collect(),
        })
    }
}

/// The sampled engine's results. The output of [`crate::tables::sampled`] carries them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampledResults {
    /// By profile, route, then algorithm.
    pub routes: Vec<SampledRoute>,
    /// The load on the pools, for each profile and algorithm.
    pub demands: Vec<Demand>,
    /// By scenario, route, then hour.
    pub volumes: Vec<HourVolume>,
    /// For each profile, route and algorithm, even if the settings left the route unsampled.
    pub breakdowns: Vec<Breakdown>,
    /// Those of the output's warnings that say no more than each verdict's provenance does.
    pub timing_warnings: Vec<String>,
}

/// One profile and algorithm on one route.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampledRoute {
    /// What this is about, and whether it passes. The sampled figures have no part in that.
    pub verdict: RouteVerdict,
    /// The payments sampled, with those of saturated days.
    pub payments: u64,
    /// The share of them that met the deadline, with the one sampled pool.
    pub within_sla: f64,
    /// The days on which the sampled pool's queue grows without end.
    pub saturated_days: u32,
    /// The median latency. The percentiles leave saturated days out, and are `None` if all are.
    pub p50: Option<Percentile>,
    /// The 95th percentile of latency.
    pub p95: Option<Percentile>,
    /// The 99th percentile of latency.
    pub p99: Option<Percentile>,
    /// How much later the p99 is than the baseline algorithm's on the same profile.
    pub delta_p99_ms: Option<f64>,
}

/// An estimate of one percentile of latency.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Percentile {
    /// The estimate.
    pub ms: f64,
    /// The ends of its 95% confidence interval, where it is a mean over two days or more.
    pub interval_ms: Option<(f64, f64)>,
}

impl SampledResults {
    fn simulate(
        model: &Model,
        selection: &Selection,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let configurations = &selection.configurations;
        let verdict_settings = VerdictSettings {
            scenario: settings.scenario,
            seed: settings.seed,
            budgets: true,
        };
        let (run, judgement) = rayon::join(
            || sampled::run(model, configurations, settings, progress),
            || {
                Judgement::of(
                    model,
                    &selection.profiles,
                    configurations,
                    &verdict_settings,
                    progress,
                )
            },
        );
        let run = run?;
        let Judgement { verdicts, demands } = judgement?;
        let scenarios = settings.possible_scenarios(model);

        let mut routes = Vec::new();
        let mut breakdowns = Vec::new();
        for pairing in pairings(model, configurations) {
            let index = pairing.configuration;
            if let Some(outcome) = run.outcome(pairing.route, index) {
                let verdict = verdicts[index][pairing.route].clone();
                routes.push(SampledRoute::of(configurations, &run, outcome, verdict));
            }

            let configuration = &configurations[index];
            let breakdown = Breakdown::of(model, configuration, pairing.route, &run.scenarios);
            breakdowns.push(breakdown);
        }

        Ok(Self {
            routes,
            demands,
            volumes: HourVolume::all(model, &scenarios),
            breakdowns,
            timing_warnings: Vec::new(),
        })
    }

    /// By profile, route, then algorithm.
    pub fn verdicts(&self) -> Vec<&RouteVerdict> {
        self.routes.iter().map(|route| &route.verdict).collect()
    }

    /// The load on the pools with each algorithm of one profile.
    pub fn demands_of(&self, profile: &str) -> Vec<&Demand> {
        self.demands
            .iter()
            .filter(|demand| demand.subject.profile == profile)
            .collect()
    }
}

impl SampledRoute {
    fn of(
        configurations: &[Configuration],
        run: &SampledOutcomes,
        outcome: &Outcome,
        verdict: RouteVerdict,
    ) -> Self {
        let [p50, p95, p99] = std::array::from_fn(|index| Percentile::of(outcome, index));

        Self {
            verdict,
            within_sla: outcome.within_sla(),
            payments: outcome.payments,
            saturated_days: outcome.saturated_days,
            p50,
            p95,
            p99,
            delta_p99_ms: delta_p99_ms(configurations, outcome.configuration, |index| {
                run.outcome(outcome.route, index)?.p99_ms()
            }),
        }
    }

    /// Whether any day was saturated.
    pub fn is_saturated(&self) -> bool {
        self.saturated_days > 0
    }

    /// The crypto dilution index: the share of the p99 that the baseline algorithm would save.
    pub(crate) fn cdi(&self) -> Option<f64> {
        Some(self.delta_p99_ms? / self.p99?.ms)
    }
}

impl Percentile {
    /// The outcome's p50, p95 or p99, by its position among those.
    fn of(outcome: &Outcome, index: usize) -> Option<Self> {
        let ms = outcome.percentiles_ms?[index];
        let margin_ms = outcome.margins_ms.map(|margins| margins[index]);
        Some(Self {
            ms,
            interval_ms: margin_ms.map(|margin| (ms - margin, ms + margin)),
        })
    }
}
