//! What was released and has been superseded, as a thin layer over today's code.
//!
//! These take the simulator's tables, and find the typed results that those carry. Each name is
//! re-exported where it was released. No other code of pqmesh uses them.

use pqmesh_profile::{Dataset, Profile};
use pqmesh_simulator::internal::StudyResults;
use pqmesh_simulator::results::{CapacityResults, SampledResults};
use pqmesh_table::Output;

use crate::View;
use crate::html::contents::{Capacity, Contents, StudySection};
use crate::html::{self, Document};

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
        let results: Option<&SampledResults> = self.simulation.typed();
        let timing_warnings = results.map_or(&[][..], |results| &results.timing_warnings);
        let recommendation = self.recommendation.as_ref();

        html::render(&Contents {
            dataset: self.dataset,
            profiles: self.profiles,
            focus: self.focus,
            results,
            simulation: without_warnings(self.simulation, timing_warnings),
            has_measured_network: self.simulation.table("network").is_some(),
            advice: recommendation.and_then(|output| output.summary.first().cloned()),
            capacity: self.capacity.as_ref().map(|output| self.capacity(output)),
            studies: self.studies.iter().map(|study| self.study(study)).collect(),
            facts: &self.facts,
            command: &self.command,
        })
    }

    fn capacity<'o>(&self, output: &'o Output) -> Capacity<'o> {
        let results: Option<&CapacityResults> = output.typed();
        Capacity {
            results: results.map(|results| (results.title.clone(), results)),
            output: without_warnings(output, &self.simulation.warnings),
        }
    }

    fn study(&self, study: &Study) -> StudySection {
        StudySection {
            name: study.name.clone(),
            title: study.title.clone(),
            results: study_results(&study.output),
            output: without_warnings(&study.output, &self.simulation.warnings),
        }
    }
}

/// The answer of `simulation` in at most 40 lines of 100 columns: a sentence, a table, what to
/// distrust, and the next steps. `extra` has further sentences and warnings, and those steps.
///
/// `None` if the simulation's output does not carry its results.
pub fn screen(
    dataset: &Dataset,
    simulation: &Output,
    extra: &Output,
    view: &View,
) -> Option<String> {
    let results: &SampledResults = simulation.typed()?;
    let others = without_warnings(simulation, &results.timing_warnings).warnings;
    Some(crate::screen::render(
        dataset, results, &others, extra, view,
    ))
}

/// An output's warnings are sentences, which a caller may have edited or added to.
fn without_warnings(output: &Output, unwanted: &[String]) -> Output {
    let mut output = output.clone();
    output.warnings.retain(|text| !unwanted.contains(text));
    output
}

fn study_results(output: &Output) -> Option<StudyResults> {
    let by_study = [
        output.typed().cloned().map(StudyResults::Effects),
        output.typed().cloned().map(StudyResults::Dilution),
        output.typed().cloned().map(StudyResults::Queue),
        output.typed().cloned().map(StudyResults::Hourly),
        output.typed().cloned().map(StudyResults::Stress),
        output.typed().cloned().map(StudyResults::Hsm),
        output.typed().cloned().map(StudyResults::Degraded),
        output.typed().cloned().map(StudyResults::Growth),
        output.typed().cloned().map(StudyResults::Network),
        output.typed().cloned().map(StudyResults::Tails),
        output.typed().cloned().map(StudyResults::Fit),
        output.typed().cloned().map(StudyResults::Variance),
        output.typed().cloned().map(StudyResults::Seeds),
        output.typed().cloned().map(StudyResults::Sizes),
        output.typed().cloned().map(StudyResults::Becs),
        output.typed().cloned().map(StudyResults::Hndl),
        output.typed().cloned().map(StudyResults::Cost),
        output.typed().cloned().map(StudyResults::Recommend),
    ];
    by_study.into_iter().flatten().next()
}
