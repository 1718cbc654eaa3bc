//! The size of a payment's messages, and what that costs on the links.

use super::subject::Subject;
use crate::configuration::Configuration;
use crate::model::{Model, SizeCost};

/// One algorithm's messages on one route.
#[derive(Clone, Debug)]
pub(crate) struct MessageCost {
    pub(crate) subject: Subject,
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
            subject: Subject::of(configuration),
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
