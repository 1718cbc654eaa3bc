//! How much of the variation in latency is down to the algorithm, the scenario and the origin.

mod payments;

use super::Study;
use super::case::Case;
use super::context::{Change, StudyContext, StudyError};
use crate::results::Warning;
use crate::statistics::NoEstimate;
use crate::statistics::anova::{self, Term};
pub use payments::Origin;
use payments::Payments;

/// The result of the study `variance`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variance {
    /// The lines of three analyses: of the daily p99 without the saturated algorithms, of it with
    /// them, and of each payment's latency.
    pub factors: Vec<Factor>,
    /// The mean latency from each city, with each algorithm that is not saturated.
    pub origins: Vec<Origin>,
    /// What a saturated day counts as; `None` if there was no such day.
    pub(crate) placeholder_ms: Option<f64>,
    pub(crate) route: String,
}

/// One line of an analysis of variance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Factor {
    /// What varies, such as "each payment".
    pub response: &'static str,
    /// What may explain that, such as "scenario".
    pub name: &'static str,
    pub(crate) term: Result<Term, NoEstimate>,
}

impl Factor {
    /// The share of the variance that it explains; `None` if the analysis failed.
    pub fn share(&self) -> Option<f64> {
        Some(self.term.ok()?.share)
    }
}

const EACH_PAYMENT: &str = "each payment";
pub(crate) const ALGORITHM: &str = "algorithm";
pub(crate) const SCENARIO: &str = "scenario";
pub(crate) const ORIGIN: &str = "origin city";

impl Study for Variance {
    const NAME: &str = "variance";
    const TITLE: &str = "Sources of variance";
    const ABOUT: &str = "ANOVA by algorithm, scenario and origin city";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let per_day = context.sampled_per_day()?;
        let cases = context.cases(Change::Nothing)?;
        let calendar = context.calendar()?;
        let all: Vec<&Case> = cases.iter().collect();
        let stable: Vec<&Case> = cases.iter().filter(|case| !case.is_saturated()).collect();

        let placeholder_ms = context
            .parameters
            .saturated_day_ms
            .unwrap_or(context.route.deadline_ms);
        let mut factors = Vec::new();
        for (response, cases) in [
            ("daily p99, without saturated", &stable),
            ("daily p99, with saturated", &all),
        ] {
            factors.extend(analyse_days(response, cases, &calendar, placeholder_ms));
        }

        let payments = Payments::draw(context, &stable, &calendar, per_day)?;
        let terms = anova::repeated(&payments.levels, &payments.latencies_ms);
        let names = [ALGORITHM, SCENARIO, ORIGIN, "payment", "residual"];
        factors.extend(name_terms(EACH_PAYMENT, &names, terms));

        Ok(Self {
            factors,
            origins: payments.origins(context.model, &stable),
            placeholder_ms: (stable.len() < all.len()).then_some(placeholder_ms),
            route: context.route.name.clone(),
        })
    }

    fn warning(&self) -> Option<Warning> {
        let ms = self.placeholder_ms?;
        Some(Warning::SaturatedDayPlaceholder { ms })
    }
}

/// The analysis of the daily p99. `calendar` has the scenario of each day.
fn analyse_days(
    response: &'static str,
    cases: &[&Case],
    calendar: &[usize],
    placeholder_ms: f64,
) -> Vec<Factor> {
    let levels: Vec<_> = calendar.iter().map(|&scenario| [scenario]).collect();
    let mut series = Vec::new();
    for case in cases {
        let days = case.outcome.daily_ms.iter();
        series.push(
            days.map(|day| day.map_or(placeholder_ms, |[.., p99]| p99))
                .collect(),
        );
    }

    let terms = anova::repeated(&levels, &series);
    name_terms(response, &[ALGORITHM, SCENARIO, "day", "residual"], terms)
}

/// A line for each name: its term, or else the reason why the analysis failed.
fn name_terms(
    response: &'static str,
    names: &[&'static str],
    terms: Result<Vec<Term>, NoEstimate>,
) -> Vec<Factor> {
    let factors = names.iter().enumerate().map(|(index, name)| Factor {
        response,
        name,
        term: match &terms {
            Ok(terms) => Ok(terms[index]),
            Err(reason) => Err(*reason),
        },
    });
    factors.collect()
}

impl Variance {
    /// The percentage of the variance of a payment's latency that one factor explains.
    pub(crate) fn percent_explained_by(&self, name: &str) -> Option<f64> {
        let mut factors = self.factors.iter();
        let factor =
            factors.find(|factor| factor.response == EACH_PAYMENT && factor.name == name)?;
        Some(100.0 * factor.share()?)
    }
}
