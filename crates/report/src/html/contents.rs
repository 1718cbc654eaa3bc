//! What the report's sections draw on: each typed result, beside the tables that were made from it.
//!
//! A result is `None` only where a program handed the released `Report` tables of its own making.

use pqmesh_profile::{Dataset, Profile};
use pqmesh_simulator::internal::StudyResults;
use pqmesh_simulator::results::{CapacityResults, SampledResults};
use pqmesh_table::Output;

/// All of one report.
pub(crate) struct Contents<'a> {
    pub(crate) dataset: &'a Dataset,
    /// The profiles that were simulated.
    pub(crate) profiles: &'a [Profile],
    /// The one of them that the detailed charts, the capacity and the studies are about.
    pub(crate) focus: &'a Profile,
    pub(crate) results: Option<&'a SampledResults>,
    /// Its warnings leave out those that the results' provenance already gives.
    pub(crate) simulation: Output,
    /// Whether measured round trips were asked for.
    pub(crate) has_measured_network: bool,
    /// The conclusion of the study that ranks the algorithms.
    pub(crate) advice: Option<String>,
    pub(crate) capacity: Option<Capacity<'a>>,
    pub(crate) studies: Vec<StudySection>,
    /// Names and values to show beneath the title.
    pub(crate) facts: &'a [(String, String)],
    /// The command line that makes this report again.
    pub(crate) command: &'a str,
}

/// The capacity search.
pub(crate) struct Capacity<'a> {
    /// With a heading that says what was planned for.
    pub(crate) results: Option<(String, &'a CapacityResults)>,
    /// Its warnings leave out the simulation's.
    pub(crate) output: Output,
}

/// One study.
pub(crate) struct StudySection {
    /// Its name on the command line, with which the names of its files begin.
    pub(crate) name: String,
    pub(crate) title: String,
    /// Also `None` if it does not apply to the model.
    pub(crate) results: Option<StudyResults>,
    /// Its warnings leave out the simulation's.
    pub(crate) output: Output,
}
