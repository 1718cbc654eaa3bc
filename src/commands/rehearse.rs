//! `pqmesh rehearse`: plays one route for real, and prints it beside the simulation.

mod session;

use std::path::PathBuf;

use clap::value_parser;
use pqmesh_measurement::build;
use pqmesh_measurement::rehearsal::Script;
use pqmesh_proto::v1;
use pqmesh_simulator::Model;
use pqmesh_simulator::internal::{RampComparison, Tabulate, departures};
use pqmesh_simulator::rehearsal::{Candidate, Placement, Request};

use self::session::Session;
use crate::data::DataDir;
use crate::exit::Exit;
use crate::inputs::{DEFAULT_SEED, read_model};
use crate::interrupt;
use crate::local_fleet::LocalFleet;
use crate::operator::CredentialArgs;
use crate::output::OutputArgs;
use crate::providers::ProviderArgs;
use crate::traffic::TrafficArgs;
use crate::units::UnitsArgs;
use crate::what_if::{WhatIfArgs, parse_assignment};

#[derive(clap::Args)]
#[command(
    after_help = "The options under Providers are for --local; a fleet's nodes have their own.",
    // A rehearsal cannot play these. They are accepted, and a warning names what is left out.
    mut_arg("outage", |arg| arg.hide(true)),
    mut_arg("pools", |arg| arg.hide(true)),
    mut_arg("profile_of", |arg| arg.hide(true))
)]
pub(crate) struct Args {
    /// Start the roles as processes on this machine, in place of a fleet
    #[arg(long)]
    local: bool,
    /// A model file, or `sepa-instant` [default: the Australian model]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The route to play [default: the model's first]
    #[arg(long, value_name = "NAME")]
    route: Option<String>,
    /// Rehearse with each of these in turn
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "ML-DSA-65"
    )]
    algorithms: Vec<String>,
    /// The library or device that signs on every node [default: each algorithm's usual one]
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// Have that node play an institution or the hub; may be repeated
    /// [default: by the nodes' labels `role` and `city`]
    #[arg(long = "role", value_name = "WHO=NODE", value_parser = parse_assignment)]
    #[arg(conflicts_with = "local")]
    roles: Vec<(String, String)>,
    #[command(flatten)]
    units: UnitsArgs,
    #[command(flatten)]
    credential: CredentialArgs,
    #[command(flatten)]
    load: LoadArgs,
    #[command(flatten)]
    what_if: WhatIfArgs,
    #[command(flatten)]
    providers: ProviderArgs,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Load")]
struct LoadArgs {
    /// Payments a second, at random times [default: the peak of the scenario, or of --traffic]
    #[arg(long, value_name = "PER_SECOND", value_parser = parse_rate)]
    #[arg(conflicts_with_all = ["scenario", "traffic"])]
    rate: Option<f64>,
    /// For how long payments are made, in each rehearsal
    #[arg(long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(Script::MAX_SECONDS)))]
    seconds: u32,
    /// The kind of day whose peak is played [default: the busiest]
    #[arg(long, value_name = "NAME")]
    scenario: Option<String>,
    /// Rehearse at ever higher rates, until the deadline is missed
    #[arg(long)]
    ramp: bool,
    /// The same seed gives the same arrivals and waits
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED)]
    seed: u64,
    #[command(flatten)]
    traffic: TrafficArgs,
}

fn parse_rate(text: &str) -> Result<f64, String> {
    let most = Script::MAX_PER_SECOND;
    let rate = text.parse().ok().filter(|&rate| rate > 0.0 && rate <= most);
    rate.ok_or_else(|| format!("give a number above 0, and up to {most}"))
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    interrupt::token();
    let model = args.model()?;

    // Mistakes in the options are found before any process starts, or any payment is made.
    let stand_ins = Candidate::stand_ins(&model);
    let mut placement = Placement::new(&model, &stand_ins, &[])?;
    let request = args.request(&model)?;
    let mut scripts = args.scripts(&request, &model, &placement)?;
    let no_ramps: [RampComparison; 0] = [];
    args.output.check(&no_ramps.output())?;

    let (_local_fleet, operator) = if args.local {
        let (fleet, operator) = LocalFleet::start(&stand_ins, &args.providers, data)?;
        (Some(fleet), operator)
    } else {
        let operator = args.credential.connect(data)?;
        placement = Placement::new(&model, &candidates(operator.nodes()?), &args.roles)?;
        scripts = args.scripts(&request, &model, &placement)?;
        (None, operator)
    };

    let session = Session::new(&operator, data.store()?);
    let (mut output, ending) = if args.load.ramp {
        session.ramp_each(scripts)?
    } else {
        session.play_each(&scripts)
    };

    if output
        .tables
        .first()
        .is_some_and(|table| !table.rows.is_empty())
    {
        let on_fleet = (!args.local).then_some(&placement);
        output.append(departures(&model, &request, on_fleet)?.output());
        args.output.print(&output)?;
    }
    ending
}

/// The nodes that can take part. Those that only ping come last.
fn candidates(mut nodes: Vec<v1::Node>) -> Vec<Candidate> {
    nodes.sort_by_key(|node| node.hello.as_ref().map(|hello| hello.rtt_only));
    let able = nodes.into_iter().filter_map(|node| {
        let hello = node
            .hello
            .filter(|hello| node.connected && hello.dials_peers)?;
        Some(Candidate {
            name: node.name,
            labels: hello.labels,
        })
    });
    able.collect()
}

impl Args {
    fn model(&self) -> anyhow::Result<Model> {
        let mut model = read_model(self.model.as_deref(), &self.load.traffic)?;
        self.what_if.apply(&mut model)?;
        self.units.apply(&mut model)?;
        Ok(model)
    }

    fn request(&self, model: &Model) -> anyhow::Result<Request> {
        let route = self.route.as_ref().map(|name| model.route_index(name));
        let scenario = self
            .load
            .scenario
            .as_ref()
            .map(|name| model.scenario_index(name));
        Ok(build!(Request {
            route: route.transpose()?.unwrap_or(0),
            scenario: scenario.transpose()?,
            per_second: self.load.rate,
            seconds: self.load.seconds,
            provider: self.provider.clone(),
            seed: self.load.seed,
            ..Request::default()
        }))
    }

    /// One for each algorithm.
    fn scripts(
        &self,
        request: &Request,
        model: &Model,
        placement: &Placement,
    ) -> anyhow::Result<Vec<Script>> {
        let scripts = self
            .algorithms
            .iter()
            .map(|name| request.script(model, placement, name));
        let scripts: Result<_, _> = scripts.collect();
        scripts.map_err(|error| Exit::Usage(error.to_string()).into())
    }
}
