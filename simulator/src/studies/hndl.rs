//! Harvest now, decrypt later: the records that a quantum computer exposes, and what keeping them
//! costs the harvester.

use super::Study;
use super::context::{StudyContext, StudyError};

/// How many later years of arrival are shown too.
const LATER_YEARS: u32 = 5;

/// The result of the study `hndl`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exposure {
    /// Each year from the model's base year to the quantum year.
    pub years: Vec<Year>,
    /// The quantum year, then each of a few later ones.
    pub arrivals: Vec<Arrival>,
    pub(crate) route: String,
    pub(crate) currency: String,
}

/// The records that are made in one year.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Year {
    /// The calendar year.
    pub year: u32,
    /// The exposed records of this year and all before it.
    pub cumulative_records: f64,
    pub(crate) per_day: f64,
    pub(crate) records: f64,
    /// `None` is for ever.
    pub(crate) retained_until: Option<u32>,
    pub(crate) fate: Fate,
}

/// What a quantum computer's arrival means for one year's records.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fate {
    Exposed,
    PastRetention,
    /// The computer arrives during this year.
    PartlyExposed,
}

/// What is exposed if a quantum computer arrives in one year.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Arrival {
    /// The year in which it arrives.
    pub year: u32,
    /// The earlier years' records that are still within their retention.
    pub exposed_records: f64,
    /// All the earlier years' records.
    pub(crate) harvested_records: f64,
    /// The size of the exposed records, at the least and the most.
    pub(crate) gb: Option<[f64; 2]>,
    /// What storing them costs, at the least and the most.
    pub(crate) cost_per_year: Option<[f64; 2]>,
}

impl Study for Exposure {
    const NAME: &str = "hndl";
    const TITLE: &str = "Harvest now, decrypt later";
    const ABOUT: &str =
        "records exposed when a quantum computer arrives, and the cost of storing them";
    const USES_PROFILE: bool = false;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let base_year = context.model.base_year;
        let Some(quantum_year) = context.parameters.hndl.quantum_year else {
            let remedy = "give --quantum-year, or studies.hndl.quantum_year in the model file";
            return Err(StudyError::Inapplicable(remedy.into()));
        };
        if quantum_year < base_year {
            return Err(StudyError::Inapplicable(format!(
                "the quantum year {quantum_year} is before the model's base year, {base_year}"
            )));
        }

        let arrivals = quantum_year..=quantum_year + LATER_YEARS;
        Ok(Self {
            years: years_until(context, quantum_year),
            arrivals: arrivals.map(|year| arrival(context, year)).collect(),
            route: context.route.name.clone(),
            currency: context.model.currency.clone(),
        })
    }
}

/// Each year from the base year to `quantum_year`, which is the last.
fn years_until(context: &StudyContext, quantum_year: u32) -> Vec<Year> {
    let model = context.model;
    let retention_years = context.parameters.hndl.retention_years;

    let mut years = Vec::new();
    let mut cumulative_records = 0.0;
    for year in model.base_year..=quantum_year {
        let growth = (1.0 + model.growth_per_year).powf(f64::from(year - model.base_year));
        let per_day = (context.route.per_day * growth).round();
        let records = per_day * 365.0;
        let retained_until = retention_years.map(|retention| year + retention);

        let fate = if year == quantum_year {
            Fate::PartlyExposed
        } else if retained_until.is_none_or(|until| until >= quantum_year) {
            cumulative_records += records;
            Fate::Exposed
        } else {
            Fate::PastRetention
        };
        years.push(Year {
            year,
            cumulative_records,
            per_day,
            records,
            retained_until,
            fate,
        });
    }
    years
}

fn arrival(context: &StudyContext, quantum_year: u32) -> Arrival {
    let years = years_until(context, quantum_year);
    let (last, earlier) = years
        .split_last()
        .expect("the quantum year is not before the base year");
    let exposed_records = last.cumulative_records;

    let harvest = &context.parameters.hndl;
    let gb = harvest
        .record_bytes
        .map(|ends| ends.map(|bytes| exposed_records * f64::from(bytes) / 1e9));
    let cost_per_year = gb
        .zip(harvest.price_per_gb_month)
        .map(|(ends, price)| ends.map(|gb| gb * price * 12.0));

    Arrival {
        year: quantum_year,
        exposed_records,
        harvested_records: earlier.iter().fold(0.0, |sum, year| sum + year.records),
        gb,
        cost_per_year,
    }
}
