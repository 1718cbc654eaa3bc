//! Records merged into datasets, comparisons and profiles.
//!
//! Data moves one way: a [`Dataset`] merges records that describe the same thing, and a
//! [`Profile`] is the part of a dataset that the simulator draws from.

mod builds;
mod comparison;
mod dataset;
mod gate;
#[doc(hidden)]
pub mod internal;
mod matrix;
mod mesh;
mod profile;
mod rehearsed;
mod released;
mod statistic;
mod sum;
#[cfg(test)]
mod synthetic;

pub use comparison::Pair;
pub use dataset::{Dataset, Link, Merged};
pub use matrix::{Across, Matrix, MatrixCell, MatrixRow};
pub use mesh::Mesh;
pub use profile::{Choice, Device, Profile, Throughput, Timing};
pub use rehearsed::Rehearsed;
pub use released::*;
pub use statistic::{Estimate, Statistic};
