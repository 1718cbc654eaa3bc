//! `pqmesh doctor`: checks this machine and its connections.

use std::path::Path;

use anyhow::bail;
use pqmesh_agent::doctor::{self, Check, Status};
use pqmesh_agent::{Node, host, measure};
use pqmesh_measurement::{Labels, Measurement};
use pqmesh_proto::{ClockSkew, Credential};
use pqmesh_table::{Output, Table};

use crate::data::DataDir;
use crate::exit::Exit;
use crate::operator::CredentialArgs;
use crate::output::OutputArgs;
use crate::providers::ProviderArgs;
use crate::{label, runtime};

#[derive(clap::Args)]
#[command(
    after_help = "Exits with 3 if a provider or a collector that was set up does not work; \
                  warnings leave it at 0."
)]
pub(crate) struct Args {
    /// A label such as instance-type=t3.micro, beside those of an agent in this data directory; may
    /// be repeated
    #[arg(long = "label", value_name = "KEY=VALUE", value_parser = label::parse)]
    labels: Vec<(String, String)>,
    #[command(flatten)]
    credential: CredentialArgs,
    #[command(flatten)]
    providers: ProviderArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let settings = args.providers.settings()?;
    let mut labels = Node::load(data.path())?.labels;
    labels.extend(args.labels);

    let runtime = runtime::foreground()?;
    let mut checks = runtime.block_on(doctor::examine(&labels, &settings));
    let overhead = runtime.block_on(measure::overhead()).ok();

    let mut skew = None;
    if args.credential.is_available(data) {
        let outcome = call_as_operator(&args.credential, data, &mut skew);
        checks.push(collector_check("collector, as operator", outcome));
    }
    let node_credential = data.path().join(pqmesh_agent::CREDENTIAL_FILE);
    if node_credential.exists() {
        let outcome = runtime.block_on(connect_as_node(&node_credential, &mut skew));
        checks.push(collector_check("collector, as node", outcome));
    }
    checks.extend(skew.map(clock_check));
    checks.push(terraform_check());

    let mut output = Output::from(checks_table(&checks));
    output.tables.push(harness_table(overhead, &labels));
    for check in &checks {
        if let Some(remedy) = &check.remedy {
            output.warnings.push(format!("{}: {remedy}", check.name));
        }
    }
    args.output.print(&output)?;

    ensure_none_failed(&checks)
}

fn call_as_operator(
    credential: &CredentialArgs,
    data: &DataDir,
    skew: &mut Option<ClockSkew>,
) -> anyhow::Result<String> {
    let operator = credential.connect(data)?;
    *skew = operator.clock_skew();
    let nodes = operator.nodes()?.len();
    Ok(format!("{} knows {nodes} nodes", operator.address))
}

/// Connects, but opens no session, which a running agent has.
async fn connect_as_node(
    credential: &Path,
    skew: &mut Option<ClockSkew>,
) -> anyhow::Result<String> {
    let credential = Credential::read(credential)?;
    *skew = ClockSkew::ask(credential.connect().await?).await;

    let address = &credential.address;
    Ok(format!("{address} answers with the right certificate"))
}

fn collector_check(name: &str, outcome: anyhow::Result<String>) -> Check {
    let remedy = "check that `pqmesh collector` runs there, \
                  that firewalls let its port through, and the credential";
    match outcome {
        Ok(finding) => Check::ok(name, finding),
        Err(error) => Check::bad(name, Status::Failed, format!("{error:#}"), remedy),
    }
}

fn clock_check(skew: ClockSkew) -> Check {
    const NAME: &str = "time of day";
    let finding = format!("this machine's clock is {skew}");
    if skew.is_large() {
        Check::bad(NAME, Status::Warning, finding, ClockSkew::REMEDY)
    } else {
        Check::ok(NAME, finding)
    }
}

fn terraform_check() -> Check {
    match pqmesh_deploy::find_terraform() {
        Some(path) => Check::ok("terraform", path.display().to_string()),
        None => Check::bad(
            "terraform",
            Status::Warning,
            "neither terraform nor tofu is on the PATH",
            "install Terraform or OpenTofu if you want `pqmesh deploy`",
        ),
    }
}

fn checks_table(checks: &[Check]) -> Table {
    Table::of("checks", "Checks", checks)
        .column("check", |check| check.name.as_str())
        .column("status", |check| check.status.name())
        .column("finding", |check| check.finding.as_str())
        .detail("remedy", |check| check.remedy.clone())
        .finish()
}

/// `overhead` is the timing of an operation that does nothing, if that could be measured.
fn harness_table(overhead: Option<Measurement>, labels: &Labels) -> Table {
    Table::of("harness", "The harness's share of each sample", overhead)
        .column("overhead_ns", |overhead| overhead.latency.mean_ns())
        .column("timer_resolution_ns", |_| {
            host::facts(labels).timer_resolution_ns
        })
        .finish()
        .into_detail()
}

fn ensure_none_failed(checks: &[Check]) -> anyhow::Result<()> {
    let failed: Vec<&str> = checks
        .iter()
        .filter(|check| check.status == Status::Failed)
        .map(|check| check.name.as_str())
        .collect();

    if !failed.is_empty() {
        let message = format!("these checks failed: {}", failed.join("; "));
        bail!(Exit::CheckFailed(message));
    }
    Ok(())
}
