//! What the other crates of pqmesh need. None of it is promised to any other program.

pub use crate::rehearsal::witness::{LOST_PEER, Witness};
