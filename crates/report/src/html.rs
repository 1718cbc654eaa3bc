//! The report: one HTML file that needs no network and no script.
//!
//! Each section is a module with a function `add`, which appends to the page. Sections decide what
//! to say and draw from typed results. An output's tables are only shown, and never read.

mod answer;
mod capacity;
pub(crate) mod contents;
mod grid;
mod heading;
pub(crate) mod inputs;
mod load;
mod matrix;
mod measurements;
mod network;
mod overview;
mod page;
mod provenance;
mod rehearsal;
mod signing;
mod simulation;
mod studies;
mod verdict_grid;

use self::contents::Contents;
use self::page::Page;
use crate::names::distinct_names;
pub use crate::released::{Report, Study};

/// A finished report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Document {
    /// The whole page, with its charts and style sheet inline.
    pub html: String,
    /// Each chart as SVG and each table as CSV: a file name of letters, digits and hyphens, and
    /// the file's content.
    pub files: Vec<(String, String)>,
}

/// Writes every section, and draws its charts.
pub(crate) fn render(contents: &Contents) -> Document {
    let mut page = Page::default();
    let rehearsals = rehearsal::latest(contents.dataset);
    answer::add(contents, &rehearsals, &mut page);
    measurements::add(contents, &mut page);
    simulation::add(contents, &mut page);
    rehearsal::add(&rehearsals, &mut page);
    capacity::add(contents, &mut page);
    studies::add(contents, &mut page);
    provenance::add(contents, &mut page);
    page.finish(contents.facts)
}
