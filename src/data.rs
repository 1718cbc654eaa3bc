//! The data directory.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::Context;
use pqmesh_collector::store::Store;
use pqmesh_profile::Dataset;

use crate::filter::FilterArgs;

/// The option `--dir`, which every command has.
#[derive(clap::Args)]
pub(crate) struct DataDir {
    /// Where the database, keys, spool and report are kept
    #[arg(
        long,
        env = "PQMESH_DIR",
        default_value = "./pqmesh-data",
        global = true,
        help_heading = "Data",
        hide_env_values = true
    )]
    dir: PathBuf,
}

impl DataDir {
    /// The directory, which may not exist.
    pub(crate) fn path(&self) -> &Path {
        &self.dir
    }

    /// The directory, made for its owner alone if it is not there.
    pub(crate) fn create(&self) -> anyhow::Result<&Path> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&self.dir)
            .with_context(|| format!("cannot create the data directory {}", self.dir.display()))?;
        Ok(&self.dir)
    }

    /// The database, created if need be.
    pub(crate) fn store(&self) -> anyhow::Result<Store> {
        let file = self.create()?.join(Store::FILE);
        Ok(Store::open(&file)?)
    }

    /// The database, or an empty one in memory: a command that only reads leaves nothing behind.
    pub(crate) fn store_to_read(&self) -> anyhow::Result<Store> {
        let exists = self.dir.join(Store::FILE).try_exists().with_context(|| {
            format!("cannot look into the data directory {}", self.dir.display())
        })?;

        if exists {
            self.store()
        } else {
            Ok(Store::in_memory()?)
        }
    }

    /// A sentence on the excluded campaigns that the filter leaves out, if there are any.
    pub(crate) fn exclusions(&self, filter: &FilterArgs) -> anyhow::Result<Option<String>> {
        let campaigns = self.store_to_read()?.stored_campaigns()?;
        let excluded = campaigns
            .iter()
            .filter(|campaign| campaign.excluded)
            .count();

        Ok((excluded > 0 && filter.campaigns.is_empty()).then(|| {
            format!("excluded campaigns are left out ({excluded}); `pqmesh campaigns` lists them")
        }))
    }

    /// The stored results that pass the filter, merged.
    pub(crate) fn dataset(&self, filter: &FilterArgs) -> anyhow::Result<Dataset> {
        Ok(self.store_to_read()?.collect(&filter.to_filter())?)
    }
}
