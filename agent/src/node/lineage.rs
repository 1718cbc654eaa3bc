//! The marks by which the collector tells this data directory from a copy of it.

use std::path::{Path, PathBuf};

use pqmesh_measurement::Error;
use pqmesh_proto::v1;
use prost::Message;

pub(super) const FILE: &str = "agent.lineage";

/// A lineage that is on disk before the collector hears of it. Otherwise a crash would leave the
/// directory behind what the collector knows, as a copy is.
#[derive(Default)]
pub(crate) struct Lineage {
    /// `None` for a node that lasts only as long as its process.
    path: Option<PathBuf>,
    pub(crate) current: v1::Lineage,
}

impl Lineage {
    pub(crate) fn load(directory: &Path) -> Result<Self, Error> {
        let path = directory.join(FILE);
        let mut current = v1::Lineage::default();
        if path.exists() {
            let bytes = std::fs::read(&path).map_err(Error::io("read", &path))?;
            current = v1::Lineage::decode(bytes.as_slice()).map_err(|_| {
                let cause = "it is damaged; enrol anew with --new-identity";
                Error::in_file(&path.display().to_string(), None, cause)
            })?;
        }

        let path = Some(path);
        Ok(Self { path, current })
    }

    /// Takes on `lineage` if that can be saved. On a full disk it stays as it was.
    pub(crate) fn set(&mut self, lineage: v1::Lineage) {
        if let Some(path) = &self.path
            && let Err(error) = pqmesh_files::write_private(path, &lineage.encode_to_vec())
        {
            tracing::warn!("{error}");
        } else {
            self.current = lineage;
        }
    }
}
