//! Every route with all days of one scenario, for each scenario.

use super::context::{Change, StudyContext, StudyError};
use super::{Study, Trial};

/// The result of the study `stress`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stress {
    /// Every algorithm on every route in each scenario.
    pub trials: Vec<Trial<Scenario>>,
    pub(crate) route: String,
}

/// A kind of day, on one route.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// Its name in the model file.
    pub name: String,
    pub(crate) payments_per_day: f64,
}

impl Study for Stress {
    const NAME: &str = "stress";
    const TITLE: &str = "Stress scenarios";
    const ABOUT: &str = "every route under each of the model's scenarios";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let model = context.model;

        let mut trials = Vec::new();
        for (index, scenario) in model.scenarios.iter().enumerate() {
            for case in context.cases_on_all_routes(Change::Scenario(index))? {
                let setting = Scenario {
                    name: scenario.name.clone(),
                    payments_per_day: model.per_day(case.outcome.route, index),
                };
                trials.push(Trial { setting, case });
            }
        }
        Ok(Self {
            trials,
            route: context.route.name.clone(),
        })
    }
}
