//! What a fleet file asks for.

mod cloud;
mod file;
mod key;
mod providers;
mod range;

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use pqmesh_measurement::Labels;
use serde::{Deserialize, Serialize};

pub(crate) use cloud::Cloud;
pub(crate) use key::key;
pub(crate) use providers::Providers;
pub use range::Range;

/// A checked fleet file.
#[derive(Clone, Debug)]
pub struct Fleet {
    pub(crate) name: String,
    /// The value of the tag `owner` on the cloud resources.
    pub(crate) owner: String,
    /// From where the cloud firewalls admit SSH and calls to the collector.
    pub(crate) operator_ranges: Vec<Range>,
    /// How long after `up` the cloud machines stop.
    pub(crate) time_limit_hours: f64,
    pub(crate) collector_port: u16,
    pub(crate) source: Option<Source>,
    /// By architecture, as `uname -m` spells it.
    pub(crate) binaries: BTreeMap<String, PathBuf>,
    /// The user's own Terraform modules, which replace the built-in ones.
    pub(crate) modules: BTreeMap<Cloud, PathBuf>,
    /// The file for `ssh -F`.
    pub(crate) ssh_config: Option<PathBuf>,
    pub(crate) nodes: Vec<Node>,
}

/// What a node builds pqmesh from, if no binary runs on it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    /// A git checkout on the operator's machine, which is uploaded.
    Checkout(PathBuf),
    /// A repository that the node fetches.
    Git {
        url: String,
        revision: Option<String>,
    },
}

/// One `[[node]]` of the fleet file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Node {
    pub(crate) name: String,
    pub(crate) place: Place,
    /// With `city`, `region` and `instance-type` among them.
    pub(crate) labels: Labels,
    /// It takes part in the mesh, but times no cryptography.
    pub(crate) rtt_only: bool,
    /// The peer port of an own host, whose firewall is the user's.
    #[serde(default)]
    pub(crate) peer_listen: Option<SocketAddr>,
    /// It runs the collector as well as an agent.
    pub(crate) collector: bool,
    /// The price of its cloud machine, in place of the built-in one.
    #[serde(default)]
    pub(crate) hourly_usd: Option<f64>,
    #[serde(default)]
    pub(crate) providers: Providers,
}

/// Where a node runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Place {
    /// On a machine that Terraform creates.
    Cloud {
        cloud: Cloud,
        region: String,
        instance_type: String,
    },
    /// On one of the user's own hosts.
    Host {
        login: Login,
        /// Where other nodes reach it, if not at the address that `ssh` connects to.
        address: Option<IpAddr>,
    },
}

/// What `ssh` is told. The user's SSH configuration supplies what is absent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Login {
    /// `HOST` or `USER@HOST`.
    pub(crate) host: String,
    pub(crate) port: Option<u16>,
    pub(crate) identity_file: Option<PathBuf>,
}

/// A cloud region in which the fleet has machines.
pub(crate) struct Region<'a> {
    pub(crate) cloud: Cloud,
    pub(crate) name: &'a str,
    pub(crate) machines: usize,
}

impl Fleet {
    /// The fleet's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Admits the operator from these ranges as well as from those of the file. Ranges that
    /// overlap or adjoin are merged.
    pub fn admit(&mut self, ranges: impl IntoIterator<Item = Range>) {
        self.operator_ranges.extend(ranges);
        self.operator_ranges = Range::merge(&self.operator_ranges);
    }

    /// The clouds in which it has nodes.
    pub(crate) fn clouds(&self) -> BTreeSet<Cloud> {
        self.nodes.iter().filter_map(Node::cloud).collect()
    }

    /// Whether any of its machines is in a cloud, and so bills.
    pub fn has_cloud_nodes(&self) -> bool {
        self.nodes.iter().any(|node| node.cloud().is_some())
    }

    pub(crate) fn has_own_hosts(&self) -> bool {
        self.nodes.iter().any(|node| node.cloud().is_none())
    }

    /// The regions in which it has nodes, ordered by cloud and name.
    pub(crate) fn regions(&self) -> Vec<Region<'_>> {
        let mut counts = BTreeMap::new();
        for node in &self.nodes {
            if let Place::Cloud { cloud, region, .. } = &node.place {
                *counts.entry((*cloud, region.as_str())).or_default() += 1;
            }
        }

        counts
            .into_iter()
            .map(|((cloud, name), machines)| Region {
                cloud,
                name,
                machines,
            })
            .collect()
    }
}

impl Node {
    /// Its name in a form that is safe for files and cloud resources.
    pub(crate) fn key(&self) -> String {
        key(&self.name)
    }

    /// Its cloud, or `None` if it is on one of the user's own hosts.
    pub(crate) fn cloud(&self) -> Option<Cloud> {
        match self.place {
            Place::Cloud { cloud, .. } => Some(cloud),
            Place::Host { .. } => None,
        }
    }

    /// Its `provider` in the fleet file.
    pub(crate) fn provider(&self) -> &'static str {
        self.cloud().map_or("ssh", Cloud::name)
    }
}
