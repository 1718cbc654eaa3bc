//! The functions that run a study and tabulate it in one call.

use pqmesh_measurement::Error;
use pqmesh_table::Output;

use crate::Progress;
use crate::studies::Inputs;
use crate::studies::registry::{StudyOutcome, StudyResults, run_all_studies, run_study};
use crate::tables::Tabulate;
use crate::tables::studies::list_studies;

/// One study's result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The name that [`run`] takes.
    pub name: &'static str,
    /// A heading for people.
    pub title: &'static str,
    /// Without tables if the study does not apply to the model; its warning then says why.
    pub output: Output,
}

/// A line for each study.
pub fn list() -> Output {
    list_studies()
}

/// Runs the study of that name. It is an error if the study does not apply to the model.
pub fn run(name: &str, inputs: &Inputs, progress: &Progress) -> Result<Output, Error> {
    run_study(name, inputs, progress).map(output_with_results)
}

/// Runs every study, on simulation runs that they share.
pub fn run_all(inputs: &Inputs, progress: &Progress) -> Result<Vec<Finding>, Error> {
    let outcomes = run_all_studies(inputs, progress)?.into_iter();
    let findings = outcomes.map(|outcome| Finding {
        name: outcome.name,
        title: outcome.title,
        output: output_with_results(outcome),
    });
    Ok(findings.collect())
}

/// The output carries the results of each study whose type is public.
fn output_with_results(outcome: StudyOutcome) -> Output {
    let output = outcome.output();
    match outcome.results {
        Some(StudyResults::Effects(results)) => output.made_from(results),
        Some(StudyResults::Dilution(results)) => output.made_from(results),
        Some(StudyResults::Queue(results)) => output.made_from(results),
        Some(StudyResults::Hourly(results)) => output.made_from(results),
        Some(StudyResults::Stress(results)) => output.made_from(results),
        Some(StudyResults::Hsm(results)) => output.made_from(results),
        Some(StudyResults::Degraded(results)) => output.made_from(results),
        Some(StudyResults::Growth(results)) => output.made_from(results),
        Some(StudyResults::Network(results)) => output.made_from(results),
        Some(StudyResults::Tails(results)) => output.made_from(results),
        Some(StudyResults::Fit(results)) => output.made_from(results),
        Some(StudyResults::Variance(results)) => output.made_from(results),
        Some(StudyResults::Seeds(results)) => output.made_from(results),
        Some(StudyResults::Sizes(results)) => output.made_from(results),
        Some(StudyResults::Becs(results)) => output.made_from(results),
        Some(StudyResults::Hndl(results)) => output.made_from(results),
        Some(StudyResults::Cost(results)) => output.made_from(results),
        Some(StudyResults::Recommend(results)) => output.made_from(results),
        Some(StudyResults::Paper(_)) | None => output,
    }
}
