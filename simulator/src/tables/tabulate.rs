//! The one step from a result to what is printed.

use pqmesh_table::Output;

/// A finished result that can be shown.
pub trait Tabulate {
    /// Its tables, the main one first, with its warnings and sentences.
    fn output(&self) -> Output;
}
