//! What goes into a simulation: the options that choose profiles, a model and a network.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use pqmesh_measurement::{Error, build};
use pqmesh_profile::{Choice, Dataset, Mesh, Profile};
use pqmesh_simulator::internal::{
    InputNotes, LibraryComparison, SampledSimulation, Tabulate, Warning, select,
};
use pqmesh_simulator::results::VerdictSettings;
use pqmesh_simulator::{Model, Progress, Selection, sampled};
use pqmesh_table::Output;

use crate::choice::ChoiceArgs;
use crate::data::DataDir;
use crate::filter::FilterArgs;
use crate::traffic::TrafficArgs;
use crate::what_if::WhatIfArgs;
use crate::{interrupt, progress};

pub(crate) const DEFAULT_SEED: u64 = 42;
const PROGRESS_BAR_STEPS: u64 = 1000;

/// What to simulate. The default is what the command line gives without any of these options.
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Inputs")]
pub(crate) struct InputArgs {
    /// A profile to simulate; may be repeated
    /// [default: every stored platform, or `paper` if there is none]
    #[arg(long = "profile", value_name = "NAME")]
    pub(crate) profiles: Vec<String>,
    /// Only these algorithms, such as ML-DSA-65,Falcon-512+ECDSA-P256
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(crate) algorithms: Vec<String>,
    /// A model file, or `sepa-instant` [default: the Australian model, which `pqmesh model` prints]
    #[arg(long, value_name = "FILE")]
    pub(crate) model: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) traffic: TrafficArgs,
    /// Where the legs between cities come from
    #[arg(long, default_value = "model")]
    pub(crate) network: Network,
    /// The same seed gives the same results [default: 42]
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// Threads to simulate on; their number does not change the results
    /// [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Use this provider's measurements [default: liboqs and aws-lc-rs]
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    #[command(flatten)]
    choice: ChoiceArgs,
    #[command(flatten)]
    pub(crate) filter: FilterArgs,
}

/// Where the network delays of a simulation come from.
#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Network {
    /// The model file's figures
    #[default]
    Model,
    /// Round trips between nodes with a `city` label, and the model's figures for the other legs
    Measured,
}

/// All that the options name, read and checked.
pub(crate) struct Inputs {
    /// The stored results that pass the filters.
    pub(crate) dataset: Dataset,
    pub(crate) model: Model,
    /// The profiles to simulate.
    pub(crate) profiles: Vec<Profile>,
    /// The pairs of a profile and an algorithm to simulate.
    pub(crate) selection: Selection,
    pub(crate) seed: u64,
    /// Which of a platform's measurements make up its profile.
    choice: Choice,
    /// `None` is one for each core.
    threads: Option<usize>,
    /// How the profiles and the network were chosen.
    pub(crate) notes: InputNotes,
}

impl InputArgs {
    /// Reads the model, applies the what-ifs, reads the stored results, and chooses the profiles.
    pub(crate) fn load(&self, what_if: &WhatIfArgs, data: &DataDir) -> anyhow::Result<Inputs> {
        let mut model = self.model()?;
        what_if.apply(&mut model)?;

        let dataset = data.dataset(&self.filter)?;
        self.over(model, dataset)
    }

    /// Reads the model that `--model` names, or else the built-in one, with any recorded day.
    pub(crate) fn model(&self) -> Result<Model, Error> {
        read_model(self.model.as_deref(), &self.traffic)
    }

    /// The same as [`Self::load`], with a model and results that were already read.
    pub(crate) fn over(&self, mut model: Model, dataset: Dataset) -> anyhow::Result<Inputs> {
        let mut notes = match self.network {
            Network::Model => InputNotes::default(),
            Network::Measured => InputNotes::of_mesh(&mut model, &Mesh::of(&dataset)),
        };

        let choice = self.choice.to_choice(self.provider.clone());
        let profiles = if self.profiles.is_empty() {
            default_profiles(&dataset, &choice, &mut notes.warnings)?
        } else {
            named_profiles(&self.profiles, &dataset, &choice)?
        };
        if choice != Choice::default() {
            warn_of_built_in_profiles(&profiles, &mut notes.warnings);
        }

        let mut selection = select(&model, &profiles, &self.algorithms)?;
        selection.add_party_profiles(&party_profiles(&model, &dataset, &choice)?);
        Ok(Inputs {
            dataset,
            model,
            profiles,
            selection,
            seed: self.seed.unwrap_or(DEFAULT_SEED),
            choice,
            threads: self.threads.map(usize::from),
            notes,
        })
    }
}

impl Inputs {
    /// What `simulate` prints by default.
    pub(crate) fn simulate(&self) -> anyhow::Result<SampledSimulation> {
        let settings = build!(sampled::Settings {
            seed: self.seed,
            ..Default::default()
        });
        self.compute("simulating", |progress| {
            SampledSimulation::run(&self.model, &self.selection, &settings, progress)
        })
    }

    /// The verdicts with each library of the one platform; `None` if there are several.
    pub(crate) fn compare_libraries(&self) -> anyhow::Result<Option<LibraryComparison>> {
        let [profile] = &self.profiles[..] else {
            return Ok(None);
        };
        let libraries = library_profiles(&profile.name, &self.dataset, &self.choice);
        let parties = party_profiles(&self.model, &self.dataset, &self.choice)?;
        let settings = build!(VerdictSettings {
            seed: self.seed,
            ..VerdictSettings::default()
        });

        let comparison = self.compute("comparing libraries", |progress| {
            LibraryComparison::run(&self.model, &libraries, &parties, &settings, progress)
        })?;
        Ok(Some(comparison))
    }

    /// Runs `work` on the chosen threads, with a progress bar and until Ctrl-C.
    pub(crate) fn compute<T: Send>(
        &self,
        label: &str,
        work: impl FnOnce(&Progress) -> Result<T, Error> + Send,
    ) -> anyhow::Result<T> {
        let bar = progress::bar(label, PROGRESS_BAR_STEPS);
        let interrupted = interrupt::token();
        let progress = Progress::new(move |share_done| {
            bar.set_position((share_done * PROGRESS_BAR_STEPS as f64) as u64);
            !interrupted.is_cancelled()
        });

        Ok(pqmesh_simulator::on_threads(self.threads, || {
            work(&progress)
        })?)
    }

    /// The tables of a result, followed by the notes on the inputs.
    pub(crate) fn tabulate(&self, result: &(impl Tabulate + ?Sized)) -> Output {
        let mut output = result.output();
        output.append(self.notes.output());
        output
    }

    /// The chosen profiles, and those that the model gives to single institutions.
    pub(crate) fn all_profiles(&self) -> Result<Vec<Profile>, Error> {
        let mut profiles = self.profiles.clone();
        profiles.extend(party_profiles(&self.model, &self.dataset, &self.choice)?);
        Ok(profiles)
    }
}

/// The model in that file, or else the built-in one, with any recorded day.
pub(crate) fn read_model(path: Option<&Path>, traffic: &TrafficArgs) -> Result<Model, Error> {
    let mut model = match path {
        Some(path) => Model::read(path)?,
        None => Model::built_in(),
    };
    traffic.apply(&mut model)?;
    Ok(model)
}

/// The profiles that a model gives to single parties.
fn party_profiles(
    model: &Model,
    dataset: &Dataset,
    choice: &Choice,
) -> Result<Vec<Profile>, Error> {
    let names = model.platforms.values();
    names
        .map(|name| Profile::named(name, dataset, choice))
        .collect()
}

/// For each provider that was measured as `choice` asks, a profile of only its timings.
fn library_profiles(
    platform: &str,
    dataset: &Dataset,
    choice: &Choice,
) -> BTreeMap<String, Profile> {
    let providers = BTreeSet::from_iter(dataset.crypto.iter().map(|merged| &merged.key.provider));

    let mut profiles = BTreeMap::new();
    for provider in providers {
        let choice = build!(Choice {
            provider: Some(provider.clone()),
            ..choice.clone()
        });
        if let Ok(mut profile) = Profile::named(platform, dataset, &choice) {
            profile
                .timings
                .retain(|_, timing| timing.key.provider == *provider);
            profiles.insert(provider.clone(), profile);
        }
    }
    profiles
}

/// The profiles of these names, each once.
fn named_profiles(
    names: &[String],
    dataset: &Dataset,
    choice: &Choice,
) -> Result<Vec<Profile>, Error> {
    let mut profiles: Vec<Profile> = Vec::new();
    for name in names {
        let profile = Profile::named(name, dataset, choice)?;
        if profiles.iter().all(|other| other.name != profile.name) {
            profiles.push(profile);
        }
    }
    Ok(profiles)
}

/// The profile of every stored platform that has one, or `paper` if no platform is stored.
fn default_profiles(
    dataset: &Dataset,
    choice: &Choice,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Profile>, Error> {
    let mut profiles = Vec::new();
    let mut last_error = None;
    for platform in dataset.platforms() {
        match Profile::named(platform, dataset, choice) {
            Ok(profile) => profiles.push(profile),
            Err(error) => {
                let cause = error.to_string();
                warnings.push(Warning::PlatformLeftOut { cause });
                last_error = Some(error);
            }
        }
    }

    if !profiles.is_empty() {
        return Ok(profiles);
    }
    if let Some(error) = last_error {
        return Err(error);
    }

    warnings.push(Warning::NothingStored);
    Ok(vec![Profile::paper()])
}

/// Says that the options which choose among measurements have no effect on a built-in profile.
fn warn_of_built_in_profiles(profiles: &[Profile], warnings: &mut Vec<Warning>) {
    for Profile { name, .. } in profiles {
        if Profile::BUILT_IN.contains(&name.as_str()) {
            let profile = name.clone();
            warnings.push(Warning::ChoiceIgnored { profile });
        }
    }
}
