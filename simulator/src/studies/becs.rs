//! A batch route, on which one signature is shared among all the payments of a batch.

use pqmesh_measurement::Algorithm;

use super::Study;
use super::context::{StudyContext, StudyError};

/// The result of the study `becs`, which is named for Australia's batch clearing system.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BatchSigning {
    /// Every algorithm at each batch size.
    pub batches: Vec<Batch>,
    pub(crate) route: String,
}

/// One algorithm at one batch size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Batch {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// The payments that one signature covers.
    pub payments: u32,
    pub(crate) batches_per_day: f64,
    pub(crate) sign_ms: f64,
}

impl Batch {
    /// Each payment's share of the time to sign.
    pub fn per_payment_us(&self) -> f64 {
        self.sign_ms * 1e3 / f64::from(self.payments)
    }

    pub(crate) fn signing_per_day_s(&self) -> f64 {
        self.batches_per_day * self.sign_ms / 1e3
    }
}

impl Study for BatchSigning {
    const NAME: &str = "becs";
    const TITLE: &str = "Batch signing";
    const ABOUT: &str = "signing cost per payment by batch size";

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let Some(route) = &context.parameters.becs else {
            return Err(StudyError::missing_key("becs"));
        };
        let payments_per_day = route.per_day * context.model.growth();

        let mut batches = Vec::new();
        for configuration in &context.configurations {
            batches.extend(route.batch_sizes.iter().map(|&payments| Batch {
                algorithm: configuration.algorithm.clone(),
                payments,
                batches_per_day: (payments_per_day / f64::from(payments)).ceil(),
                sign_ms: configuration.mean_sign_ms(),
            }));
        }
        Ok(Self {
            batches,
            route: route.name.clone(),
        })
    }
}
