//! `pqmesh campaigns`: lists campaigns, cancels one, or leaves some out of the results.

use pqmesh_collector::tables;
use pqmesh_table::Output;

use crate::data::DataDir;
use crate::operator::CredentialArgs;
use crate::output::OutputArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Stop this campaign, keeping what it measured: its id, or `latest`
    #[arg(long, value_name = "ID")]
    cancel: Option<String>,
    /// Leave this campaign out of tables, profiles and exports, deleting nothing; may be repeated
    #[arg(long, value_name = "ID", conflicts_with = "cancel")]
    exclude: Vec<String>,
    /// Take an excluded campaign back in; may be repeated
    #[arg(long, value_name = "ID", conflicts_with = "cancel")]
    include: Vec<String>,
    #[command(flatten)]
    credential: CredentialArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    if !args.exclude.is_empty() || !args.include.is_empty() {
        // Without a database there is no campaign to name, and none is made for the refusal.
        let mut store = data.store_to_read()?;
        store.set_exclusions(&args.exclude, &args.include)?;
    }

    let output = match args.cancel {
        Some(id) => cancel(id, &args.credential, data)?,
        None => list(&args.credential, data)?,
    };
    args.output.print(&output)
}

fn cancel(id: String, credential: &CredentialArgs, data: &DataDir) -> anyhow::Result<Output> {
    let operator = credential.connect(data)?;
    let campaign = operator.cancel_campaign(&id)?;
    Ok(tables::campaign(&campaign))
}

/// The collector's campaigns, if it can be asked, and those with results in the local database.
fn list(credential: &CredentialArgs, data: &DataDir) -> anyhow::Result<Output> {
    let mut remote = Vec::new();
    let mut warnings = Vec::new();
    if credential.is_available(data) {
        match credential
            .connect(data)
            .and_then(|operator| operator.campaigns())
        {
            Ok(campaigns) => remote = campaigns,
            Err(error) => warnings.push(format!(
                "only campaigns with results here are listed: {error:#}"
            )),
        }
    }

    let stored = data.store_to_read()?.stored_campaigns()?;
    let mut output = Output::from(tables::campaigns(&remote, Some(&stored)));
    output.warnings.extend(warnings);
    Ok(output)
}
