//! `pqmesh deploy run`: up, campaign, pull, down and report, leaving nothing that bills.

use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use pqmesh_collector::{plan, tables};
use pqmesh_deploy::{Fleet, Interrupt, Unpulled};
use pqmesh_profile::Dataset;
use pqmesh_proto::Credential;
use pqmesh_proto::v1::{Campaign, Plan};

use super::fleet::FleetArgs;
use super::workstation::ThisMachine;
use crate::commands::{campaign, run};
use crate::inputs::InputArgs;
use crate::local::Measured;
use crate::operator::Operator;
use crate::output::note;
use crate::plan::PlanArgs;
use crate::watch;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Leave the fleet up, whatever happens; it bills until `deploy down`
    #[arg(long)]
    keep: bool,
    /// A model file [default: the Australian model, which `pqmesh model` prints]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Print every measurement and the simulation's tables, not only the answer
    #[arg(long)]
    verbose: bool,
    #[command(flatten)]
    fleet: FleetArgs,
    #[command(flatten)]
    plan: PlanArgs,
}

pub(super) fn run(args: Args, workstation: &ThisMachine) -> anyhow::Result<()> {
    // Mistakes are found before anything bills.
    let fleet = args.fleet.read()?;
    let plan = args.plan.plan(plan::paper())?;
    let mut inputs = InputArgs::default();
    inputs.model = args.model;
    let model = inputs.model()?;

    let data = workstation.data;
    ensure!(
        args.keep || !pqmesh_deploy::is_deployed(data.path())?,
        "a fleet is deployed from {} already, and `deploy run` removes only what it made; \
         run `pqmesh deploy down` first, or add --keep",
        data.path().display()
    );

    let measured = measure(&fleet, plan, workstation);
    let removed = if args.keep {
        note("the fleet is kept; `pqmesh deploy down` removes it");
        Ok(())
    } else {
        tear_down(&fleet, workstation)
    };

    let reported = measured.and_then(|(campaign, dataset)| {
        for warning in tables::campaign(&campaign).warnings {
            note(&format!("warning: {warning}"));
        }
        campaign::check_outcome(&campaign, false)?;

        let measured = Measured {
            precision: campaign::precision(&campaign, &dataset),
            campaign: campaign.id,
            dataset,
        };
        let output = &args.fleet.output;
        run::conclude(measured, &inputs, model, output, args.verbose, data)
    });

    // Whether machines still bill is the last thing said.
    match (reported, removed) {
        (Ok(()), removed) => removed,
        (Err(error), Ok(())) if args.keep => Err(error),
        (Err(error), Ok(())) => Err(anyhow!("{error:#}\nNothing of the fleet is left now.")),
        (Err(error), Err(left)) => Err(anyhow!("{error:#}\n{left:#}")),
    }
}

/// Deploys the fleet, runs a campaign to its end, and pulls the results.
fn measure(
    fleet: &Fleet,
    plan: Plan,
    workstation: &ThisMachine,
) -> anyhow::Result<(Campaign, Dataset)> {
    let ThisMachine { data, interrupt } = workstation;
    pqmesh_deploy::up(fleet, workstation)?;

    let operator = Operator::connect(&data.path().join(Credential::OPERATOR_FILE))?;
    let campaign = operator.start_campaign(plan)?;
    note(&format!("campaign {}", campaign.id));
    let campaign = watch::follow(&operator, campaign, || interrupt.is_raised())?;
    interrupt.check()?;

    operator.pull(&mut data.store()?, Vec::new())?;
    let results = operator.results(vec![campaign.id.clone()])?;
    Ok((campaign, results.collect::<anyhow::Result<_>>()?))
}

/// Removes whatever `up` made. Results that cannot be pulled do not keep cloud machines billing.
fn tear_down(fleet: &Fleet, workstation: &ThisMachine) -> anyhow::Result<()> {
    if !pqmesh_deploy::is_deployed(workstation.data.path())? {
        return Ok(());
    }

    // The signal that stopped the campaign must not stop this.
    let workstation = ThisMachine {
        data: workstation.data,
        interrupt: Interrupt::default(),
    };
    let name = Some(fleet.name());

    let mut removed = pqmesh_deploy::down(name, Unpulled::Refuse, &workstation);
    if let Err(error) = &removed
        && fleet.has_cloud_nodes()
    {
        note(&format!("warning: {error}\ntrying again, as with --force"));
        removed = pqmesh_deploy::down(name, Unpulled::Abandon, &workstation);
    }
    removed.context("the fleet is not removed")
}
