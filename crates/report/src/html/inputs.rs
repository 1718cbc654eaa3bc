//! The results that a report is made from.

use pqmesh_profile::{Dataset, Profile};
use pqmesh_simulator::internal::{
    CapacitySearch, InputNotes, SampledSimulation, StudyOutcome, Tabulate, Warning,
};
use pqmesh_table::Output;

use super::contents::{Capacity, Contents, StudySection};
use crate::answer::other_warnings;

/// All that a report is drawn from.
pub struct ReportInputs<'a> {
    /// What was measured or imported.
    pub dataset: &'a Dataset,
    /// The profiles that were simulated.
    pub profiles: &'a [Profile],
    /// The one of them that the detailed charts, the capacity and the studies are about.
    pub focus: &'a Profile,
    /// How the profiles and the network were chosen.
    pub notes: &'a InputNotes,
    /// The verdicts and the latencies.
    pub simulation: &'a SampledSimulation,
    /// That of the study `recommend`, which ranks the algorithms.
    pub recommendation: StudyOutcome,
    /// Without it, the report gives the units that keep up, in closed form.
    pub capacity: Option<CapacitySearch>,
    /// In the order in which to show them.
    pub studies: Vec<StudyOutcome>,
    /// Names and values to show beneath the title, such as the model and the seed.
    pub facts: Vec<(String, String)>,
    /// The command line that makes this report again.
    pub command: String,
}

impl ReportInputs<'_> {
    /// Writes every section, and draws its charts.
    pub fn render(&self) -> super::Document {
        let mut simulation = self.with_notes(self.simulation.output());
        simulation.warnings = other_warnings(self.simulation, self.notes);

        super::render(&Contents {
            dataset: self.dataset,
            profiles: self.profiles,
            focus: self.focus,
            results: Some(&self.simulation.results),
            simulation,
            has_measured_network: self.notes.has_legs(),
            advice: self.recommendation.output().summary.into_iter().next(),
            capacity: self.capacity.as_ref().map(|search| self.capacity(search)),
            studies: self.studies.iter().map(|study| self.study(study)).collect(),
            facts: &self.facts,
            command: &self.command,
        })
    }

    fn capacity<'a>(&self, search: &'a CapacitySearch) -> Capacity<'a> {
        let mut output = self.with_notes(search.output());
        output.warnings = self.new_warnings(&search.warnings);
        Capacity {
            results: Some((search.title(), &search.results)),
            output,
        }
    }

    fn study(&self, outcome: &StudyOutcome) -> StudySection {
        let mut output = outcome.output();
        output.warnings = self.new_warnings(&outcome.warnings);
        StudySection {
            name: outcome.name.into(),
            title: outcome.title.into(),
            results: outcome.results.clone(),
            output,
        }
    }

    fn with_notes(&self, mut output: Output) -> Output {
        output.append(self.notes.output());
        output
    }

    /// The sentences of those warnings that the simulation does not also have.
    fn new_warnings(&self, warnings: &[Warning]) -> Vec<String> {
        let mut new = warnings.to_vec();
        new.retain(|warning| !self.simulation.warnings.contains(warning));
        new.output().warnings
    }
}
