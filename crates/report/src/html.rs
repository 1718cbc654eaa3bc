//! The report: one HTML file that needs no network and no script.
//!
//! Each section is a module with a function `add`, which appends to the page. Sections decide what
//! to say and draw from typed results. An output's tables are only shown, and never read.

mod answer;
mod capacity;
mod grid;
mod heading;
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

use pqmesh_profile::{Dataset, Profile};
use pqmesh_simulator::results::SampledResults;
use pqmesh_table::Output;

use self::page::Page;
use crate::names::distinct_names;

/// All that a report is drawn from.
///
/// Sentences and charts come from the typed results that the simulator's outputs carry (see
/// [`Output::typed`]). An output that was put together by hand has none, so the report shows its
/// plain tables and says so.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report<'a> {
    /// What was measured or imported.
    pub dataset: &'a Dataset,
    /// The profiles that were simulated.
    pub profiles: &'a [Profile],
    /// The one of them that the detailed charts, the capacity and the studies are about.
    pub focus: &'a Profile,
    /// The output of [`pqmesh_simulator::tables::sampled`].
    pub simulation: &'a Output,
    /// The output of the study `recommend`, which ranks the algorithms.
    pub recommendation: Option<Output>,
    /// The output of [`pqmesh_simulator::tables::capacity`]. Without it, the report gives the
    /// units that keep up, in closed form.
    pub capacity: Option<Output>,
    /// In the order in which to show them.
    pub studies: Vec<Study>,
    /// Names and values to show beneath the title, such as the model and the seed.
    pub facts: Vec<(String, String)>,
    /// The command line that makes this report again.
    pub command: String,
}

/// One study's results.
#[derive(Clone, Debug)]
pub struct Study {
    /// Its name on the command line, with which the names of its files begin.
    pub name: String,
    /// Its heading in the report.
    pub title: String,
    /// What the study returned.
    pub output: Output,
}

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

impl<'a> Report<'a> {
    /// The short report, with no studies.
    pub fn new(
        dataset: &'a Dataset,
        profiles: &'a [Profile],
        focus: &'a Profile,
        simulation: &'a Output,
    ) -> Self {
        Self {
            dataset,
            profiles,
            focus,
            simulation,
            recommendation: None,
            capacity: None,
            studies: Vec::new(),
            facts: Vec::new(),
            command: String::new(),
        }
    }

    /// Writes every section, and draws its charts.
    pub fn render(&self) -> Document {
        let mut page = Page::default();
        let rehearsals = rehearsal::latest(self.dataset);
        answer::add(self, &rehearsals, &mut page);
        measurements::add(self, &mut page);
        simulation::add(self, &mut page);
        rehearsal::add(&rehearsals, &mut page);
        capacity::add(self, &mut page);
        studies::add(self, &mut page);
        provenance::add(self, &mut page);
        page.finish(&self.facts)
    }

    /// The results behind the simulation's tables, if its output carries them.
    fn results(&self) -> Option<&'a SampledResults> {
        self.simulation.typed()
    }

    /// Those of an output's warnings that the simulation does not also have.
    fn new_warnings(&self, output: &Output) -> Vec<String> {
        output
            .warnings
            .iter()
            .filter(|warning| !self.simulation.warnings.contains(warning))
            .cloned()
            .collect()
    }
}
