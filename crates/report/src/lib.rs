//! Everything that a reader sees: tables in every output format, charts and the HTML report.
//!
//! - [`Format`] prints any output as text, CSV, JSON, Markdown or LaTeX.
//! - [`measurements`] makes the tables of what was measured or imported.
//! - [`screen()`] puts a simulation's answer on one screen of a terminal.
//! - [`html`] makes the report, and [`live`] the collector's status page.

mod answer;
mod chart;
mod format;
pub mod html;
#[doc(hidden)]
pub mod internal;
pub mod live;
pub mod measurements;
mod names;
mod released;
mod screen;

pub use format::{Format, Rendered, View, printable};
pub use released::screen;
