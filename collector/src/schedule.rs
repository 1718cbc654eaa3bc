//! From a plan to each node's steps: its pings first, then its cryptography.

mod crypto;
mod mesh;
mod probes;
mod rehearsal;

use std::collections::BTreeMap;

use pqmesh_measurement::Error;
use pqmesh_proto::v1::step::Work;
use pqmesh_proto::v1::{Node, Plan, Step};

/// Over all nodes of one campaign.
const MAX_STEPS: usize = 1_000_000;

/// The steps of each node that the completed `plan` chooses from `enrolled`, by node name.
pub(crate) fn steps(plan: &Plan, enrolled: &[Node]) -> Result<BTreeMap<String, Vec<Step>>, Error> {
    if let Some(script) = plan.script()? {
        return rehearsal::steps(plan, &script, enrolled);
    }
    let nodes = choose_nodes(plan, enrolled)?;

    let crypto = crypto::steps(&plan.crypto.clone().unwrap_or_default());
    if nodes.len() * crypto.len() > MAX_STEPS {
        return Err(Error::Invalid(format!(
            "the campaign would have more than {MAX_STEPS} steps; choose fewer nodes or runs"
        )));
    }
    let mesh_plan = plan.mesh.clone().unwrap_or_default();
    let pings = mesh::steps(&mesh_plan, &nodes);
    let probes = probes::steps(&mesh_plan, &nodes);

    let mut steps = BTreeMap::new();
    for ((node, pings), probes) in nodes.iter().zip(pings).zip(probes) {
        let rtt_only = node.hello.as_ref().is_some_and(|hello| hello.rtt_only);
        let crypto = if rtt_only { &[] } else { crypto.as_slice() };

        let work = (pings.into_iter().map(Work::Ping))
            .chain(probes.into_iter().map(Work::Probe))
            .chain(crypto.iter().cloned());
        steps.insert(node.name.clone(), numbered(work));
    }

    if steps.values().all(Vec::is_empty) {
        let cause = "the plan leaves these nodes nothing to measure";
        return Err(Error::Invalid(cause.into()));
    }
    Ok(steps)
}

/// The nodes that the plan names and that have its labels. There is at least one.
fn choose_nodes<'a>(plan: &Plan, enrolled: &'a [Node]) -> Result<Vec<&'a Node>, Error> {
    for name in &plan.nodes {
        if !enrolled.iter().any(|node| node.name == *name) {
            let known = enrolled.iter().map(|node| &node.name);
            return Err(Error::unknown("node", name, known));
        }
    }
    if enrolled.is_empty() {
        let cause = "no node is enrolled; \
                     make a token with `pqmesh token` and give it to `pqmesh agent --join`";
        return Err(Error::Invalid(cause.into()));
    }

    let chosen: Vec<_> = enrolled
        .iter()
        .filter(|node| is_chosen(plan, node))
        .collect();
    if chosen.is_empty() {
        let cause = "no node has all the labels asked for; `pqmesh nodes` lists them";
        return Err(Error::Invalid(cause.into()));
    }
    Ok(chosen)
}

fn is_chosen(plan: &Plan, node: &Node) -> bool {
    let is_named = plan.nodes.is_empty() || plan.nodes.contains(&node.name);
    let has_labels = plan
        .labels
        .iter()
        .all(|(key, value)| label(node, key) == Some(value));
    is_named && has_labels
}

fn label<'a>(node: &'a Node, key: &str) -> Option<&'a String> {
    node.hello.as_ref()?.labels.get(key)
}

/// One node's steps, each with its position as its index.
fn numbered(work: impl Iterator<Item = Work>) -> Vec<Step> {
    (0..)
        .zip(work)
        .map(|(index, work)| Step {
            index,
            work: Some(work),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use pqmesh_proto::v1::Hello;

    use super::*;
    use crate::plan;

    pub(super) fn node(index: usize, region: usize, address: &str) -> Node {
        let hello = Hello {
            labels: [("region".into(), region.to_string())].into(),
            ..Hello::default()
        };
        Node {
            name: format!("n{index:04}"),
            address: address.into(),
            hello: Some(hello),
            ..Node::default()
        }
    }

    #[test]
    fn the_paper_plan_pings_first_and_interleaves_three_runs() {
        let plan = plan::complete(plan::paper()).unwrap();
        let nodes = [node(0, 0, "192.0.2.1"), node(1, 0, "192.0.2.2")];

        let steps = steps(&plan, &nodes).unwrap();

        let words: Vec<_> = steps["n0000"].iter().map(Step::to_string).collect();
        assert_eq!(words.len(), 1 + 3 * 15);
        assert_eq!(words[0], "echoes to n0001");
        assert_eq!(words[1], "ECDSA-P256 run 1");
        assert_eq!(words[16], "ECDSA-P256 run 2");
    }
}
