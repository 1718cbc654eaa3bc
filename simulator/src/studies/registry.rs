//! The list of studies, and running one or all of them on each profile.

use pqmesh_measurement::Error;

use super::context::{StudyContext, StudyError};
use super::{Inputs, Study};
use super::{
    becs, cost, degraded, dilution, effects, fit, growth, hndl, hourly, hsm, network, paper, queue,
    recommend, seeds, sizes, stress, tails, variance,
};
use crate::Progress;
use crate::results::Warning;

/// Makes the enum `StudyResults` and the list `STUDIES` from a line for each study.
macro_rules! register {
    ($($variant:ident($study:ty),)*) => {
        /// One study's results: one for each profile, or only one if no profile bears on it.
        #[derive(Clone, Debug)]
        pub enum StudyResults {
            $($variant(Vec<$study>),)*
        }

        /// Every study, in the order in which they are listed and run.
        pub(crate) const STUDIES: &[Entry] = &[$(
            Entry {
                name: <$study>::NAME,
                title: <$study>::TITLE,
                about: <$study>::ABOUT,
                run: |contexts| run_on_each(contexts, StudyResults::$variant),
            },
        )*];
    };
}

register! {
    Effects(effects::Effects),
    Dilution(dilution::Dilution),
    Queue(queue::Queue),
    Hourly(hourly::Hourly),
    Stress(stress::Stress),
    Hsm(hsm::Hsm),
    Degraded(degraded::Degraded),
    Growth(growth::Growth),
    Network(network::Network),
    Tails(tails::Tails),
    Fit(fit::Fit),
    Variance(variance::Variance),
    Seeds(seeds::Seeds),
    Sizes(sizes::KeySizes),
    Becs(becs::BatchSigning),
    Hndl(hndl::Exposure),
    Cost(cost::MigrationCost),
    Recommend(recommend::Recommendation),
    Paper(paper::PaperComparison),
}

/// A [`Study`] without its type, so that all of them fit in one list.
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    title: &'static str,
    pub(crate) about: &'static str,
    run: fn(&[StudyContext]) -> Result<StudyOutcome, StudyError>,
}

impl Entry {
    fn named(name: &str) -> Result<&'static Self, Error> {
        let names = STUDIES.iter().map(|study| study.name).chain(["all"]);
        STUDIES
            .iter()
            .find(|study| study.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::unknown("study", name, names))
    }

    fn cannot_run(&self, reason: &str) -> Error {
        Error::Invalid(format!("the study `{}` cannot run: {reason}", self.name))
    }

    /// The outcome of a study that does not apply to the model.
    fn skipped(&self, reason: &str) -> StudyOutcome {
        let cause = self.cannot_run(reason).to_string();
        StudyOutcome {
            name: self.name,
            title: self.title,
            results: None,
            profiles: Vec::new(),
            has_sampled_latencies: false,
            warnings: vec![Warning::StudySkipped { cause }],
        }
    }
}

/// What came of one study.
#[derive(Clone, Debug)]
pub struct StudyOutcome {
    /// The `NAME` of `pqmesh study NAME`.
    pub name: &'static str,
    /// A heading for people.
    pub title: &'static str,
    /// `None` if the study does not apply to the model; its warning then says why.
    pub results: Option<StudyResults>,
    /// The name of each result's profile. It is empty if no profile bears on the study.
    pub(crate) profiles: Vec<String>,
    /// Whether its latencies are those of the paper's single pool.
    pub(crate) has_sampled_latencies: bool,
    /// About the inputs and the results.
    pub warnings: Vec<Warning>,
}

/// Runs the study of that name. It is an error if the study does not apply to the model.
pub fn run_study(name: &str, inputs: &Inputs, progress: &Progress) -> Result<StudyOutcome, Error> {
    let study = Entry::named(name)?;
    let contexts = contexts(inputs, progress)?;

    (study.run)(&contexts).map_err(|error| match error {
        StudyError::Inapplicable(reason) => study.cannot_run(&reason),
        StudyError::Failed(error) => error,
    })
}

/// Runs every study, on simulation runs that they share.
pub fn run_all_studies(inputs: &Inputs, progress: &Progress) -> Result<Vec<StudyOutcome>, Error> {
    let contexts = contexts(inputs, progress)?;
    progress.plan(STUDIES.len() as u64);

    let mut outcomes = Vec::new();
    for study in STUDIES {
        outcomes.push(match (study.run)(&contexts) {
            Ok(outcome) => outcome,
            Err(StudyError::Inapplicable(reason)) => study.skipped(&reason),
            Err(StudyError::Failed(error)) => return Err(error),
        });
        progress.advance(1)?;
    }
    Ok(outcomes)
}

fn contexts<'a>(
    inputs: &'a Inputs,
    progress: &'a Progress,
) -> Result<Vec<StudyContext<'a>>, Error> {
    inputs
        .profiles
        .iter()
        .map(|profile| StudyContext::new(inputs, profile, progress))
        .collect()
}

/// Runs a study on each profile or, if none bears on it, once.
fn run_on_each<S: Study>(
    contexts: &[StudyContext],
    variant: fn(Vec<S>) -> StudyResults,
) -> Result<StudyOutcome, StudyError> {
    let mut results = Vec::new();
    let mut profiles = Vec::new();
    let mut warnings = Vec::new();

    if S::USES_PROFILE {
        for context in contexts {
            let profile = &context.profile.name;
            let result = context.result::<S>()?;

            warnings.extend_from_slice(&context.warnings);
            warnings.extend(result.warning().map(|warning| match contexts.len() {
                1 => warning,
                _ => warning.of_profile(profile),
            }));
            profiles.push(profile.clone());
            results.push(result);
        }
    } else if let Some(context) = contexts.first() {
        let result = context.result::<S>()?;
        warnings.extend(result.warning());
        warnings.extend(Warning::about_model(context.model));
        results.push(result);
    }

    Ok(StudyOutcome {
        name: S::NAME,
        title: S::TITLE,
        results: Some(variant(results)),
        profiles,
        has_sampled_latencies: S::HAS_SAMPLED_LATENCIES,
        warnings,
    })
}
