//! The limits of a signing device, such as an HSM, beside its latency.

use std::collections::BTreeMap;

use pqmesh_measurement::{Key, Source, build};

use crate::dataset::{Dataset, Merged};

/// The providers that call a device. The others compute on the node's own cores.
const DEVICE_PROVIDERS: [&str; 1] = ["pkcs11"];
/// Its logs give a rate on many cores. Any other imported rate may be a data sheet's.
const THREADED_LIBRARY: &str = "openssl";

/// What one device can do of one operation, however short its latency.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Device {
    /// The most operations that are in it at once.
    pub sessions: u32,
    /// The most operations that it finishes in a second.
    pub per_second: f64,
    /// Whether the source gave no concurrency, so that `sessions` is its rate times its latency.
    pub sessions_are_inferred: bool,
    /// The rates that are known at lower concurrencies, by concurrency.
    pub per_second_with_fewer: BTreeMap<u32, f64>,
}

/// From the run of `merged`'s operation with the most sessions. `None` for software on cores, and
/// where there is no rate.
pub(super) fn device_of(merged: &Merged, dataset: &Dataset) -> Option<Device> {
    let is_imported = merged.source == Source::Imported;
    let mut providers = merged.key.provider.split('+');
    let is_device = if is_imported {
        merged.key.provider != THREADED_LIBRARY
    } else {
        providers.any(|provider| DEVICE_PROVIDERS.contains(&provider))
    };
    if !is_device {
        return None;
    }

    let mut runs: Vec<_> = dataset
        .crypto
        .iter()
        .filter(|other| is_unpaced_run_of(other, merged))
        .filter_map(|other| Some((other, other.per_second.filter(|&rate| rate > 0.0)?)))
        .collect();
    runs.sort_by_key(|(run, _)| (run.key.concurrency, run.recency));
    let (fullest, per_second) = runs.pop()?;
    let with_fewer = runs
        .iter()
        .map(|(run, rate)| (run.key.concurrency, *rate))
        .filter(|(sessions, _)| *sessions < fullest.key.concurrency);

    // By Little's law, so many operations are in progress at that rate.
    let in_progress = per_second * fullest.latency.mean_ns() / 1e9;
    let sessions_are_inferred = is_imported && fullest.key.concurrency == 1;
    Some(Device {
        sessions: if sessions_are_inferred {
            (in_progress.round() as u32).max(1)
        } else {
            fullest.key.concurrency
        },
        per_second,
        sessions_are_inferred,
        per_second_with_fewer: with_fewer.collect(),
    })
}

/// Whether `candidate` is what `merged` timed, but back to back and at any concurrency.
pub(super) fn is_unpaced_run_of(candidate: &Merged, merged: &Merged) -> bool {
    if candidate.platform != merged.platform || candidate.source != merged.source {
        return false;
    }

    let wanted = build!(Key {
        concurrency: candidate.key.concurrency,
        pace_per_second: None,
        ..merged.key.clone()
    });
    candidate.key == wanted
}
