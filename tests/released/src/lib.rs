//! A program written against the released Rust interface. It is never run: a breaking change
//! shows as an error of the compiler, under a comment that quotes the broken line of
//! `tests/interface/rust.txt`.
//!
//! The imports here are the names that the list uses without a path.

#![allow(unused, clippy::all)]

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Debug};
use std::fs::File;
use std::hash::Hash;
use std::io::{self, Read, Write};
use std::net::{IpAddr, SocketAddr};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use pqmesh_agent::measure::Settings;
use pqmesh_collector::store::StoredCampaign;
use pqmesh_files::archive::LimitedArchive;
use pqmesh_measurement::rehearsal::{Calibration, Part, Script, Stages, Tally};
use pqmesh_measurement::{Exchange, Message, Turns};
use pqmesh_profile::import::Imported;
use pqmesh_profile::*;
use pqmesh_proto::v1::{self, Plan};
use pqmesh_proto::{Credential, PrivateKey, Token};
use pqmesh_simulator::results::{Budget, Verdict};
use pqmesh_simulator::studies::Case;
use pqmesh_table::{Mark, Output, Table};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, ServerConfig};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio_util::sync::CancellationToken;
use tonic::transport::Channel;

include!(concat!(env!("OUT_DIR"), "/usages.rs"));

/// The list has no line for a macro.
fn uses_the_macro() -> Host {
    pqmesh_profile::build!(Host {
        cores: 4,
        ..Host::default()
    })
}
