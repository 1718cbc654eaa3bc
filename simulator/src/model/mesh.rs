//! Measured round trips in place of the model's links.

use pqmesh_measurement::{Exchange, Source};
use pqmesh_profile::Mesh;

use super::{DESTINATION_LEG, Link, Measured, Model, ORIGIN_LEG};

/// What fits in one TCP segment on most paths.
const PACKET_BYTES: u32 = 1200;

/// A link that payments take and that a mesh could replace.
#[derive(Clone, Debug)]
pub(crate) struct Leg {
    pub(crate) name: String,
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) link: Link,
}

impl Leg {
    pub(crate) fn measured(&self) -> Option<&Measured> {
        self.link.measured.as_ref()
    }

    /// `None` if the model's values stand.
    pub(crate) fn source(&self) -> Option<Source> {
        Some(self.measured()?.source)
    }

    pub(crate) fn has_assumed_spread(&self) -> bool {
        self.measured()
            .is_some_and(|measured| measured.round_trip.assumed_cv().is_some())
    }
}

impl Model {
    /// Takes half the measured round trip for each city's leg to the hub, and a whole one for each
    /// link that names its `round_trip`.
    pub(crate) fn apply_mesh(&mut self, mesh: &Mesh) {
        let exchange = self.wire.connection.exchange();
        for (city, link) in &mut self.cities {
            link.measured = measured_between(mesh, city, &self.hub_city, 0.5);
            link.by_size_ms = by_size_ms(mesh, city, &self.hub_city, exchange);
        }
        for link in self.links.values_mut() {
            if let Some([from, to]) = &link.round_trip {
                link.measured = measured_between(mesh, from, to, 1.0);
                link.by_size_ms = by_size_ms(mesh, from, to, exchange);
            }
        }
    }

    /// The links that payments take and that a mesh could replace.
    pub(crate) fn legs(&self) -> Vec<Leg> {
        let mut legs = Vec::new();

        let goes_by_hub = self.is_on_a_route(ORIGIN_LEG) || self.is_on_a_route(DESTINATION_LEG);
        for (city, link) in &self.cities {
            if goes_by_hub && self.institutions.iter().any(|bank| bank.city == *city) {
                legs.push(Leg {
                    name: format!("{city}-hub"),
                    from: city.clone(),
                    to: self.hub_city.clone(),
                    link: link.clone(),
                });
            }
        }

        for (name, link) in &self.links {
            if let Some([from, to]) = &link.round_trip
                && self.is_on_a_route(name)
            {
                legs.push(Leg {
                    name: name.clone(),
                    from: from.clone(),
                    to: to.clone(),
                    link: link.clone(),
                });
            }
        }
        legs
    }

    pub(super) fn is_on_a_route(&self, link: &str) -> bool {
        self.routes
            .iter()
            .any(|route| route.links().any(|name| name == link))
    }
}

fn measured_between(mesh: &Mesh, from: &str, to: &str, scale: f64) -> Option<Measured> {
    let (source, latency) = mesh.between(from, to)?;
    Some(Measured {
        round_trip: latency.clone(),
        source,
        scale,
    })
}

/// How much longer than the smallest request each size took. The replies were small, so all of
/// that belongs to the way out.
fn by_size_ms(mesh: &Mesh, from: &str, to: &str, exchange: Exchange) -> Vec<(u32, f64)> {
    let by_size = mesh.by_size(from, to, exchange);
    let Some((&smallest_bytes, smallest)) = by_size.first_key_value() else {
        return Vec::new();
    };

    // Without a request of one packet, there is nothing to take the difference from.
    let least_ns = match mesh.between(from, to) {
        Some((_, ping)) if smallest_bytes > PACKET_BYTES => ping.mean_ns(),
        _ => smallest.mean_ns(),
    };
    by_size
        .into_iter()
        .map(|(bytes, latency)| (bytes, (latency.mean_ns() - least_ns).max(0.0) / 1e6))
        .collect()
}
