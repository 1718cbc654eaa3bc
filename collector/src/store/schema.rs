//! Recognising a pqmesh database, and bringing its schema up to date.

use std::path::Path;

use rusqlite::{Connection, Transaction};

use super::migrations::MIGRATIONS;
use super::{Error, Result};

/// "PQMH", in the database's header.
const APPLICATION_ID: i32 = 0x5051_4d48;

/// How many migrations the database has had. Fails if it is not ours, or is newer.
pub(super) fn applied_migrations(connection: &Connection, path: &Path) -> Result<usize> {
    let (application_id, version, objects): (i32, i32, u32) = connection.query_row(
        "SELECT *, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| row.try_into(),
    )?;

    match (application_id, version) {
        (0, 0) if objects == 0 && !is_single_byte(path) => Ok(0),
        (APPLICATION_ID, 1..) if version as usize > MIGRATIONS.len() => {
            Err(Error::Newer(path.into(), version as u32))
        }
        (APPLICATION_ID, 1..) => Ok(version as usize),
        _ => Err(Error::Foreign(path.into())),
    }
}

/// Applies the migrations that the database lacks.
pub(super) fn migrate(transaction: &Transaction, path: &Path) -> Result<()> {
    // Another process may have migrated it before this one had the lock.
    let applied = applied_migrations(transaction, path)?;
    for migration in &MIGRATIONS[applied..] {
        transaction.execute_batch(migration)?;
    }

    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
    Ok(())
}

/// SQLite takes a file of one byte for an empty database.
fn is_single_byte(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.len() == 1)
}
