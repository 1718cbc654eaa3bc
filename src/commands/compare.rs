//! `pqmesh compare`: compares two platforms, providers or campaigns.

mod check;
mod names;

use anyhow::bail;
use pqmesh_collector::store::{Filter, Store};
use pqmesh_measurement::{Body, Record};
use pqmesh_profile::internal::{Gate, is_crypto_gap};
use pqmesh_profile::{Dataset, Pair};
use pqmesh_report::internal::gated_comparison;

use crate::data::DataDir;
use crate::filter::FilterArgs;
use crate::output::OutputArgs;
use crate::percent;
use crate::subjects::SubjectArgs;
use check::Check;
use names::{Kind, Names};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The baseline: a platform, a provider, or a campaign (its id, the beginning of that, `latest`
    /// or `previous`)
    a: String,
    /// What to compare with it, of the same kind
    b: String,
    /// What A and B name, where that is ambiguous
    #[arg(long, value_name = "KIND")]
    by: Option<Kind>,
    /// Exit with 3 if the whole 95% interval of a slowdown of B lies above this, such as 10%
    #[arg(long, value_name = "PERCENT", value_parser = percent::parse)]
    fail_above: Option<f64>,
    /// With --fail-above, also exit with 1 unless every row of A is shown to be within the limit
    #[arg(long, requires = "fail_above")]
    strict: bool,
    #[command(flatten)]
    filter: FilterArgs,
    #[command(flatten)]
    subjects: SubjectArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let store = data.store_to_read()?;
    let filter = args.filter.to_filter();
    let sides = Names::read(&store, &filter, args.by)?.resolve(&args.a, &args.b)?;

    let mut a = measurements_of(&store, &filter, sides.kind, &sides.a)?;
    let mut b = measurements_of(&store, &filter, sides.kind, &sides.b)?;
    args.subjects.narrow([&mut a, &mut b])?;

    let pairs = Pair::all(&a, &b);
    if pairs.is_empty() {
        bail!(
            "{} and {} have no measurement in common; see `pqmesh table crypto`",
            args.a,
            args.b
        );
    }

    let gate = args.fail_above.map(|percent| Gate { percent });
    let output = gated_comparison([(&sides.a, &a), (&sides.b, &b)], &pairs, gate);
    args.output.print(&output)?;

    let Some(gate) = gate else {
        return Ok(());
    };
    let check = Check {
        gate,
        name: &args.b,
        a: &a,
        b: &b,
        pairs: &pairs,
    };
    check.nothing_is_slower()?;
    check.nothing_was_missed(&args.subjects)?;
    if args.strict {
        check.everything_passes()?;
    }
    Ok(())
}

/// The crypto measurements and gaps of the platform, provider or campaign of that stored name.
fn measurements_of(
    store: &Store,
    filter: &Filter,
    kind: Kind,
    name: &str,
) -> anyhow::Result<Dataset> {
    let dataset = store.scan(filter, |records| {
        records
            .filter(|record| match record {
                Ok(record) => belongs_to(record, kind, name),
                // An error is kept, so that it ends the scan.
                Err(_) => true,
            })
            .collect::<Result<Dataset, _>>()
    })??;
    Ok(dataset)
}

fn belongs_to(record: &Record, kind: Kind, name: &str) -> bool {
    let provider = match &record.body {
        Body::Crypto(measurement) => Some(measurement.key.provider.as_str()),
        Body::Gap(gap) if is_crypto_gap(gap) => None,
        _ => return false,
    };

    match kind {
        Kind::Platform => record.origin.platform == name,
        Kind::Provider => provider == Some(name),
        Kind::Campaign => record.campaign.as_deref() == Some(name),
    }
}
