//! The round trips as a heat map: between nodes or, where they are many, between regions.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::{Exchange, Labels};
use pqmesh_profile::{Dataset, Link};

use super::Page;
use crate::chart::{Chart, HeatMap, Kind, Tile};

/// The most nodes that get a row each.
const MAX_NODES: usize = 14;
/// The most regions that get a row each. The rest share one.
const MAX_REGIONS: usize = 20;

pub(super) fn add(dataset: &Dataset, page: &mut Page) {
    page.heading("Round trips");
    let links = &dataset.plain_links();
    if links.is_empty() {
        page.missing(
            "No round trip was measured. Import a ping log, or join two or more agents and run",
            "pqmesh campaign",
        );
        return;
    }

    let nodes: BTreeSet<&str> = links.iter().copied().flat_map(end_nodes).collect();
    let count = nodes.len();
    let figure = if count > MAX_NODES {
        let title = format!("Round trips between {count} nodes, grouped by region");
        heat_map(links, end_regions).draw(title)
    } else {
        heat_map(links, end_nodes).draw("Round trips between nodes".into())
    };
    page.figures([figure]);
    page.charts(size_charts(dataset));

    let rtt = crate::measurements::rtt(dataset);
    page.warnings(&rtt.warnings, 2);
    page.folded_tables(&rtt, &["rtt"]);
}

/// The round trip by the size of the request, with a line for each pair.
fn size_charts(dataset: &Dataset) -> [Chart; 2] {
    [Exchange::Warm, Exchange::Idle].map(|exchange| {
        let title = format!("TCP requests by size, on {} connections", exchange.name());
        let mut chart = Chart::new(Kind::Lines, title, "request (bytes)", "round trip (ms)");

        for link in &dataset.tcp_links {
            if let Some(probe) = link.rtt.tcp.filter(|probe| probe.exchange == exchange)
                && let Some(latency) = &link.rtt.latency
            {
                let pair = end_nodes(link).join(" to ");
                chart.add_point(&pair, probe.payload_bytes.into(), latency.mean_ns() / 1e6);
            }
        }
        chart.finding(|it| {
            let high = &it.high;
            format!(
                "{} bytes take {} ms from {}",
                high.place, high.value, high.series
            )
        })
    })
}

/// The names of a link's source and target.
fn end_nodes(link: &Link) -> [&str; 2] {
    [&link.origin.node, &link.rtt.target]
}

/// The regions of a link's source and target.
fn end_regions(link: &Link) -> [&str; 2] {
    [
        region(&link.origin.node, &link.origin.labels),
        region(&link.rtt.target, &link.rtt.target_labels),
    ]
}

/// A node's region, or else its city, or else its own name.
fn region<'a>(node: &'a str, labels: &'a Labels) -> &'a str {
    let label = labels.get("region").or(labels.get("city"));
    label.map_or(node, String::as_str)
}

/// `ends` names the row and the column in which a link belongs.
fn heat_map<'a>(links: &[&'a Link], ends: fn(&Link) -> [&str; 2]) -> HeatMap<'a> {
    let shown = most_linked(links.iter().copied().flat_map(ends));

    let mut groups: BTreeMap<(&str, &str), Vec<&Link>> = BTreeMap::new();
    for &link in links {
        let [source, target] = ends(link).map(|place| {
            if shown.contains(&place) {
                place
            } else {
                "(others)"
            }
        });
        groups.entry((source, target)).or_default().push(link);
    }

    let tiles = groups
        .into_iter()
        .map(|(ends, links)| (ends, tile(&links)))
        .collect();
    HeatMap { tiles }
}

/// The places that are at an end of the most links.
fn most_linked<'a>(ends: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut link_counts: BTreeMap<&str, usize> = BTreeMap::new();
    for place in ends {
        *link_counts.entry(place).or_default() += 1;
    }

    let mut places: Vec<_> = link_counts.keys().copied().collect();
    places.sort_by_key(|place| Reverse(link_counts[place]));
    places.truncate(MAX_REGIONS);
    places
}

/// The mean over all of these links' echoes, and the share of them that was lost.
fn tile(links: &[&Link]) -> Tile {
    let mut mean_ms = WeightedMean::default();
    let mut loss = WeightedMean::default();
    for link in links {
        if let Some(latency) = &link.rtt.latency {
            // An imported mean that does not say how many echoes it is of counts as one.
            let echoes = latency.count().unwrap_or(1);
            mean_ms.add(latency.mean_ns() / 1e6, echoes as f64);
        }
        if let (Some(share), Some(sent)) = (link.loss(), link.rtt.sent) {
            loss.add(share, sent as f64);
        }
    }

    Tile {
        mean_ms: mean_ms.value(),
        loss: loss.value(),
    }
}

#[derive(Default)]
struct WeightedMean {
    sum: f64,
    weight: f64,
}

impl WeightedMean {
    fn add(&mut self, value: f64, weight: f64) {
        self.sum += value * weight;
        self.weight += weight;
    }

    fn value(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}
