//! The numbered SQL files that make up the schema.

/// `PRAGMA user_version` counts those that have been applied. A released one never changes.
pub(super) const MIGRATIONS: &[&str] = &[
    include_str!("migrations/0001_initial.sql"),
    include_str!("migrations/0002_turns.sql"),
    include_str!("migrations/0003_peers.sql"),
];
