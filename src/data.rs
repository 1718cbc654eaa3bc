//! The data directory, and the options that choose results from it.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::Context;
use pqmesh_collector::store::{Filter, Store};
use pqmesh_profile::Dataset;

#[derive(clap::Args)]
pub(crate) struct DataDir {
    /// Where the database, keys, spool and report are kept
    #[arg(long, env = "PQMESH_DIR", default_value = "./pqmesh-data", global = true, hide_env_values = true)]
    dir: PathBuf,
}

impl DataDir {
    pub(crate) fn path(&self) -> &Path {
        &self.dir
    }

    /// The directory, made for its owner alone if it is not there.
    pub(crate) fn create(&self) -> anyhow::Result<&Path> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&self.dir);
        made.with_context(|| format!("cannot create the data directory {}", self.dir.display()))?;
        Ok(&self.dir)
    }

    /// The database, created if need be.
    pub(crate) fn store(&self) -> anyhow::Result<Store> {
        Ok(Store::open(&self.create()?.join(Store::FILE))?)
    }

    /// The database, or an empty one in its place: a command that only reads leaves nothing behind.
    pub(crate) fn store_to_read(&self) -> anyhow::Result<Store> {
        let there = self.dir.join(Store::FILE).try_exists();
        let there = there.with_context(|| format!("cannot look into the data directory {}", self.dir.display()))?;
        if there { self.store() } else { Ok(Store::in_memory()?) }
    }

    pub(crate) fn dataset(&self, filter: &FilterArgs) -> anyhow::Result<Dataset> {
        Ok(self.store_to_read()?.collect(&filter.to_filter())?)
    }
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Filters")]
pub(crate) struct FilterArgs {
    /// Only results of this campaign: its id, the beginning of that, or `latest`; may be repeated
    #[arg(long = "campaign", value_name = "ID")]
    pub(crate) campaigns: Vec<String>,
    /// Only results from this node; may be repeated
    #[arg(long = "node", value_name = "NAME")]
    nodes: Vec<String>,
    /// Only results from this platform; may be repeated
    #[arg(long = "platform", value_name = "NAME")]
    platforms: Vec<String>,
    /// Only results from nodes with this label; if repeated, with all of them
    #[arg(long = "label", value_name = "KEY=VALUE", value_parser = label)]
    labels: Vec<(String, String)>,
}

impl FilterArgs {
    pub(crate) fn to_filter(&self) -> Filter {
        let Self { campaigns, nodes, platforms, labels } = self.clone();
        Filter { campaigns, nodes, platforms, labels: labels.into_iter().collect() }
    }
}

/// Parses `KEY=VALUE`.
pub(crate) fn label(text: &str) -> anyhow::Result<(String, String)> {
    let (key, value) = text.split_once('=').context("a label is KEY=VALUE, such as city=Sydney")?;
    let label = (key.trim().to_owned(), value.trim().to_owned());
    pqmesh_profile::check_labels(&[label.clone()].into())?;
    Ok(label)
}
