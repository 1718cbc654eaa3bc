//! One platform's latency for each algorithm and operation: what the simulator draws from.

mod builtin;
mod choice;
mod device;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::{Algorithm, Distribution, Error, Grade, Key, Operation, Sizes, Source};

pub use self::choice::Choice;
pub use self::device::Device;
use self::device::{device_of, is_unpaced_run_of};
use crate::dataset::{Dataset, Merged};

/// One measurement for each algorithm and operation, under its platform's name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The platform's name, or one of [`Profile::BUILT_IN`].
    pub name: String,
    /// The timing that was chosen for each algorithm and operation.
    pub timings: BTreeMap<(Algorithm, Operation), Timing>,
    /// The logical cores of one machine of the platform, if they are known.
    pub cores: Option<u32>,
}

/// A profile's latency for one algorithm and operation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// What was timed.
    pub key: Key,
    /// How long one operation takes.
    pub latency: Distribution,
    /// Whether it was measured, imported or built in.
    pub source: Source,
    /// The sizes of the algorithm's keys and output.
    pub sizes: Sizes,
    /// How far it can be trusted.
    pub grade: Grade,
    /// The ends of the 95% interval of the mean; `None` if it is built in or has no known spread.
    pub mean_interval_ns: Option<(f64, f64)>,
    /// The same operation with every core busy, if that was measured.
    pub all_cores: Option<Throughput>,
    /// The rate and the sessions of the device that does it, if an HSM or a data sheet gives them.
    pub device: Option<Device>,
}

/// What a whole machine gets through.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Throughput {
    /// The threads that ran at once.
    pub threads: u32,
    /// Operations finished each second, over all of them.
    pub per_second: f64,
}

impl Timing {
    /// A timing that no record stands behind.
    pub fn built_in(key: Key, latency: Distribution) -> Self {
        Self {
            key,
            latency,
            source: Source::BuiltIn,
            sizes: Sizes::default(),
            grade: Grade::default(),
            mean_interval_ns: None,
            all_cores: None,
            device: None,
        }
    }
}

fn timing_of(merged: &Merged, dataset: &Dataset) -> Timing {
    Timing {
        key: merged.key.clone(),
        latency: merged.latency.clone(),
        source: merged.source,
        sizes: merged.sizes,
        grade: merged.grade.clone(),
        mean_interval_ns: mean_interval_ns(merged),
        all_cores: all_cores(merged, dataset),
        device: device_of(merged, dataset),
    }
}

fn mean_interval_ns(merged: &Merged) -> Option<(f64, f64)> {
    let mean_ns = merged.latency.mean_ns();
    let factor = merged.interval_factor()?;
    Some((mean_ns / factor, mean_ns * factor))
}

/// The throughput of `merged`'s operation on the fewest unpaced threads that fill every core.
fn all_cores(merged: &Merged, dataset: &Dataset) -> Option<Throughput> {
    let loaded = dataset
        .crypto
        .iter()
        .filter(|other| fills_the_machine(other, merged))
        .min_by_key(|other| other.key.concurrency)?;

    Some(Throughput {
        threads: loaded.key.concurrency,
        per_second: loaded.per_second?,
    })
}

/// Whether `candidate` is what `merged` timed, but back to back on every core.
fn fills_the_machine(candidate: &Merged, merged: &Merged) -> bool {
    let threads = candidate.key.concurrency;
    let on_every_core = candidate.cores.is_some_and(|cores| threads >= cores);
    on_every_core && is_unpaced_run_of(candidate, merged)
}

impl Profile {
    /// The names of the profiles that come with pqmesh.
    pub const BUILT_IN: [&str; 5] = pqmesh_measurement::BUILT_IN_PLATFORMS;

    /// A profile of these timings. Of two for one algorithm and operation, the later counts.
    pub fn new(name: &str, timings: impl IntoIterator<Item = Timing>) -> Self {
        let timings = timings
            .into_iter()
            .map(|timing| ((timing.key.algorithm.clone(), timing.key.operation), timing))
            .collect();
        Self {
            name: name.to_owned(),
            timings,
            cores: None,
        }
    }

    /// The profile worked back from the paper's results. Other profiles borrow from it what they
    /// lack.
    pub fn paper() -> Self {
        builtin::paper()
    }

    /// The built-in profile or stored platform of that name.
    pub fn named(name: &str, dataset: &Dataset, choice: &Choice) -> Result<Self, Error> {
        let mut names = dataset.platforms();
        names.extend(Self::BUILT_IN);

        let exact = names.iter().find(|known| **known == name);
        let in_any_case = names.iter().find(|known| known.eq_ignore_ascii_case(name));
        let name = exact
            .or(in_any_case)
            .ok_or_else(|| Error::unknown("profile", name, &names))?;

        match builtin::named(name) {
            Some(profile) => Ok(profile),
            None => Self::of_platform(name, dataset, choice),
        }
    }

    fn of_platform(platform: &str, dataset: &Dataset, choice: &Choice) -> Result<Self, Error> {
        let on_platform = dataset
            .crypto
            .iter()
            .filter(|merged| merged.platform == platform);
        let mut admitted: Vec<_> = on_platform
            .clone()
            .filter(|merged| choice.admits(merged))
            .collect();

        let has_provider = admitted
            .iter()
            .any(|merged| choice.wants_provider_of(&merged.key));
        if !has_provider {
            let ways: BTreeSet<_> = on_platform
                .map(|merged| choice::options_for(&merged.key))
                .collect();
            let ways = Vec::from_iter(ways).join("; ");
            return Err(Error::Invalid(format!(
                "platform {platform:?} was not measured in the way asked for; it has: {ways}"
            )));
        }

        // The best comes last, and so stays in the map.
        admitted.sort_by_key(|merged| Reverse(choice.rank(merged)));
        let timings = admitted.iter().map(|merged| timing_of(merged, dataset));
        Ok(Self {
            cores: admitted.iter().rev().find_map(|merged| merged.cores),
            ..Self::new(platform, timings)
        })
    }

    /// The timing of one algorithm and operation, if the profile has it.
    pub fn timing(&self, algorithm: &Algorithm, operation: Operation) -> Option<&Timing> {
        self.timings.get(&(algorithm.clone(), operation))
    }

    /// The algorithms for which it has a signing or a verifying time, in order.
    pub fn signatures(&self) -> Vec<Algorithm> {
        let signs = self
            .timings
            .keys()
            .filter(|(_, operation)| matches!(operation, Operation::Sign | Operation::Verify));
        let mut algorithms: Vec<_> = signs.map(|(algorithm, _)| algorithm.clone()).collect();
        algorithms.dedup();
        algorithms
    }
}
