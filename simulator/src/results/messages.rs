//! The size of a payment's messages, and what that costs on the links.

use std::collections::BTreeMap;

use pqmesh_measurement::Algorithm;

use super::summary::ConfigurationSummary;
use super::warning::Warning;
use crate::configuration::Configuration;
use crate::model::Model;
use crate::network::Messages;

/// From this time on, an assumed cost is worth a warning.
const NOTABLE_MS: f64 = 1.0;

/// One algorithm's messages on one route.
#[derive(Clone, Debug)]
pub(crate) struct MessageCost {
    pub(crate) subject: ConfigurationSummary,
    pub(crate) route: String,
    /// Of the largest, with its signature.
    pub(crate) bytes: u32,
    /// The mean over payments of what size adds on all links.
    pub(crate) mean_ms: f64,
    /// The part of that which comes from the formula.
    pub(crate) assumed_ms: f64,
    /// Whether TCP probes cover any link, and whether they cover all.
    pub(crate) any_measured: bool,
    pub(crate) all_measured: bool,
    /// False if the algorithm's sizes are unknown, and so left out.
    pub(crate) has_signature: bool,
}

impl MessageCost {
    /// Those of one configuration, by route.
    pub(super) fn all(
        model: &Model,
        configuration: &Configuration,
        messages: &Messages,
    ) -> Vec<Self> {
        let routes = 0..model.routes.len();
        routes
            .filter_map(|route| Self::of(model, configuration, messages, route))
            .collect()
    }

    /// About the costs that are assumed, and the sizes that are unknown.
    pub(super) fn warnings(costs: &[Self]) -> impl Iterator<Item = Warning> {
        let assumed = algorithms(costs, |cost| cost.assumed_ms >= NOTABLE_MS);
        let unknown = algorithms(costs, |cost| !cost.has_signature);

        let assumed = assumed.map(|algorithms| Warning::AssumedSizeCost { algorithms });
        let unknown = unknown.map(|algorithms| Warning::UnsizedSignatures { algorithms });
        assumed.into_iter().chain(unknown)
    }

    /// `None` if the route has no message, or no network link.
    fn of(
        model: &Model,
        configuration: &Configuration,
        messages: &Messages,
        route: usize,
    ) -> Option<Self> {
        let kinds: Vec<_> = messages.shares_on(route).collect();
        let assumed = kinds.iter().filter(|kind| !kind.cost.is_measured);

        Some(Self {
            subject: ConfigurationSummary::of(configuration),
            route: model.routes[route].name.clone(),
            bytes: kinds.iter().map(|kind| kind.cost.bytes).max()?,
            mean_ms: kinds.iter().map(|kind| kind.share * kind.cost.ms).sum(),
            assumed_ms: assumed.fold(0.0, |ms, kind| ms + kind.share * kind.cost.ms),
            any_measured: kinds.iter().any(|kind| kind.cost.is_measured),
            all_measured: kinds.iter().all(|kind| kind.cost.is_measured),
            has_signature: configuration.sizes().signature_bytes.is_some(),
        })
    }
}

/// The algorithms of which something holds, in order of their names; `None` if there are none.
fn algorithms(costs: &[MessageCost], applies: fn(&MessageCost) -> bool) -> Option<Vec<Algorithm>> {
    let mut by_name = BTreeMap::new();
    for cost in costs.iter().filter(|cost| applies(cost)) {
        let algorithm = &cost.subject.algorithm;
        by_name.insert(algorithm.name(), algorithm.clone());
    }
    (!by_name.is_empty()).then(|| by_name.into_values().collect())
}
