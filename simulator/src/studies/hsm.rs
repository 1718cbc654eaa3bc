//! The route with each tier of signing hardware.

use super::Study;
use super::context::{Change, StudyContext, StudyError};
use super::sweep::{self, Trial};

/// The result of the study `hsm`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hsm {
    /// Every algorithm with each tier, the fastest tier first.
    pub trials: Vec<Trial<Tier>>,
    pub(crate) route: String,
}

/// A kind of hardware security module.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tier {
    /// Its name in the model file.
    pub name: String,
    pub(crate) per_signature_ms: f64,
}

impl Study for Hsm {
    const NAME: &str = "hsm";
    const TITLE: &str = "HSM tiers";
    const ABOUT: &str = "latency with each tier of signing hardware";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let mut tiers: Vec<_> = context.model.overheads.hsm_tiers_ms.iter().collect();
        tiers.sort_by(|(_, a), (_, b)| a.total_cmp(b));

        let mut trials = Vec::new();
        for (name, &per_signature_ms) in tiers {
            let tier = Tier {
                name: name.clone(),
                per_signature_ms,
            };
            let cases = context.cases(Change::Hsm(name.clone()))?;
            trials.extend(sweep::trials(tier, cases));
        }
        Ok(Self {
            trials,
            route: context.route.name.clone(),
        })
    }
}
