//! What a node's owner says of it, and how it enrols. Both are kept in the data directory.

mod enrolment;
mod lineage;

use std::net::{IpAddr, SocketAddr};
use std::path::Path;

use pqmesh_files::TomlFile;
use pqmesh_measurement::{Labels, Origin, Source, build};
use pqmesh_proto::v1;
use serde::{Deserialize, Serialize};

pub(crate) use self::lineage::Lineage;
use crate::error::Error;
use crate::host;

/// Where in its data directory an enrolled node keeps its credential.
pub const CREDENTIAL_FILE: &str = "agent.pem";
const SETTINGS_FILE: &str = "agent.toml";

/// A node's settings: `agent.toml`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Node {
    /// Where peers ping it, if not at the address from which the collector sees it.
    pub advertise: Option<IpAddr>,
    /// Whether it only pings, and times no cryptography.
    pub rtt_only: bool,
    /// Where it listens for its peers. Without this it listens on nothing.
    pub peer_listen: Option<SocketAddr>,
    /// The owner's labels, such as `city`, which go with every result.
    pub labels: Labels,
}

impl Node {
    /// The settings saved in that directory, or the defaults.
    pub fn load(directory: &Path) -> Result<Self, Error> {
        let path = directory.join(SETTINGS_FILE);
        if !path.exists() {
            return Ok(Self::default());
        }
        Ok(TomlFile::read(&path)?.parse()?)
    }

    /// Saves the settings for later starts, if they differ from the saved ones.
    pub fn save(&self, directory: &Path) -> Result<(), Error> {
        if Self::load(directory)? != *self {
            let text = toml::to_string(self).expect("the settings are plain data");
            pqmesh_files::write_private(&directory.join(SETTINGS_FILE), text.as_bytes())?;
        }
        Ok(())
    }

    /// The checked origin of this node's results.
    pub(crate) fn origin(&self, name: &str) -> Result<Origin, Error> {
        let host = host::facts(&self.labels);
        let origin = build!(Origin {
            node: name.into(),
            platform: host.platform(&self.labels),
            source: Source::Measured,
            labels: self.labels.clone(),
            host,
            ..Origin::default()
        });

        origin.check()?;
        Ok(origin)
    }

    /// How this node introduces itself to the collector at that address.
    pub(crate) fn hello(&self, origin: &Origin, collector: &str) -> v1::Hello {
        v1::Hello {
            platform: origin.platform.clone(),
            labels: origin.labels.clone(),
            host: Some(origin.host.clone().into()),
            advertise: self.advertise.map_or(String::new(), |ip| ip.to_string()),
            rtt_only: self.rtt_only,
            behind_proxy: pqmesh_proto::is_proxied(collector),
            dials_peers: true,
            peer_listen: self.peer_listen.map_or(String::new(), |it| it.to_string()),
            ..v1::Hello::default()
        }
    }
}
