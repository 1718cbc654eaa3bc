//! Who pings whom.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use pqmesh_measurement::Labels;
use pqmesh_proto::v1::{MeshPlan, Node, PingStep, Target};

use super::label;

/// Up to this many nodes, every ordered pair is measured.
const FULL_MESH_NODES: usize = 32;
/// Above that, each node pings this many peers, and more only where covering the regions needs it.
const PEERS: usize = 8;
pub(super) const TARGETS_PER_STEP: usize = 8;

/// The ping steps of each node, in the order of `nodes`.
pub(super) fn steps(plan: &MeshPlan, nodes: &[&Node]) -> Vec<Vec<PingStep>> {
    let mut steps = Vec::new();
    for (node, peers) in nodes.iter().zip(peers(nodes)) {
        let mut targets: Vec<_> = peers
            .iter()
            .map(|&peer| target(node, nodes[peer]))
            .collect();
        targets.extend_from_slice(&plan.targets);
        steps.push(ping_steps(plan, &targets));
    }
    steps
}

fn ping_steps(plan: &MeshPlan, targets: &[Target]) -> Vec<PingStep> {
    if plan.echoes() == 0 {
        return Vec::new();
    }

    targets
        .chunks(TARGETS_PER_STEP)
        .map(|targets| PingStep {
            targets: targets.to_vec(),
            echoes: plan.echoes(),
            interval_ms: plan.interval_ms(),
            timeout_ms: plan.timeout_ms(),
        })
        .collect()
}

/// A peer as `source` should ping it. An address that would lead `source` back to itself, or to its
/// own NAT, is left out: the round trip would be real, but not the one between these two.
pub(super) fn target(source: &Node, peer: &Node) -> Target {
    let leads_to_peer = if is_on_loopback(peer) {
        is_on_loopback(source)
    } else {
        peer.address != source.address
    };
    let address = if leads_to_peer { &peer.address } else { "" };

    let mut labels = Labels::new();
    for key in ["city", "region"] {
        if let Some(value) = label(peer, key) {
            labels.insert(key.into(), value.clone());
        }
    }

    Target {
        name: peer.name.clone(),
        address: address.to_owned(),
        labels,
    }
}

fn is_on_loopback(node: &Node) -> bool {
    node.address
        .parse()
        .is_ok_and(|ip: IpAddr| ip.is_loopback())
}

/// For each node, the positions of the nodes that it pings.
pub(super) fn peers(nodes: &[&Node]) -> Vec<BTreeSet<usize>> {
    let count = nodes.len();
    if count <= FULL_MESH_NODES {
        return (0..count)
            .map(|node| (0..count).filter(|&peer| peer != node).collect())
            .collect();
    }

    // Whoever has too few peers gets more, evenly spaced around the ring of all nodes.
    let mut peers = cover_regions(nodes);
    for (node, peers) in peers.iter_mut().enumerate() {
        for stride in 0..PEERS {
            if peers.len() < PEERS {
                peers.insert((node + 1 + stride * (count - 1) / PEERS) % count);
            }
        }
    }
    peers
}

/// Peers such that the nodes of each region take turns to ping every region, their own too.
fn cover_regions(nodes: &[&Node]) -> Vec<BTreeSet<usize>> {
    let mut regions = BTreeMap::<_, Vec<usize>>::new();
    for (position, node) in nodes.iter().enumerate() {
        let region = (label(node, "region"), label(node, "city"));
        regions.entry(region).or_default().push(position);
    }

    let mut peers = vec![BTreeSet::new(); nodes.len()];
    for (source_region, sources) in regions.values().enumerate() {
        for (target_region, targets) in regions.values().enumerate() {
            let source = sources[target_region % sources.len()];
            let target = targets[(source_region + 1) % targets.len()];
            if source != target {
                peers[source].insert(target);
            }
        }
    }
    peers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schedule::tests::node;

    #[test]
    fn a_large_mesh_is_bounded_and_still_covers_every_pair_of_regions() {
        for (count, regions) in [(33, 1), (200, 12), (1000, 30)] {
            let region_of: Vec<_> = (0..count).map(|i| i * i % 97 % regions).collect();
            let nodes: Vec<_> = (0..count).map(|i| node(i, region_of[i], "")).collect();

            let mut covered = BTreeSet::new();
            for (node, peers) in peers(&Vec::from_iter(&nodes)).iter().enumerate() {
                assert_eq!(peers.len(), PEERS);
                assert!(!peers.contains(&node));
                covered.extend(peers.iter().map(|&peer| (region_of[node], region_of[peer])));
            }

            let regions_in_use = BTreeSet::from_iter(&region_of).len();
            assert_eq!(covered.len(), regions_in_use * regions_in_use);
        }
    }

    fn pinged_address(source: &str, peer: &str) -> String {
        target(&node(0, 0, source), &node(1, 0, peer)).address
    }

    #[test]
    fn a_peer_is_never_pinged_at_an_address_that_leads_elsewhere() {
        assert_eq!(pinged_address("192.0.2.1", "127.0.0.1"), "");
        assert_eq!(pinged_address("192.0.2.1", "192.0.2.1"), "");
        assert_eq!(pinged_address("127.0.0.1", "192.0.2.1"), "192.0.2.1");
    }
}
