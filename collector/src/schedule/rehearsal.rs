//! Who dials whom in a rehearsal. Each node has one connection, to the hub's node.

use std::collections::BTreeMap;

use pqmesh_measurement::Error;
use pqmesh_measurement::rehearsal::Script;
use pqmesh_proto::v1::step::Work;
use pqmesh_proto::v1::{Node, Plan, RehearsalStep, Step};

use super::numbered;
use super::probes::peer_port;

/// One step for each node of the plan's `script`.
pub(super) fn steps(
    plan: &Plan,
    script: &Script,
    enrolled: &[Node],
) -> Result<BTreeMap<String, Vec<Step>>, Error> {
    let names = script.nodes().into_iter();
    let nodes: Vec<_> = names
        .map(|name| ready_node(name, enrolled))
        .collect::<Result<_, _>>()?;
    let hub = nodes[0];

    let mut targets = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate().skip(1) {
        if let Some(target) = peer_port(node, hub) {
            targets[index].push(target);
        } else if let Some(target) = peer_port(hub, node) {
            targets[0].push(target);
        } else {
            return Err(Error::Invalid(format!(
                "neither {} nor the hub's node {} has a peer port that the other could reach; \
                 start one of them with --peer-listen 0.0.0.0:7444",
                node.name, hub.name
            )));
        }
    }

    let steps = nodes.iter().zip(targets).map(|(node, targets)| {
        let work = Work::Rehearsal(RehearsalStep {
            script_json: plan.rehearsal_json.clone(),
            targets,
        });
        (node.name.clone(), numbered([work].into_iter()))
    });
    Ok(steps.collect())
}

fn ready_node<'a>(name: &str, enrolled: &'a [Node]) -> Result<&'a Node, Error> {
    let Some(node) = enrolled.iter().find(|node| node.name == name) else {
        let known = enrolled.iter().map(|node| &node.name);
        return Err(Error::unknown("node", name, known));
    };

    let obstacle = if !node.connected {
        "is not connected"
    } else if !node.hello.as_ref().is_some_and(|hello| hello.dials_peers) {
        "is too old for rehearsals; upgrade pqmesh there"
    } else {
        return Ok(node);
    };
    Err(Error::Invalid(format!("node {name:?} {obstacle}")))
}
