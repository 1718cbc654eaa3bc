//! Checks the `[[node]]` tables, each alone and against the others.

use std::collections::HashSet;

use pqmesh_measurement::{Error, Labels, check_labels};
use toml::Spanned;

use super::reader::Reader;
use super::schema::NodeEntry;
use crate::fleet::{Login, Node, Place, key};

const MAX_NODES: usize = 500;
const MAX_HOURLY_USD: f64 = 10_000.0;
const DEFAULT_SSH_PORT: u16 = 22;

impl Reader<'_> {
    /// Nodes with distinct names and hosts, of which exactly one hosts the collector.
    pub(super) fn nodes(&self, tables: &[Spanned<NodeEntry>]) -> Result<Vec<Node>, Error> {
        let count = tables.len();
        if !(1..=MAX_NODES).contains(&count) {
            let cause = format!("a fleet has from 1 to {MAX_NODES} [[node]] tables, not {count}");
            return Err(self.file.error(None, cause));
        }

        let mut nodes = Vec::new();
        let mut taken = Taken::default();
        for table in tables {
            let node = self.node(table)?;
            taken
                .add(&node)
                .map_err(|cause| self.error(&table.get_ref().name, cause))?;
            nodes.push(node);
        }

        if let [only] = &mut nodes[..] {
            only.collector = true;
        } else if !taken.collector {
            let cause = "no node hosts the collector; give one of them collector = true";
            return Err(self.file.error(None, cause));
        }
        Ok(nodes)
    }

    fn node(&self, table: &Spanned<NodeEntry>) -> Result<Node, Error> {
        let entry = table.get_ref();
        let place = self.place(table)?;
        Ok(Node {
            hourly_usd: self.price(entry.hourly_usd.as_ref(), &place)?,
            place,
            labels: self.labels(table)?,
            name: self.name("node's name", &entry.name)?,
            rtt_only: entry.rtt_only,
            peer_listen: entry.peer_listen.as_ref().map(|it| *it.get_ref()),
            collector: entry.collector,
            providers: self.providers(&entry.providers)?,
        })
    }

    fn price(&self, price: Option<&Spanned<f64>>, place: &Place) -> Result<Option<f64>, Error> {
        let Some(price) = price else { return Ok(None) };

        if matches!(place, Place::Host { .. }) {
            return Err(self.error(price, "the key \"hourly_usd\" is only for a cloud node"));
        }
        if !(0.0..=MAX_HOURLY_USD).contains(price.get_ref()) {
            let cause = format!("a price is from 0 to {MAX_HOURLY_USD} US dollars an hour");
            return Err(self.error(price, cause));
        }
        Ok(Some(*price.get_ref()))
    }

    /// The node's `labels`, with its city, region and instance type added.
    fn labels(&self, table: &Spanned<NodeEntry>) -> Result<Labels, Error> {
        let entry = table.get_ref();
        let implied = [
            ("city", entry.city.as_ref()),
            ("region", entry.region.as_ref().map(Spanned::get_ref)),
            (
                "instance-type",
                entry.instance_type.as_ref().map(Spanned::get_ref),
            ),
        ];

        let mut labels = entry.labels.clone();
        for (key, value) in implied {
            let Some(value) = value else { continue };
            if labels.insert(key.into(), value.clone()).is_some() {
                let cause = format!("the label {key:?} repeats one of the node's own keys");
                return Err(self.error(table, cause));
            }
        }

        check_labels(&labels).map_err(|error| self.error(table, error))?;
        if labels.keys().any(|key| key.contains('=')) {
            return Err(self.error(table, "a label's key cannot hold \"=\""));
        }
        Ok(labels)
    }
}

/// What the nodes so far have, and no other node may have too.
#[derive(Default)]
struct Taken {
    /// The keys of their names in lower case.
    names: HashSet<String>,
    /// Each own host, with its SSH port.
    hosts: HashSet<(String, u16)>,
    collector: bool,
}

impl Taken {
    /// Adds a node, or says what it shares with an earlier one.
    fn add(&mut self, node: &Node) -> Result<(), String> {
        if !self.names.insert(key(&node.name.to_lowercase())) {
            return Err(format!("two nodes are named {:?}", node.name));
        }

        if let Place::Host { login, .. } = &node.place {
            let host = host_without_user(login).to_lowercase();
            let port = login.port.unwrap_or(DEFAULT_SSH_PORT);
            if !self.hosts.insert((host.clone(), port)) {
                return Err(format!(
                    "two nodes are on the host {host}, and would disturb each other's timings"
                ));
            }
        }

        if node.collector && self.collector {
            return Err("only one node may have collector = true".into());
        }
        self.collector |= node.collector;
        Ok(())
    }
}

fn host_without_user(login: &Login) -> &str {
    match login.host.rsplit_once('@') {
        Some((_user, host)) => host,
        None => &login.host,
    }
}
