//! The size of a payment's messages, and what that costs on the links.

use std::collections::BTreeMap;

use pqmesh_measurement::Algorithm;

use super::summary::ConfigurationSummary;
use super::warning::Warning;
use crate::configuration::Configuration;
use crate::model::{Model, SizeCost};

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
    /// By configuration, then by route.
    pub(super) fn all(model: &Model, configurations: &[Configuration]) -> Vec<Self> {
        let mut costs = Vec::new();
        for configuration in configurations {
            let routes = 0..model.routes.len();
            costs.extend(routes.filter_map(|route| Self::of(model, configuration, route)));
        }
        costs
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
    pub(crate) fn of(model: &Model, configuration: &Configuration, route: usize) -> Option<Self> {
        let route = &model.routes[route];
        let sizes = configuration.sizes();
        let links = route.steps.iter().flat_map(|step| model.links_at(step));
        let costs: Vec<(SizeCost, f64)> = links
            .filter_map(|(link, share)| Some((model.size_cost(route, link, sizes)?, share)))
            .collect();

        let assumed = costs.iter().filter(|(cost, _)| !cost.is_measured);
        Some(Self {
            subject: ConfigurationSummary::of(configuration),
            route: route.name.clone(),
            bytes: costs.iter().map(|(cost, _)| cost.bytes).max()?,
            mean_ms: costs.iter().map(|(cost, share)| share * cost.ms).sum(),
            assumed_ms: assumed.fold(0.0, |ms, (cost, share)| ms + share * cost.ms),
            any_measured: costs.iter().any(|(cost, _)| cost.is_measured),
            all_measured: costs.iter().all(|(cost, _)| cost.is_measured),
            has_signature: sizes.signature_bytes.is_some(),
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
