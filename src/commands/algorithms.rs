//! `pqmesh algorithms`: lists what this node can measure.

use pqmesh_agent::measure;
use pqmesh_measurement::{Algorithm, Family};
use pqmesh_table::{Output, Table};

use crate::data::DataDir;
use crate::output::OutputArgs;
use crate::providers::ProviderArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    providers: ProviderArgs,
    #[command(flatten)]
    output: OutputArgs,
}

/// An algorithm that one provider can measure.
struct Row {
    algorithm: Algorithm,
    provider: &'static str,
    /// The provider's version and build options.
    build: String,
}

#[tokio::main(flavor = "current_thread")]
pub(crate) async fn run(args: Args, _: &DataDir) -> anyhow::Result<()> {
    let settings = args.providers.settings()?;

    let mut output = Output::default();
    let mut rows = Vec::new();
    for provider in settings.providers() {
        match measure::offer(provider, &settings).await {
            Ok(offer) => {
                let offered = offer.algorithms.into_iter().zip(offer.builds);
                rows.extend(offered.map(|(algorithm, build)| Row {
                    algorithm,
                    provider,
                    build,
                }));
            }
            Err(gap) => output.warn(format!("{}: {}; {}", gap.subject, gap.reason, gap.remedy)),
        }
    }
    rows.sort_by(|a, b| a.algorithm.cmp(&b.algorithm));

    let hint = "Join algorithms of one kind with + to measure a hybrid, \
                such as ML-DSA-65+ECDSA-P256.";
    output.tables.push(table(rows));
    output.next_steps.push(hint.into());
    args.output.print(&output)
}

fn table(rows: Vec<Row>) -> Table {
    Table::of("algorithms", "What this node can measure", rows)
        .column("algorithm", |row| row.algorithm.to_string())
        .column("kind", |row| row.algorithm.family().map(kind))
        .column("provider", |row| row.provider)
        .column("build", |row| row.build.clone())
        .finish()
}

fn kind(family: Family) -> &'static str {
    match family {
        Family::Kem => "key exchange",
        _ => "signature",
    }
}
