//! `pqmesh study`: lists the studies, or runs one or all of them.

use pqmesh_measurement::Error;
use pqmesh_simulator::internal::{StudyOutcome, list_studies, run_all_studies, run_study};
use pqmesh_simulator::{Progress, sampled, studies};

use crate::data::DataDir;
use crate::inputs::InputArgs;
use crate::output::OutputArgs;
use crate::units::UnitsArgs;
use crate::what_if::{self, WhatIfArgs};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A study, or `all`; without one, the studies are listed
    name: Option<String>,
    /// The route to study in depth [default: the model's first]
    #[arg(long, value_name = "NAME")]
    route: Option<String>,
    /// Make every day of this kind [default: drawn by share]
    #[arg(long, value_name = "NAME")]
    scenario: Option<String>,
    /// How many days each simulation run has [default: 1000]
    #[arg(
        long,
        value_name = "N",
        value_parser = clap::value_parser!(u32).range(1..=sampled::Settings::MAX_DAYS.into())
    )]
    days: Option<u32>,
    /// The year in which a quantum computer arrives, for `hndl` [default: the model's]
    #[arg(long, value_name = "YEAR")]
    quantum_year: Option<u32>,
    #[command(flatten)]
    units: UnitsArgs,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    what_if: WhatIfArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let Some(name) = args.name else {
        return args.output.print(&list_studies());
    };

    let mut loaded = args.inputs.load(&args.what_if, data)?;
    args.units.apply(&mut loaded.model)?;
    if let Some(year) = args.quantum_year {
        loaded.model.studies.set_quantum_year(year);
        what_if::check(&loaded.model)?;
    }

    let mut inputs = studies::Inputs::new(&loaded.model, &loaded.profiles, &loaded.dataset);
    inputs.party_profiles = loaded.all_profiles()?;
    inputs.algorithms = args.inputs.algorithms;
    inputs.library_sizes = pqmesh_agent::library_sizes;
    inputs.settings.seed = loaded.seed;
    if let Some(days) = args.days {
        inputs.settings.days = days;
    }
    if let Some(route) = &args.route {
        inputs.settings.route = Some(loaded.model.route_index(route)?);
    }
    if let Some(scenario) = &args.scenario {
        inputs.settings.scenario = Some(loaded.model.scenario_index(scenario)?);
    }

    let outcomes = loaded.compute("studying", |progress| study(&name, &inputs, progress))?;
    args.output.print(&loaded.tabulate(&outcomes[..]))
}

/// Runs the study of that name, or all of them.
fn study(
    name: &str,
    inputs: &studies::Inputs,
    progress: &Progress,
) -> Result<Vec<StudyOutcome>, Error> {
    if name.eq_ignore_ascii_case("all") {
        run_all_studies(inputs, progress)
    } else {
        Ok(vec![run_study(name, inputs, progress)?])
    }
}
