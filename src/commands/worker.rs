//! `pqmesh worker`, which pqmesh starts for each run of an algorithm.

use crate::data::DataDir;

#[derive(clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_: Args, _: &DataDir) -> anyhow::Result<()> {
    // A service manager signals every process of the agent. That must not look like a crash: the agent ends its worker.
    crate::interrupt::token();
    Ok(pqmesh_agent::measure::serve()?)
}
