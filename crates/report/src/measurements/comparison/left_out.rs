//! What a comparison says of the measurements that it has no pair for.

use pqmesh_profile::Dataset;
use pqmesh_profile::internal::{Absence, LeftOut, Side};
use pqmesh_table::{Table, known};

use super::row_names::row_names;
use crate::measurements::list_some;

pub(super) fn table(rows: &[LeftOut]) -> Table {
    Table::of("left_out", "Not compared", rows)
        .column("side", |row| match row.side {
            Side::A => "a",
            Side::B => "b",
        })
        .column("platform", |row| row.merged.platform.as_str())
        .column("provider", |row| row.merged.key.provider.as_str())
        .column("algorithm", |row| row.merged.key.algorithm.name())
        .column("operation", |row| row.merged.key.operation.name())
        .key("message_bytes", |row| row.merged.key.message_bytes)
        .key("concurrency", |row| row.merged.key.concurrency)
        .key("pace_per_second", |row| row.merged.key.pace_per_second)
        .column("reason", |row| reason(row.absence))
        .detail("build", |row| known(&row.merged.key.build))
        .finish()
}

/// One for each side and reason. It names the first few rows, or with `in_full` all.
pub(super) fn warnings(
    sides: [(&str, &Dataset); 2],
    rows: &[LeftOut],
    in_full: bool,
) -> Vec<String> {
    let mut warnings = Vec::new();
    for (side, (name, dataset)) in [Side::A, Side::B].into_iter().zip(sides) {
        for absence in [Absence::Failed, Absence::Unmatched, Absence::Superseded] {
            let own = rows
                .iter()
                .filter(|row| row.side == side && row.absence == absence);
            let names = row_names(own.map(|row| row.merged), dataset);
            if names.is_empty() {
                continue;
            }

            let names = if in_full {
                names.join(", ")
            } else {
                list_some(names)
            };
            warnings.push(format!(
                "{names}: left out of {name}, since {}",
                reason(absence)
            ));
        }
    }
    warnings
}

fn reason(absence: Absence) -> &'static str {
    match absence {
        Absence::Unmatched => "the other side has nothing to match",
        Absence::Failed => "the other side could not measure it",
        Absence::Superseded => "the platform's profile takes another build or measurement",
    }
}
