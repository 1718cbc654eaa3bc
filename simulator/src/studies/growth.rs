//! The route in each year as its volume grows.

use super::Study;
use super::context::{Change, StudyContext, StudyError};
use super::sweep::{self, Trial};

/// The result of the study `growth`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Growth {
    /// Every algorithm in each year.
    pub trials: Vec<Trial<Volume>>,
    pub(crate) route: String,
    pub(crate) growth_per_year: f64,
    pub(crate) first_year: u32,
    pub(crate) last_year: u32,
}

/// The route's volume in one year.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Volume {
    /// The calendar year.
    pub year: u32,
    pub(crate) payments_per_day: f64,
}

impl Study for Growth {
    const NAME: &str = "growth";
    const TITLE: &str = "Volume growth";
    const ABOUT: &str = "latency and utilisation year by year";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let mut model = context.model.clone();
        let first_year = model.base_year;
        let last_year = first_year + context.parameters.growth_years - 1;

        let mut trials = Vec::new();
        for year in first_year..=last_year {
            model.year = Some(year);
            let payments_per_day = model.per_day(context.route_index, context.usual_scenario());
            let cases = context.cases(Change::Year(year))?;
            trials.extend(sweep::trials(
                Volume {
                    year,
                    payments_per_day,
                },
                cases,
            ));
        }

        Ok(Self {
            trials,
            route: context.route.name.clone(),
            growth_per_year: model.growth_per_year,
            first_year,
            last_year,
        })
    }
}
