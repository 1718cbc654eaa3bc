//! Names that tell one side's measurements apart.

use std::collections::BTreeSet;

use pqmesh_measurement::Key;
use pqmesh_profile::internal::Builds;
use pqmesh_profile::{Dataset, Merged};

/// The names of some measurements of `dataset`, such as `openssl ECDSA-P521 sign`, in order.
pub fn row_names<'a>(
    measurements: impl Iterator<Item = &'a Merged>,
    dataset: &'a Dataset,
) -> Vec<String> {
    let keys = dataset.crypto.iter().map(|merged| &merged.key);
    let builds: Builds = keys.collect();
    let show_platform = dataset.platforms().len() > 1;

    let mut names = BTreeSet::new();
    for merged in measurements {
        let key = &merged.key;
        let mut name = key.provider.clone();
        if builds.are_mixed(key) {
            name += &format!(" ({})", builds.name(key));
        }

        name += &format!(" {} {}{}", key.algorithm, key.operation, unusual_load(key));
        if show_platform {
            name += &format!(" on {}", merged.platform);
        }
        names.insert(name);
    }
    names.into_iter().collect()
}

/// Empty for one unpaced thread and the default message size.
fn unusual_load(key: &Key) -> String {
    let mut text = String::new();
    if let Some(bytes) = key.message_bytes
        && bytes != Key::DEFAULT_MESSAGE_BYTES
    {
        text += &format!(" of {bytes} bytes");
    }
    if key.concurrency > 1 {
        text += &format!(" with {} threads", key.concurrency);
    }
    if let Some(pace) = key.pace_per_second {
        text += &format!(" at {pace} a second");
    }
    text
}
