//! The store's error.

use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;

/// Why the database could not be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file is something else, or another program's database.
    #[error(
        "{0} is not a pqmesh database, and was left as it is; move it away or choose another --dir"
    )]
    Foreign(PathBuf),
    /// The file has this schema version, which is later than any known here.
    #[error(
        "{0} is from a newer pqmesh (schema {1}; this one knows {known}), and was left as it is; \
         upgrade pqmesh",
        known = super::migrations::MIGRATIONS.len()
    )]
    Newer(PathBuf, u32),
    /// SQLite could not open or migrate the file.
    #[error("cannot open the database {0}: {1}")]
    Open(PathBuf, rusqlite::Error),
    /// A statement failed on an open database.
    #[error("the database failed: {0}")]
    Sqlite(rusqlite::Error),
    /// A stored value could not be decoded.
    #[error("the database holds a damaged entry: {0}")]
    Damaged(String),
    /// The request was at fault, and nothing was changed.
    #[error(transparent)]
    Refused(#[from] pqmesh_measurement::Error),
}

impl Error {
    /// Names the file in an error of SQLite's.
    pub(super) fn while_opening(self, path: &Path) -> Self {
        match self {
            Self::Sqlite(error) if error.sqlite_error_code() == Some(ErrorCode::NotADatabase) => {
                Self::Foreign(path.into())
            }
            Self::Sqlite(error) => Self::Open(path.into(), error),
            other => other,
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sqlite(error)
    }
}

pub(super) fn damaged(cause: impl ToString) -> Error {
    Error::Damaged(cause.to_string())
}
