//! The tables of what was measured or imported.

mod code_path;
pub(crate) mod comparison;
mod crypto;
mod imported;
pub(crate) mod matrix;
mod precision;
mod profiles;
mod rtt;

pub use comparison::{comparison, subjects};
pub use crypto::{crypto, hosts};
pub use imported::{imported, not_yet_imported};
pub use matrix::matrix;
pub use precision::precision;
pub use profiles::profiles;
pub use rtt::{rtt, rtt_matrix};

use pqmesh_measurement::Figures;
use pqmesh_profile::Dataset;
use pqmesh_table::{Output, Table};

/// A 99th percentile needs this many samples to be anything but the maximum.
pub(crate) const SAMPLES_FOR_P99: u64 = 100;

/// The tables of [`crypto`] and then those of [`rtt`].
pub fn all(dataset: &Dataset) -> Output {
    // Both end in the same table of gaps, which is wanted once.
    let mut output = crypto::without_gaps(dataset);
    output.append(rtt(dataset));
    output
}

/// What could not be measured, with the reason and the remedy.
pub fn gaps(dataset: &Dataset) -> Table {
    Table::of("gaps", "Not measured", &dataset.gaps)
        .column("node", |(node, _)| node.as_str())
        .column("subject", |(_, gap)| gap.subject.as_str())
        .column("reason", |(_, gap)| gap.reason.as_str())
        .column("remedy", |(_, gap)| gap.remedy.as_str())
        .finish()
}

/// The first few of `items`, and how many more there are.
pub(crate) fn list_some(items: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 4;
    let items: Vec<_> = items.into_iter().collect();
    if items.len() <= SHOWN {
        return items.join(", ");
    }
    format!(
        "{} and {} more",
        items[..SHOWN].join(", "),
        items.len() - SHOWN
    )
}

/// Whether the 99th percentile rests on too few samples; `None` if it or their number is unknown.
fn p99_is_thin(figures: &Figures) -> Option<bool> {
    let samples = figures.p99_ns.and(figures.count)?;
    Some(samples < SAMPLES_FOR_P99)
}
