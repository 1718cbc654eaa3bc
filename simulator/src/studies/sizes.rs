//! Public keys and signatures against the limit of each carrier.

use std::collections::BTreeSet;

use pqmesh_measurement::{Algorithm, Sizes};

use super::Study;
use super::context::{StudyContext, StudyError};
use crate::model::parameters::Carrier;
use crate::results::Warning;

/// The result of the study `sizes`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeySizes {
    /// Those that are simulated, and those that the model lists in `also_sized`.
    pub algorithms: Vec<AlgorithmSize>,
    pub(crate) carriers: Vec<Carrier>,
}

/// One algorithm's sizes, and where they do not fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AlgorithmSize {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// `None` if neither the profile nor a library gives them.
    pub bytes: Option<Bytes>,
    /// The names of the carriers that it does not fit; `None` without sizes or without carriers.
    pub(crate) too_large_for: Option<Vec<String>>,
}

/// The sizes of what a carrier must hold.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Bytes {
    /// A public key.
    pub public_key: u64,
    /// The longest signature.
    pub signature: u64,
}

impl Bytes {
    /// As the profile recorded them, or else as the library gives them. A hybrid sums its parts.
    fn of(context: &StudyContext, algorithm: &Algorithm) -> Option<Self> {
        let recorded = context
            .profile
            .timings
            .values()
            .filter(|timing| timing.key.algorithm == *algorithm)
            .find_map(|timing| Self::if_complete(timing.sizes));
        if recorded.is_some() {
            return recorded;
        }
        if !algorithm.is_hybrid() {
            return Self::if_complete((context.inputs.library_sizes)(algorithm)?);
        }

        let mut sum = Self::default();
        for part in algorithm.parts() {
            let part = Self::of(context, &part)?;
            sum.public_key += part.public_key;
            sum.signature += part.signature;
        }
        Some(sum)
    }

    fn if_complete(sizes: Sizes) -> Option<Self> {
        Some(Self {
            public_key: sizes.public_key_bytes?.into(),
            signature: sizes.signature_bytes?.into(),
        })
    }

    fn total(self) -> u64 {
        self.public_key + self.signature
    }

    pub(crate) fn fits(self, carrier: &Carrier) -> bool {
        carrier
            .limit_bytes
            .is_none_or(|limit| self.total() <= limit.into())
    }
}

impl AlgorithmSize {
    pub(super) fn of(context: &StudyContext, algorithm: &Algorithm) -> Self {
        let carriers = &context.parameters.carriers;
        let bytes = Bytes::of(context, algorithm);
        let too_large_for = bytes.filter(|_| !carriers.is_empty()).map(|bytes| {
            let too_small = carriers.iter().filter(|carrier| !bytes.fits(carrier));
            too_small.map(|carrier| carrier.name.clone()).collect()
        });

        Self {
            algorithm: algorithm.clone(),
            bytes,
            too_large_for,
        }
    }

    pub(crate) fn total_bytes(&self) -> Option<u64> {
        self.bytes.map(Bytes::total)
    }

    /// Whether it fits every carrier; `None` without sizes or without carriers.
    pub(crate) fn fits(&self) -> Option<bool> {
        self.too_large_for.as_ref().map(Vec::is_empty)
    }

    pub(crate) fn share_of_limit(&self, carrier: &Carrier) -> Option<f64> {
        Some(self.total_bytes()? as f64 / f64::from(carrier.limit_bytes?))
    }
}

impl Study for KeySizes {
    const NAME: &str = "sizes";
    const TITLE: &str = "Key and signature sizes";
    const ABOUT: &str = "the libraries' sizes against each carrier's limit";

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let mut algorithms: BTreeSet<Algorithm> = context
            .configurations
            .iter()
            .map(|configuration| configuration.algorithm.clone())
            .collect();
        if context.inputs.algorithms.is_empty() {
            let also_sized = &context.parameters.also_sized;
            algorithms.extend(also_sized.iter().map(|name| Algorithm::named(name)));
        }

        let sizes = algorithms
            .iter()
            .map(|algorithm| AlgorithmSize::of(context, algorithm));
        Ok(Self {
            algorithms: sizes.collect(),
            carriers: context.parameters.carriers.clone(),
        })
    }

    fn warning(&self) -> Option<Warning> {
        let unknown = self.algorithms.iter().filter(|size| size.bytes.is_none());
        let algorithms: Vec<_> = unknown.map(|size| size.algorithm.clone()).collect();
        (!algorithms.is_empty()).then_some(Warning::UnknownSizes { algorithms })
    }
}

impl KeySizes {
    /// The name and the limit in bytes of the first carrier with the lowest limit.
    pub fn tightest_carrier(&self) -> Option<(&str, u32)> {
        self.carriers
            .iter()
            .filter_map(|carrier| Some((carrier.name.as_str(), carrier.limit_bytes?)))
            .filter(|(_, limit)| *limit > 0)
            .min_by_key(|(_, limit)| *limit)
    }
}
