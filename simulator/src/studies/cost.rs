//! What each phase of the migration costs, from the estimates in the model file.

use super::Study;
use super::context::{StudyContext, StudyError};
use crate::model::parameters::{Item, Phase};

/// The result of the study `cost`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MigrationCost {
    /// In the order of the model file.
    pub phases: Vec<PhaseCost>,
    /// The currency of every amount.
    pub currency: String,
}

/// What one phase costs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PhaseCost {
    /// Its name in the model file.
    pub name: String,
    /// Whether it is paid every year instead of once.
    pub yearly: bool,
    /// The sum of its items.
    pub cost: f64,
    /// The cost less the model's uncertainty.
    pub low_cost: f64,
    /// The cost plus the model's uncertainty.
    pub high_cost: f64,
    pub(crate) year: u32,
    pub(crate) items: Vec<Item>,
}

impl PhaseCost {
    fn new(phase: &Phase, uncertainty: f64) -> Self {
        let cost = phase
            .items
            .iter()
            .fold(0.0, |sum, item| sum + item_cost(item));
        Self {
            name: phase.name.clone(),
            yearly: phase.yearly,
            cost,
            low_cost: (1.0 - uncertainty) * cost,
            high_cost: (1.0 + uncertainty) * cost,
            year: phase.year,
            items: phase.items.clone(),
        }
    }
}

impl Study for MigrationCost {
    const NAME: &str = "cost";
    const TITLE: &str = "Migration cost";
    const ABOUT: &str = "each phase of the migration, with its range";
    const USES_PROFILE: bool = false;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let Some(estimate) = &context.parameters.cost else {
            return Err(StudyError::missing_key("cost"));
        };

        let phases = estimate
            .phases
            .iter()
            .map(|phase| PhaseCost::new(phase, estimate.uncertainty));
        Ok(Self {
            phases: phases.collect(),
            currency: context.model.currency.clone(),
        })
    }
}

/// An item without a count is bought once.
pub(crate) fn item_count(item: &Item) -> u32 {
    item.count.unwrap_or(1)
}

pub(crate) fn item_cost(item: &Item) -> f64 {
    f64::from(item_count(item)) * item.each
}
