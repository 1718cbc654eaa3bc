//! Which node plays which party.

use std::collections::BTreeSet;

use pqmesh_measurement::{Error, Labels};

use crate::Model;
use crate::model::position;

/// A node that can take part.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// Its name.
    pub name: String,
    /// Its `role` names the parties that it plays, and its `city` says where it is.
    pub labels: Labels,
}

/// The most nodes that stand for the cities of a model.
const MAX_STAND_INS: usize = 8;

impl Candidate {
    /// Nodes for a rehearsal on one machine: one for the hub, and one for each city.
    pub fn stand_ins(model: &Model) -> Vec<Self> {
        let cities = BTreeSet::from_iter(model.institutions.iter().map(|bank| &bank.city));
        let hub = Self {
            name: "local-hub".into(),
            labels: [("role".into(), "hub".into())].into(),
        };

        let others = (1..=MAX_STAND_INS).zip(cities).map(|(number, city)| Self {
            name: format!("local-{number}"),
            labels: [("city".into(), city.clone())].into(),
        });
        [hub].into_iter().chain(others).collect()
    }

    fn has(&self, key: &str, wanted: &str) -> bool {
        let Some(value) = self.labels.get(key) else {
            return false;
        };
        let mut values = value.split(',').chain([value.as_str()]);
        values.any(|value| value.trim().eq_ignore_ascii_case(wanted))
    }
}

/// A node for each party.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placement {
    /// By party.
    pub(super) nodes: Vec<String>,
    /// The parties for whose city there was no node.
    pub displaced: Vec<String>,
}

impl Placement {
    /// Each party gets the node that `chosen` pairs it with, or else one whose label `role` names
    /// it, or else one in its city, or else any. Institutions keep off the hub's node if they can.
    pub fn new(
        model: &Model,
        candidates: &[Candidate],
        chosen: &[(String, String)],
    ) -> Result<Self, Error> {
        if candidates.is_empty() {
            return Err(Error::Invalid(
                "no node that can rehearse is connected; `--local` needs no fleet".into(),
            ));
        }

        let parties = model.parties();
        let mut given: Vec<_> = parties
            .iter()
            .map(|party| candidates.iter().position(|node| node.has("role", party)))
            .collect();
        for (party, node) in chosen {
            let party = position("institution or pool", party, parties.iter())?;
            let names = candidates.iter().map(|candidate| &candidate.name);
            given[party] = Some(position("connected node", node, names)?);
        }

        let hub_party = model.institutions.len();
        let in_hub_city = candidates
            .iter()
            .position(|it| it.has("city", &model.hub_city));
        let hub = given[hub_party].or(in_hub_city).unwrap_or(0);

        let mut loads = NodeLoads {
            candidates,
            hub,
            parts: vec![0; candidates.len()],
        };
        let mut placement = Self {
            nodes: Vec::new(),
            displaced: Vec::new(),
        };
        for (index, party) in parties.iter().enumerate() {
            let city = model.institutions.get(index).map(|bank| bank.city.as_str());
            let node = match (given[index], city) {
                (Some(node), _) => node,
                (None, None) => hub,
                (None, Some(city)) => loads.least_busy(Some(city)).unwrap_or_else(|| {
                    placement.displaced.push(party.clone());
                    loads.least_busy(None).unwrap_or(hub)
                }),
            };
            loads.parts[node] += 1;
            placement.nodes.push(candidates[node].name.clone());
        }
        Ok(placement)
    }
}

/// How many parties each node has been given.
struct NodeLoads<'a> {
    candidates: &'a [Candidate],
    hub: usize,
    /// By candidate, the parties that it has so far.
    parts: Vec<usize>,
}

impl NodeLoads<'_> {
    /// The node with the fewest parties, of those in that city or of all.
    fn least_busy(&self, city: Option<&str>) -> Option<usize> {
        (0..self.candidates.len())
            .filter(|&node| city.is_none_or(|city| self.candidates[node].has("city", city)))
            .min_by_key(|&node| (node == self.hub, self.parts[node]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_wins_over_a_role_and_that_over_a_city() {
        let labelled = [
            ("mel", "city", "melbourne"),
            ("syd-1", "city", "Sydney"),
            ("syd-2", "city", "Sydney"),
            ("named", "role", "nab, WBC"),
        ];
        let candidates = labelled.map(|(name, key, value)| Candidate {
            name: name.into(),
            labels: [(key.into(), value.into())].into(),
        });
        let chosen = [("wbc".into(), "mel".into())];

        let placement = Placement::new(&Model::built_in(), &candidates, &chosen).unwrap();

        // CBA, ANZ, NAB and WBC come first, and the hub last.
        assert_eq!(placement.nodes[..4], ["syd-2", "mel", "named", "mel"]);
        assert_eq!(placement.nodes.last().unwrap(), "syd-1");
        assert_eq!(placement.displaced, ["other-3", "other-6", "other-9"]);
    }
}
