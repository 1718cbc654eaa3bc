//! Files that must survive a crash and stay private: keys, credentials, the spool and a
//! deployment's state.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::Path;

use pqmesh_measurement::Error;

/// Replaces `path` with a file of mode 0600. After a crash it is the old file or the new one,
/// whole.
pub fn write_private(path: &Path, content: &[u8]) -> Result<(), Error> {
    replace_atomically(path, content).map_err(Error::io("write", path))
}

fn replace_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    let directory = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."));

    // `tempfile` creates the file with mode 0600 and renames it, but syncs nothing.
    let mut file = tempfile::NamedTempFile::new_in(directory)?;
    file.as_file_mut().write_all(content)?;
    file.as_file().sync_all()?;

    file.persist(path)?;
    File::open(directory)?.sync_all()
}

/// Takes a lock that lasts until the file is dropped or the process ends. `holder` says who else
/// could have it.
pub fn lock(path: &Path, holder: &str) -> Result<File, Error> {
    let failed = Error::io("lock", path);
    let file = File::create(path).map_err(&failed)?;

    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(failed(io::Error::other(format!(
            "another {holder} is using this directory"
        )))),
        Err(TryLockError::Error(cause)) => Err(failed(cause)),
    }
}
