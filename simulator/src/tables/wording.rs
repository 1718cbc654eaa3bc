//! Lists, times and counts as a sentence gives them.

use pqmesh_table::Cell;

use crate::load::LinkLoad;
use crate::model::{DAY_MS, Model};

/// `a`, `a and b`, or `a, b and c`.
pub(super) fn list(items: &[impl AsRef<str>]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// A time since the first midnight, such as `10:24 on day 3`.
pub(super) fn moment(ms: f64) -> String {
    let day = (ms / DAY_MS) as u64 + 1;
    format!("{} on day {day}", time_of_day(ms))
}

/// Such as `10:24`.
pub(super) fn time_of_day(ms: f64) -> String {
    let minutes = (ms % DAY_MS / 60_000.0) as u32;
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}

/// A lower bound on a pool's units, such as `at least 75 units`.
pub(super) fn at_least(units: u64) -> String {
    if units > Model::MAX_UNITS.into() {
        format!("more than {} units", Model::MAX_UNITS)
    } else {
        format!("at least {units} units")
    }
}

/// A count of units for a table. One that has outgrown the integers that a float holds is unknown.
pub(super) fn countable(units: u64) -> Option<u64> {
    (units < 1 << f64::MANTISSA_DIGITS).then_some(units)
}

/// What a link is offered, against its bandwidth.
pub(super) fn link_load(link: &LinkLoad) -> String {
    format!(
        "the link {} gets {} Mbit/s, and carries {}",
        link.name,
        Cell::from(link.offered_mbit_per_s()),
        link.mbit_per_s
    )
}
