//! The table `messages`: what size costs, and whether that was measured.

use std::collections::BTreeSet;

use pqmesh_table::{Output, Table};

use super::columns::SharedColumns;
use super::wording::list;
use crate::configuration::Selection;
use crate::model::Model;
use crate::results::MessageCost;

/// From this time on, an assumed cost is worth a warning.
const NOTABLE_MS: f64 = 1.0;

pub(super) fn output(model: &Model, selection: &Selection) -> Output {
    let mut costs = Vec::new();
    for configuration in &selection.configurations {
        let routes = 0..model.routes.len();
        costs.extend(routes.filter_map(|route| MessageCost::of(model, configuration, route)));
    }

    let table = Table::of(
        "messages",
        "What a message's size adds on the links",
        &costs,
    )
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
    });
    let mut output = Output::from(table.finish().into_detail());

    if let Some(names) = algorithms(&costs, |cost| cost.assumed_ms >= NOTABLE_MS) {
        output.warn(format!(
            "what the size of {names} costs on the links is assumed, by the model's [wire]; \
             `--table messages` shows it, and agents with --peer-listen measure it"
        ));
    }
    if let Some(names) = algorithms(&costs, |cost| !cost.has_signature) {
        output.warn(format!(
            "the signatures of {names} are of unknown size, so they add nothing to a message"
        ));
    }
    output
}

fn algorithms(costs: &[MessageCost], applies: fn(&MessageCost) -> bool) -> Option<String> {
    let own = costs.iter().filter(|cost| applies(cost));
    let names: BTreeSet<_> = own.map(|cost| cost.subject.algorithm.name()).collect();
    (!names.is_empty()).then(|| list(&Vec::from_iter(names)))
}
