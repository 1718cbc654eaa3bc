//! A fleet file as it is written, before it is checked. `docs/deploying.md` describes each key.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU16;

use pqmesh_measurement::Labels;
use serde::Deserialize;
use toml::Spanned;

use crate::fleet::Cloud;

/// A string that knows where in the file it is, so that an error can name the line.
pub(super) type Text = Spanned<String>;

/// The whole file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FleetEntry {
    pub(super) version: Option<Spanned<u32>>,
    pub(super) name: Option<Text>,
    pub(super) owner: Option<Text>,
    #[serde(default)]
    pub(super) operator_ranges: Vec<Text>,
    pub(super) time_limit_hours: Option<Spanned<f64>>,
    pub(super) collector_port: Option<Spanned<u16>>,
    pub(super) source: Option<Text>,
    pub(super) ssh_config: Option<Text>,
    #[serde(default)]
    pub(super) binaries: BTreeMap<String, Text>,
    #[serde(default)]
    pub(super) modules: BTreeMap<Cloud, Text>,
    #[serde(default)]
    pub(super) node: Vec<Spanned<NodeEntry>>,
}

/// One `[[node]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NodeEntry {
    pub(super) name: Text,
    pub(super) provider: Text,

    // Needed by a cloud node. On an own host they are only labels.
    pub(super) region: Option<Text>,
    pub(super) instance_type: Option<Text>,

    // Only for the provider `ssh`.
    pub(super) host: Option<Text>,
    pub(super) port: Option<Spanned<NonZeroU16>>,
    pub(super) identity_file: Option<Text>,
    pub(super) address: Option<Spanned<IpAddr>>,
    pub(super) peer_listen: Option<Spanned<SocketAddr>>,

    pub(super) city: Option<String>,
    #[serde(default)]
    pub(super) labels: Labels,
    #[serde(default)]
    pub(super) rtt_only: bool,
    #[serde(default)]
    pub(super) collector: bool,
    pub(super) hourly_usd: Option<Spanned<f64>>,
    #[serde(default)]
    pub(super) providers: ProvidersEntry,
}

/// A node's table `providers`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ProvidersEntry {
    pub(super) liboqs: Option<Text>,
    pub(super) openssl: Option<Text>,
    pub(super) openssl_config: Option<Text>,

    pub(super) java: Option<Text>,
    pub(super) java_class_path: Vec<Text>,
    pub(super) java_provider: Option<Text>,
    pub(super) java_options: Option<Text>,

    pub(super) pkcs11: Option<Text>,
    pub(super) pkcs11_token: Option<Text>,
    pub(super) pkcs11_pin_file: Option<Text>,
    pub(super) pkcs11_keys: Vec<Text>,

    pub(super) environment: BTreeMap<String, Text>,
    pub(super) groups: Vec<Text>,
    pub(super) writable: Vec<Text>,
}
