//! Everything that a reader sees: tables in every output format, charts and the HTML report.

mod chart;
mod format;
pub mod html;
pub mod live;
pub mod measurements;

pub use format::{Format, Rendered, View, printable};
