//! `pqmesh capacity`: finds the signing units that each pool needs.

use pqmesh_simulator::internal::CapacitySearch;

use crate::data::DataDir;
use crate::inputs::InputArgs;
use crate::output::OutputArgs;
use crate::what_if::{self, WhatIfArgs};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The kind of day to plan for [default: each route's busiest]
    #[arg(long, value_name = "NAME")]
    scenario: Option<String>,
    /// The share of each route's payments that must meet the deadline
    /// [default: the model's, 0.999]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    target: Option<f64>,
    /// What one unit costs, in the model's currency [default: the model's]
    #[arg(long, value_name = "PRICE", allow_negative_numbers = true)]
    unit_price: Option<f64>,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    what_if: WhatIfArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let mut inputs = args.inputs.load(&args.what_if, data)?;
    if let Some(share) = args.target {
        inputs.model.target_share = share;
    }
    if let Some(price) = args.unit_price {
        inputs.model.unit_price = Some(price);
    }
    what_if::check(&inputs.model)?;

    let model = &inputs.model;
    let selection = &inputs.selection;
    let scenario = args
        .scenario
        .as_deref()
        .map(|name| model.scenario_index(name))
        .transpose()?;
    let profiles = inputs.all_profiles()?;

    let search = inputs.compute("searching", |progress| {
        CapacitySearch::run(model, &profiles, selection, scenario, inputs.seed, progress)
    })?;
    args.output.print(&inputs.tabulate(&search))
}
