//! What the other crates of pqmesh need. None of it is promised to any other program.

pub use crate::html::inputs::ReportInputs;
pub use crate::measurements::comparison::{gated_comparison, row_names};
pub use crate::screen::answer_screen;
