//! The table `messages`: what size costs, and whether that was measured.

use pqmesh_table::Table;

use super::columns::SharedColumns;
use crate::results::MessageCost;

pub(super) fn table(costs: &[MessageCost]) -> Table {
    Table::of("messages", "What a message's size adds on the links", costs)
        .subject(|cost| &cost.subject)
        .column("route", |cost| cost.route.as_str())
        .column("message_bytes", |cost| cost.bytes)
        .column("size_ms", |cost| cost.mean_ms)
        .column("basis", |cost| {
            match (cost.all_measured, cost.any_measured) {
                (true, _) => "measured",
                (false, true) => "partly assumed",
                (false, false) => "assumed",
            }
        })
        .finish()
        .into_detail()
}
