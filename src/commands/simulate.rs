//! `pqmesh simulate`: runs one of the two engines, and prints latencies and verdicts.

use clap::builder::RangedI64ValueParser;
use pqmesh_measurement::Error;
use pqmesh_simulator::internal::{EventSimulation, SampledSimulation};
use pqmesh_simulator::{Model, events, sampled};

use crate::data::DataDir;
use crate::inputs::{InputArgs, Inputs};
use crate::output::OutputArgs;
use crate::units::UnitsArgs;
use crate::what_if::WhatIfArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How to simulate
    #[arg(long, default_value = "sampled")]
    engine: Engine,
    /// Make every day of this kind, or `mixed` to draw each by share. The verdict is for the kind
    /// that is named, or else for the busiest [default: mixed if sampled, else the model's first]
    #[arg(long, value_name = "NAME")]
    scenario: Option<String>,
    /// How many days [default: 1000 if sampled, else 1]
    #[arg(long, value_name = "N", value_parser = days_parser())]
    days: Option<u32>,
    #[command(flatten)]
    units: UnitsArgs,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    what_if: WhatIfArgs,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Engine {
    /// The paper's method: a sample of each day's payments, and a textbook wait at one pool
    Sampled,
    /// Every payment of a day, through every signing pool
    Events,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let mut inputs = args.inputs.load(&args.what_if, data)?;
    args.units.apply(&mut inputs.model)?;

    let scenario = args.scenario.as_deref();
    let output = match args.engine {
        Engine::Sampled => inputs.tabulate(&run_sampled(&inputs, args.days, scenario)?),
        Engine::Events => inputs.tabulate(&run_events(&inputs, args.days, scenario)?),
    };
    args.output.print(&output)
}

fn run_sampled(
    inputs: &Inputs,
    days: Option<u32>,
    scenario: Option<&str>,
) -> anyhow::Result<SampledSimulation> {
    let model = &inputs.model;
    let mut settings = sampled::Settings::default();
    settings.seed = inputs.seed;
    settings.days = days.unwrap_or(settings.days);
    if let Some(name) = scenario {
        settings.scenario = find_scenario(model, name)?;
    }

    inputs.compute("simulating", |progress| {
        SampledSimulation::run(model, &inputs.selection, &settings, progress)
    })
}

fn run_events(
    inputs: &Inputs,
    days: Option<u32>,
    scenario: Option<&str>,
) -> anyhow::Result<EventSimulation> {
    let model = &inputs.model;
    let mut settings = events::Settings::default();
    settings.seed = inputs.seed;
    settings.days = days.unwrap_or(settings.days);
    if let Some(name) = scenario {
        settings.scenario = find_scenario(model, name)?;
        settings.names_scenario = true;
    }

    let profiles = inputs.all_profiles()?;
    inputs.compute("simulating", |progress| {
        EventSimulation::run(model, &profiles, &inputs.selection, &settings, progress)
    })
}

/// The position of the scenario of that name, or `None` for `mixed`, unless the model has a
/// scenario that is called so.
fn find_scenario(model: &Model, name: &str) -> Result<Option<usize>, Error> {
    match model.scenario_index(name) {
        Ok(index) => Ok(Some(index)),
        Err(_) if name.eq_ignore_ascii_case("mixed") => Ok(None),
        Err(error) => Err(error),
    }
}

fn days_parser() -> RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(1..=i64::from(sampled::Settings::MAX_DAYS))
}
