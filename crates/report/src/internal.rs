//! What the other crates of pqmesh need. None of it is promised to any other program.

pub use crate::html::inputs::ReportInputs;
pub use crate::screen::answer_screen;
