//! The one shape in which pqmesh prints results: named tables, warnings and a few closing
//! sentences.
//!
//! This crate holds data only. `pqmesh-report` renders it.

mod cell;
mod mark;
mod output;
mod released;
mod table;

pub use cell::{Cell, known};
pub use mark::Mark;
pub use output::Output;
pub use table::{Builder, Column, Prominence, Row, Table};
