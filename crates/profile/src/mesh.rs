//! Round trips between cities, from the links between nodes.

use std::collections::BTreeMap;

use pqmesh_measurement::{Distribution, Exchange, Source, TcpProbe};

use crate::dataset::{Dataset, Link};
use crate::sum::LatencySum;

/// The round-trip time between each pair of cities that the mesh covers, in either direction.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    round_trips: BTreeMap<[String; 2], (Source, Distribution)>,
    requests: BTreeMap<([String; 2], TcpProbe), Distribution>,
}

/// Two cities' names, without regard to case or direction.
fn pair(a: &str, b: &str) -> [String; 2] {
    let mut cities = [a, b].map(|city| city.trim().to_lowercase());
    cities.sort();
    cities
}

/// The cities at a link's ends; `None` if one is not known or the echoes stayed on one node.
fn cities_of(link: &Link) -> Option<[String; 2]> {
    // An imported table may name a site rather than a node at both ends.
    let same_node = link.origin.node == link.rtt.target && link.origin.source != Source::Imported;
    if same_node || link.is_loopback() {
        return None;
    }

    let from = link.origin.labels.get("city")?;
    let to = link.rtt.target_labels.get("city")?;
    Some(pair(from, to))
}

impl Mesh {
    /// Merges every link between distinct nodes that both have the label `city`. Loopback is never
    /// a link between cities. Small TCP requests count only where no echo came back, and imported
    /// links only where pqmesh measured nothing.
    pub fn of(dataset: &Dataset) -> Self {
        let mut sums = BTreeMap::<_, LatencySum>::new();
        for link in dataset.links.iter().chain(&dataset.tcp_links) {
            if let Some(cities) = cities_of(link)
                && let Some(latency) = &link.rtt.latency
            {
                let key = (cities, link.origin.source, link.rtt.tcp);
                sums.entry(key).or_default().add(latency);
            }
        }

        // The sums sort in that order of preference, and the first for each pair stays.
        let mut mesh = Self::default();
        for ((cities, source, tcp), sum) in sums {
            let Some(latency) = sum.finish() else {
                continue;
            };
            if let Some(probe) = tcp {
                mesh.requests
                    .insert((cities.clone(), probe), latency.clone());
            }
            if tcp.is_none_or(|probe| probe.exchange == Exchange::Warm) {
                mesh.round_trips.entry(cities).or_insert((source, latency));
            }
        }
        mesh
    }

    /// The round trips of TCP requests of that kind between two cities, by their size in bytes.
    pub fn by_size(&self, a: &str, b: &str, exchange: Exchange) -> BTreeMap<u32, &Distribution> {
        let cities = pair(a, b);
        self.requests
            .iter()
            .filter(|((other, probe), _)| *other == cities && probe.exchange == exchange)
            .map(|((_, probe), latency)| (probe.payload_bytes, latency))
            .collect()
    }

    /// The whole round trip between two cities, or within one, and where it comes from. Case does
    /// not matter.
    pub fn between(&self, a: &str, b: &str) -> Option<(Source, &Distribution)> {
        self.round_trips
            .get(&pair(a, b))
            .map(|(source, latency)| (*source, latency))
    }

    /// Whether it covers no pair of cities.
    pub fn is_empty(&self) -> bool {
        self.round_trips.is_empty()
    }
}
