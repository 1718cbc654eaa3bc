//! What the other crates of pqmesh need. None of it is promised to any other program.

pub use crate::builds::Builds;
pub use crate::comparison::gaps::is_crypto_gap;
pub use crate::comparison::left_out::{Absence, LeftOut, Side};
pub use crate::gate::{Gate, Outcome};
