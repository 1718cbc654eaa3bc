//! `pqmesh deploy`: puts a fleet on machines, and removes it.

mod fleet;
mod run;
mod signals;
mod workstation;

use pqmesh_deploy::Unpulled;

use self::fleet::{DeployedFleetArgs, FleetArgs};
use self::workstation::ThisMachine;
use crate::data::DataDir;
use crate::output::OutputArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show what `up` would make, what that costs and what it still needs, offline
    #[command(before_help = example!("deploy plan fleet.toml"))]
    Plan(FleetArgs),
    /// Make the machines, install pqmesh and enrol the agents; repeat it to resume, or to renew the
    /// time limit
    #[command(before_help = example!("deploy up fleet.toml"))]
    Up(FleetArgs),
    /// Show each node's stage, the log of a step that failed, and cloud resources that Terraform
    /// has lost track of
    #[command(before_help = example!("deploy status"))]
    Status {
        #[command(flatten)]
        fleet: DeployedFleetArgs,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Pull the results, then destroy the cloud machines and uninstall from your own
    #[command(before_help = example!("deploy down"))]
    Down {
        #[command(flatten)]
        fleet: DeployedFleetArgs,
        /// Go on even if results cannot be pulled or a host cannot be cleaned
        #[arg(long)]
        force: bool,
    },
    /// Do it all: up, campaign, pull, down and report; the fleet is removed on failure and on
    /// Ctrl-C too
    #[command(before_help = example!("deploy run fleet.toml --quick"))]
    Run(Box<run::Args>),
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let workstation = ThisMachine {
        data,
        interrupt: signals::catch()?,
    };

    match args.action {
        Action::Plan(args) => {
            let plan = pqmesh_deploy::plan(&args.read()?, data.path())?;
            args.output.print(&plan)
        }
        Action::Up(args) => {
            let status = pqmesh_deploy::up(&args.read()?, &workstation)?;
            args.output.print(&status)
        }
        Action::Status { fleet, output } => {
            let status = pqmesh_deploy::status(fleet.name()?.as_deref(), &workstation)?;
            output.print(&status)
        }
        Action::Down { fleet, force } => {
            let unpulled = if force {
                Unpulled::Abandon
            } else {
                Unpulled::Refuse
            };
            pqmesh_deploy::down(fleet.name()?.as_deref(), unpulled, &workstation)?;
            Ok(())
        }
        Action::Run(args) => run::run(*args, &workstation),
    }
}
