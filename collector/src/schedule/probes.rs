//! Who sends TCP probes to whom. One end of each pair of the mesh dials the other.

use std::collections::BTreeSet;
use std::net::{IpAddr, SocketAddr};

use pqmesh_proto::v1::{MeshPlan, Node, ProbeStep, Target};

use super::mesh::{self, TARGETS_PER_STEP};

/// The probe steps of each node, in the order of `nodes`.
pub(super) fn steps(plan: &MeshPlan, nodes: &[&Node]) -> Vec<Vec<ProbeStep>> {
    let mut targets = vec![Vec::new(); nodes.len()];
    for (low, high) in pairs(nodes).into_iter().filter(|_| plan.tcp_requests() > 0) {
        // Where either could dial, the pairs take turns, which spreads the work.
        let mut directions = [(low, high), (high, low)];
        directions.rotate_left((low + high) % 2);

        let mut possible = directions
            .into_iter()
            .filter_map(|(from, to)| Some((from, peer_port(nodes[from], nodes[to])?)));
        if let Some((from, target)) = possible.next() {
            targets[from].push(target);
        }
    }

    targets.iter().map(|own| probe_steps(plan, own)).collect()
}

/// The pairs of the mesh, each once.
fn pairs(nodes: &[&Node]) -> BTreeSet<(usize, usize)> {
    let mut pairs = BTreeSet::new();
    for (node, peers) in mesh::peers(nodes).into_iter().enumerate() {
        pairs.extend(peers.iter().map(|&peer| (node.min(peer), node.max(peer))));
    }
    pairs
}

fn probe_steps(plan: &MeshPlan, targets: &[Target]) -> Vec<ProbeStep> {
    let steps = targets.chunks(TARGETS_PER_STEP).map(|targets| ProbeStep {
        targets: targets.to_vec(),
        payload_bytes: plan.payload_bytes.clone(),
        requests: plan.tcp_requests(),
        idle_ms: plan.idle_ms(),
        timeout_ms: plan.timeout_ms(),
    });
    steps.collect()
}

/// The peer port of `peer` as `source` should dial it; `None` if it cannot.
pub(super) fn peer_port(source: &Node, peer: &Node) -> Option<Target> {
    let hello = peer.hello.as_ref()?;
    let listen: SocketAddr = hello.peer_listen.parse().ok()?;
    if !source.hello.as_ref()?.dials_peers {
        return None;
    }

    let mut peer = peer.clone();
    if hello.advertise.is_empty() && !listen.ip().is_unspecified() {
        peer.address = listen.ip().to_string();
    }
    let target = mesh::target(source, &peer);

    let ip: IpAddr = target.address.parse().ok()?;
    Some(Target {
        address: SocketAddr::new(ip, listen.port()).to_string(),
        ..target
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan;
    use crate::schedule::tests::node;

    #[test]
    fn each_pair_with_a_listening_end_is_probed_once_and_old_agents_are_left_out() {
        let kinds = [
            (true, "0.0.0.0:1"),
            (true, "0.0.0.0:2"),
            (true, ""),
            (true, ""),
            (false, ""),
        ];
        let mut nodes = Vec::new();
        for (index, (dials_peers, peer_listen)) in kinds.into_iter().enumerate() {
            let mut node = node(index, 0, &format!("192.0.2.{index}"));
            let hello = node.hello.as_mut().unwrap();
            hello.dials_peers = dials_peers;
            hello.peer_listen = peer_listen.into();
            nodes.push(node);
        }
        let mesh = plan::complete(plan::paper()).unwrap().mesh.unwrap();

        let dialled = steps(&mesh, &Vec::from_iter(&nodes))
            .into_iter()
            .map(|own| {
                let targets = own.into_iter().flat_map(|step| step.targets);
                Vec::from_iter(targets.map(|target| target.address)).join(" ")
            });

        let both = "192.0.2.0:1 192.0.2.1:2";
        assert_eq!(Vec::from_iter(dialled), ["", "192.0.2.0:1", both, both, ""]);
    }
}
