//! Puts a report together from the inputs, for `report` and `run`.

use std::path::Path;
use std::slice;

use pqmesh_measurement::Error;
use pqmesh_profile::Profile;
use pqmesh_report::internal::ReportInputs;
use pqmesh_simulator::internal::{
    CapacitySearch, SampledSimulation, run_all_studies, run_study, select,
};
use pqmesh_simulator::studies;

use crate::data::DataDir;
use crate::inputs::Inputs;
use crate::output::{note, write_file};

/// The report's name in the data directory.
pub(crate) const FILE: &str = "report.html";

/// Computes the parts of a report that are about one profile.
pub(crate) struct ReportBuilder<'a> {
    inputs: &'a Inputs,
    /// The profile that the studies, the capacity and the detailed charts are about.
    focus: &'a Profile,
    /// The algorithms that the user named; none means all.
    algorithms: &'a [String],
}

impl<'a> ReportBuilder<'a> {
    /// Focuses on the profile of that name, or else on the first that has something to simulate.
    pub(crate) fn new(
        inputs: &'a Inputs,
        focus: Option<&str>,
        algorithms: &'a [String],
    ) -> Result<Self, Error> {
        Ok(Self {
            inputs,
            focus: find_focus(inputs, focus)?,
            algorithms,
        })
    }

    /// The report with a recommendation, but without the capacity search and the other studies.
    /// `command` is the command line that makes it again.
    pub(crate) fn short(
        &self,
        simulation: &'a SampledSimulation,
        command: String,
    ) -> anyhow::Result<ReportInputs<'a>> {
        let inputs = self.inputs;
        let recommendation = inputs.compute("ranking", |progress| {
            run_study("recommend", &self.study_inputs()?, progress)
        })?;

        Ok(ReportInputs {
            dataset: &inputs.dataset,
            profiles: &inputs.profiles,
            focus: self.focus,
            notes: &inputs.notes,
            simulation,
            recommendation,
            capacity: None,
            studies: Vec::new(),
            facts: facts(inputs),
            command,
        })
    }

    /// The short report, with the capacity search and every study added.
    pub(crate) fn full(
        &self,
        simulation: &'a SampledSimulation,
        command: String,
    ) -> anyhow::Result<ReportInputs<'a>> {
        let mut report = self.short(simulation, command)?;
        report.capacity = Some(self.capacity()?);
        report.studies = self.inputs.compute("studying", |progress| {
            run_all_studies(&self.study_inputs()?, progress)
        })?;
        Ok(report)
    }

    fn capacity(&self) -> anyhow::Result<CapacitySearch> {
        let model = &self.inputs.model;
        let profiles = self.inputs.all_profiles()?;
        let selection = select(model, slice::from_ref(self.focus), self.algorithms)?;

        let seed = self.inputs.seed;

        self.inputs.compute("sizing pools", |progress| {
            CapacitySearch::run(model, &profiles, &selection, None, seed, progress)
        })
    }

    fn study_inputs(&self) -> Result<studies::Inputs<'a>, Error> {
        let Inputs { model, dataset, .. } = self.inputs;
        let mut inputs = studies::Inputs::new(model, slice::from_ref(self.focus), dataset);
        inputs.algorithms = self.algorithms.to_vec();
        inputs.library_sizes = pqmesh_agent::library_sizes;
        inputs.party_profiles = self.inputs.all_profiles()?;
        inputs.settings.seed = self.inputs.seed;
        Ok(inputs)
    }
}

fn find_focus<'a>(inputs: &'a Inputs, name: Option<&str>) -> Result<&'a Profile, Error> {
    let mut simulated = inputs
        .profiles
        .iter()
        .filter(|profile| is_simulated(inputs, profile));
    let Some(name) = name else {
        return simulated
            .next()
            .ok_or_else(|| Error::Invalid("there is nothing to simulate".into()));
    };

    let choices = simulated.clone().map(|profile| &profile.name);
    simulated
        .find(|profile| profile.name.eq_ignore_ascii_case(name))
        .ok_or_else(|| Error::unknown("profile to focus on", name, choices))
}

fn is_simulated(inputs: &Inputs, profile: &Profile) -> bool {
    let configurations = &inputs.selection.configurations;
    configurations
        .iter()
        .any(|configuration| configuration.profile == profile.name)
}

/// What the report states beneath its title.
fn facts(inputs: &Inputs) -> Vec<(String, String)> {
    let model = &inputs.model;
    // Rounded to eight decimals, which is enough to hide the error of the multiplication.
    let target_percent = (model.target_share * 1e10).round() / 1e8;

    vec![
        ("Model".into(), format!("{}, {}", model.name, model.year())),
        ("Target".into(), format!("{target_percent}% on time")),
        ("Seed".into(), inputs.seed.to_string()),
        ("pqmesh".into(), env!("CARGO_PKG_VERSION").into()),
    ]
}

/// Writes the page, and says where.
pub(crate) fn write(path: &Path, html: &str) -> anyhow::Result<()> {
    write_file(path, html.as_bytes())?;
    note(&format!("Wrote the report to {}", path.display()));
    Ok(())
}

/// `pqmesh` with these arguments, quoted for a shell. It names the data directory unless that is
/// the default, since it may have come from the environment.
pub(crate) fn command_line(data: &DataDir, mut arguments: Vec<String>) -> String {
    let is_default = data.path() == Path::new("./pqmesh-data");
    let is_named = arguments.iter().any(|word| word.starts_with("--dir"));
    if !is_default && !is_named {
        arguments.push("--dir".into());
        arguments.push(data.path().display().to_string());
    }

    let words: Vec<_> = arguments.iter().map(|word| quote_argument(word)).collect();
    format!("pqmesh {}", words.join(" "))
}

/// An argument as a shell must be given it. Of `--option=VALUE` only the value is quoted.
fn quote_argument(argument: &str) -> String {
    match argument.split_once('=') {
        Some((option, value)) if option.starts_with("--") => {
            format!("{}={}", quote(option), quote(value))
        }
        _ => quote(argument),
    }
}

fn quote(text: &str) -> String {
    let quoted = shlex::try_quote(text).expect("an argument holds no NUL");
    quoted.into_owned()
}
