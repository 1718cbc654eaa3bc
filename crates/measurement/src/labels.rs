//! The `KEY=VALUE` pairs that a user attaches to a node.

use std::collections::BTreeMap;

use crate::error::{Error, require};
use crate::name::check_name;

const MAX_LABELS: usize = 64;

/// A node's labels. pqmesh itself reads `city`, `region`, `platform`, `instance-type` and
/// `rtt-only`.
pub type Labels = BTreeMap<String, String>;

/// Labels in one line: `city=Sydney, tier=a`.
pub fn describe_labels(labels: &Labels) -> String {
    labels
        .iter()
        .map(|(key, value)| format!("{key}={value}"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Refuses too many labels, and any that is not a name.
pub fn check_labels(labels: &Labels) -> Result<(), Error> {
    require!(
        labels.len() <= MAX_LABELS,
        "there are more than {MAX_LABELS} labels"
    );

    for (key, value) in labels {
        check_name("label's key", key)?;
        check_name(&format!("label {key:?}"), value)?;
    }
    Ok(())
}
