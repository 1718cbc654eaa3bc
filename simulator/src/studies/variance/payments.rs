//! The same payments with every algorithm, and their mean latency by origin.

use std::collections::BTreeSet;

use pqmesh_measurement::{Algorithm, Error};

use crate::Model;
use crate::studies::case::Case;
use crate::studies::context::StudyContext;

/// The most payments that are taken of one algorithm in one scenario.
const MAX_PAYMENTS: usize = 10_000;

/// One algorithm's payments from one place.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Origin {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// A city, or all cities but the hub's.
    pub place: String,
    /// The payments' mean latency.
    pub mean_ms: f64,
    pub(crate) payments: u64,
}

/// A day of each scenario, drawn alike for every case.
pub(super) struct Payments {
    /// Each payment's scenario and city of origin, as their positions in the model.
    pub(super) levels: Vec<[usize; 2]>,
    /// For each case, each payment's latency.
    pub(super) latencies_ms: Vec<Vec<f64>>,
}

impl Payments {
    /// Only the scenarios of `calendar` are drawn: they are known not to saturate these cases.
    pub(super) fn draw(
        context: &StudyContext,
        stable: &[&Case],
        calendar: &[usize],
        per_day: usize,
    ) -> Result<Self, Error> {
        let scenarios: BTreeSet<usize> = calendar.iter().copied().collect();
        let city_of = city_of_each_institution(context.model);

        let mut levels = Vec::new();
        let mut latencies_ms = vec![Vec::new(); stable.len()];
        for scenario in scenarios {
            context.check_interrupted()?;
            for (index, case) in stable.iter().enumerate() {
                let day = context
                    .one_day(case, scenario)?
                    .expect("the run met this scenario, and did not saturate");
                let day = &day[..per_day.min(MAX_PAYMENTS)];

                latencies_ms[index].extend(day.iter().map(|payment| payment.latency_ms));
                if index == 0 {
                    levels.extend(
                        day.iter()
                            .map(|payment| [scenario, city_of[payment.origin]]),
                    );
                }
            }
        }
        Ok(Self {
            levels,
            latencies_ms,
        })
    }

    /// For each case: every city that sent a payment, then all but the hub's together.
    pub(super) fn origins(&self, model: &Model, stable: &[&Case]) -> Vec<Origin> {
        let cities: Vec<&String> = model.cities.keys().collect();
        let outside = format!("outside {}", model.hub_city);

        let mut origins = Vec::new();
        for (case, latencies_ms) in stable.iter().zip(&self.latencies_ms) {
            for (index, name) in cities.iter().enumerate() {
                origins.extend(self.origin(case, latencies_ms, name, |city| city == index));
            }
            origins.extend(self.origin(case, latencies_ms, &outside, |city| {
                *cities[city] != model.hub_city
            }));
        }
        origins
    }

    /// The payments from the cities that `includes` accepts; `None` if there are none.
    fn origin(
        &self,
        case: &Case,
        latencies_ms: &[f64],
        place: &str,
        includes: impl Fn(usize) -> bool,
    ) -> Option<Origin> {
        let mut payments = 0;
        let mut sum_ms = 0.0;
        for (ms, &[_, city]) in latencies_ms.iter().zip(&self.levels) {
            if includes(city) {
                payments += 1;
                sum_ms += ms;
            }
        }

        (payments > 0).then(|| Origin {
            algorithm: case.algorithm.clone(),
            place: place.into(),
            mean_ms: sum_ms / payments as f64,
            payments,
        })
    }
}

/// The position of each institution's city among the model's cities.
fn city_of_each_institution(model: &Model) -> Vec<usize> {
    let positions = model.institutions.iter().map(|institution| {
        let position = model
            .cities
            .keys()
            .position(|city| *city == institution.city);
        position.expect("a checked model has every institution's city")
    });
    positions.collect()
}
