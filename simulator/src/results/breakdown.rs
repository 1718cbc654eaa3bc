//! Where the mean payment's time goes, in closed form.

use super::summary::ConfigurationSummary;
use crate::configuration::{Configuration, mean_ms};
use crate::model::{Model, Part, Route};
use crate::network::Messages;

/// The mean time of a payment on one route, by its parts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Breakdown {
    /// The profile and the algorithm.
    pub subject: ConfigurationSummary,
    /// The route's name.
    pub route: String,
    /// On the links between the parties.
    pub network_ms: f64,
    /// Looking up the payee.
    pub lookup_ms: f64,
    /// In the parties' own systems.
    pub processing_ms: f64,
    /// Signing, verifying and reconnecting.
    pub crypto_ms: f64,
    /// Reaching the signing units.
    pub overhead_ms: f64,
    /// Waiting for a signing unit, on the days that are not saturated; `None` if all are.
    pub queue_ms: Option<f64>,
}

impl Breakdown {
    /// `calendar` has the scenario of each day.
    pub(super) fn of(
        model: &Model,
        configuration: &Configuration,
        route_index: usize,
        calendar: &[usize],
    ) -> Self {
        let route = &model.routes[route_index];
        let messages = Messages::new(model, [route_index].into_iter(), |_| configuration.sizes());
        let kinds = messages.shares_on(route_index);
        let size_ms = kinds.fold(0.0, |ms, kind| ms + kind.share * kind.cost.ms);

        Self {
            subject: ConfigurationSummary::of(configuration),
            route: route.name.clone(),
            network_ms: model.mean_link_ms(route, Part::Network) + size_ms,
            lookup_ms: model.mean_link_ms(route, Part::Lookup),
            processing_ms: model.mean_link_ms(route, Part::Processing),
            crypto_ms: crypto_ms(configuration, route),
            overhead_ms: model.route_overhead_ms(route),
            queue_ms: queue_ms(model, configuration, route_index, calendar),
        }
    }

    /// The sum of the parts; `None` if every day is saturated.
    pub fn total_ms(&self) -> Option<f64> {
        let links_ms = self.network_ms + self.lookup_ms + self.processing_ms;
        Some(links_ms + self.crypto_ms + self.overhead_ms + self.queue_ms?)
    }
}

fn crypto_ms(configuration: &Configuration, route: &Route) -> f64 {
    let extra_ms = route.extra_verifications() as f64 * mean_ms(&configuration.verify);
    let signatures_ms = route.signatures() as f64 * mean_ms(configuration.timings()) + extra_ms;
    let Some(reconnect) = &route.reconnect else {
        return signatures_ms;
    };

    let reconnect_ms = mean_ms(configuration.reconnect(route.kem().as_ref()));
    signatures_ms + reconnect.share * reconnect_ms
}

fn queue_ms(
    model: &Model,
    configuration: &Configuration,
    route: usize,
    calendar: &[usize],
) -> Option<f64> {
    let mut total_ms = 0.0;
    let mut stable_days = 0;
    for scenario in 0..model.scenarios.len() {
        let Some(pool) = model.sampled_pool(route, scenario, configuration.mean_sign_ms()) else {
            // The route waits for no pool.
            return Some(0.0);
        };

        if let Some(wait_ms) = pool.mean_wait_ms() {
            let days = calendar.iter().filter(|&&day| day == scenario).count();
            total_ms += wait_ms * days as f64;
            stable_days += days;
        }
    }

    (stable_days > 0).then(|| total_ms / stable_days as f64)
}
