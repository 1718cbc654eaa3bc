//! The SQLite database. All of pqmesh's SQL is in this module.

mod campaigns;
mod decode;
mod error;
mod filter;
mod imports;
mod members;
mod migrations;
mod read;
mod schema;
mod write;

use std::path::Path;
use std::time::Duration;

use pqmesh_measurement::Error as Refusal;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, Transaction, TransactionBehavior};

pub(crate) use campaigns::Delivery;
pub use error::Error;
use error::damaged;
pub use filter::Filter;
pub use imports::StoredImport;
pub(crate) use members::{Denial, Member, Role};
pub use read::StoredCampaign;

/// How long to wait for another connection's write lock.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

type Result<T> = std::result::Result<T, Error>;

/// One connection to a database. Several processes may have it open.
#[derive(Debug)]
pub struct Store {
    connection: Connection,
}

impl Store {
    /// The database's name within a data directory.
    pub const FILE: &str = "pqmesh.db";

    /// Opens the database, creating or migrating it as needed. A file that is not ours, or is from
    /// a newer pqmesh, stays untouched.
    pub fn open(path: &Path) -> Result<Self> {
        Connection::open(path)
            .map_err(Error::from)
            .and_then(|connection| Self::prepare(connection, path))
            .map_err(|error| error.while_opening(path))
    }

    /// An empty database that lasts as long as this value.
    pub fn in_memory() -> Result<Self> {
        Self::prepare(Connection::open_in_memory()?, Path::new(":memory:"))
    }

    /// Writes a consistent copy to a new file. It is safe while a collector is writing.
    pub fn back_up(&self, to: &Path) -> Result<()> {
        self.connection
            .execute("VACUUM INTO ?", [to.to_string_lossy()])?;
        Ok(())
    }

    fn prepare(connection: Connection, path: &Path) -> Result<Self> {
        connection.busy_timeout(BUSY_TIMEOUT)?;

        // Closing a database checkpoints it, which must not happen to one that is refused.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        let applied = schema::applied_migrations(&connection, path)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;

        // Reads are scans, which the system's cache serves as well. SQLite's own, 2 MB for each
        // connection, would only grow.
        connection.execute_batch(
            "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA cache_size = -256",
        )?;

        let mut store = Self { connection };
        if applied < migrations::MIGRATIONS.len() {
            store.transact(|transaction| schema::migrate(transaction, path))?;
        }
        store.try_write_ahead_log()?;
        Ok(store)
    }

    /// Switches to WAL mode. The switch does not wait for other connections: if one is in the way,
    /// whoever opens the file next makes it.
    fn try_write_ahead_log(&self) -> Result<()> {
        let Err(error) = self.connection.pragma_update(None, "journal_mode", "WAL") else {
            return Ok(());
        };
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::ReadOnly) => Ok(()),
            _ => Err(error.into()),
        }
    }

    /// Commits all that `work` does, durably, or none of it.
    fn transact<T>(&mut self, work: impl FnOnce(&Transaction) -> Result<T>) -> Result<T> {
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        let done = work(&transaction)?;
        transaction.commit()?;
        Ok(done)
    }
}

fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("labels and host facts are plain data")
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(damaged)
}

/// Among `ids`, oldest first, the one that `name` is or begins; the last for `latest`. An error
/// calls them `kind`.
pub(crate) fn find_id<'a>(
    kind: &'static str,
    name: &str,
    ids: &'a [String],
) -> std::result::Result<&'a str, Refusal> {
    let candidates: Vec<_> = ids
        .iter()
        .filter(|id| !name.is_empty() && id.starts_with(name))
        .collect();

    let found = match candidates[..] {
        [] if name == "latest" => ids.last(),
        [only] => Some(only),
        _ => candidates.into_iter().find(|id| *id == name),
    };
    found
        .map(String::as_str)
        .ok_or_else(|| Refusal::unknown(kind, name, ids))
}
