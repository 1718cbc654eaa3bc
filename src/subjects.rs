//! The options that choose among algorithms, operations and providers.

use std::collections::BTreeSet;

use pqmesh_measurement::{Algorithm, Error, Key, Operation};
use pqmesh_profile::Dataset;

/// The default is all of them.
#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Filters")]
pub(crate) struct SubjectArgs {
    /// Only these algorithms
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    algorithms: Vec<String>,
    /// Only these operations: keygen, sign, verify, encaps, decaps
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    operations: Vec<Operation>,
    /// Only these providers
    #[arg(long, alias = "provider", value_name = "A,B", value_delimiter = ',')]
    providers: Vec<String>,
}

impl SubjectArgs {
    /// Keeps the measurements that were asked for. A name need be known to only one dataset.
    pub(crate) fn narrow<const N: usize>(&self, datasets: [&mut Dataset; N]) -> Result<(), Error> {
        let measurements = datasets.iter().flat_map(|dataset| &dataset.crypto);
        let keys = measurements.map(|merged| &merged.key);
        let mut algorithms = Vec::new();
        for name in &self.algorithms {
            let stored = keys.clone().map(|key| &key.algorithm);
            algorithms.push(Algorithm::parse(name, stored)?);
        }

        let stored: BTreeSet<_> = keys.map(|key| key.provider.to_lowercase()).collect();
        let providers: Vec<_> = self.providers.iter().map(|it| it.to_lowercase()).collect();
        if let Some(unknown) = providers.iter().find(|name| !stored.contains(*name)) {
            return Err(Error::unknown("provider", unknown, stored));
        }

        for dataset in datasets {
            dataset.crypto.retain(|merged| {
                admits(&algorithms, &merged.key.algorithm)
                    && admits(&self.operations, &merged.key.operation)
                    && admits(&providers, &merged.key.provider.to_lowercase())
            });
        }
        Ok(())
    }

    /// The names that were asked for, and that none of `keys` has.
    pub(crate) fn absent_from(&self, keys: &[&Key]) -> Vec<String> {
        let algorithms = keys.iter().map(|key| &key.algorithm);

        let mut absent = Vec::new();
        for name in &self.algorithms {
            let wanted = Algorithm::parse(name, algorithms.clone());
            if !wanted.is_ok_and(|wanted| keys.iter().any(|key| key.algorithm == wanted)) {
                absent.push(name.clone());
            }
        }
        for operation in &self.operations {
            if !keys.iter().any(|key| key.operation == *operation) {
                absent.push(operation.to_string());
            }
        }
        for name in &self.providers {
            if !keys
                .iter()
                .any(|key| key.provider.eq_ignore_ascii_case(name))
            {
                absent.push(name.clone());
            }
        }
        absent
    }
}

/// An empty list admits everything.
fn admits<T: PartialEq>(wanted: &[T], item: &T) -> bool {
    wanted.is_empty() || wanted.contains(item)
}
