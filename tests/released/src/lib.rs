//! A program written against the released Rust interface. It is never run: a breaking change
//! shows as an error of the compiler, under a comment that quotes the broken line of
//! `tests/interface/rust.txt`.
//!
//! A line is `MODULE: FACT`, where the module is a public path without its `pqmesh_`.
//!
//! | Fact | Meaning |
//! |---|---|
//! | `fn name(TYPE) -> TYPE`, `NAME: TYPE` | a function, a constant |
//! | `exports name` | a name, of which no more is said here |
//! | `Name`, `Name = TYPE` | a struct or an enum, another name for a type |
//! | `Name has MEMBER` | a method, a constant, a `field: TYPE` or a `Variant(TYPE)` |
//! | `Name has only 2 members` | programs can spell it out whole, so it cannot grow |
//! | `Name is TRAIT + TRAIT` | it implements these |
//! | `Name needs only METHOD; METHOD` | what an implementation of this trait must have |
//! | `Name provides METHOD` | a method of this trait that has a default |
//! | `for<'a, T: BOUND> Name<'a, T> ...` | any of those about `Name`, where it is generic |
//!
//! Types have their full paths, except in the lines from versions 0.1 and 0.2. The imports here and
//! those in `short-names.txt` are for these.

#![allow(unused, clippy::all)]

use std::collections::{BTreeMap, BTreeSet};
use std::error as thiserror;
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

use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, ServerConfig};
use serde::Serialize;
use serde::de::{DeserializeOwned, DeserializeOwned as Deserialize};
use tokio_util::sync::CancellationToken;
use tonic::transport::Channel;

include!(concat!(env!("OUT_DIR"), "/usages.rs"));

/// The list has a macro's name, but not its syntax.
fn uses_the_macro() -> pqmesh_profile::Host {
    pqmesh_profile::build!(pqmesh_profile::Host {
        cores: 4,
        ..Default::default()
    })
}
