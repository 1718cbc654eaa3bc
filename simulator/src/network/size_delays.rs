//! What one algorithm's sizes add to a payment on one route, by the institutions at its ends.

use pqmesh_measurement::Sizes;

use crate::model::{DESTINATION_LEG, Link, Model, ORIGIN_LEG, Step};
use crate::random::Block;

/// The sum over a route's links, in milliseconds.
#[derive(Clone, Debug)]
pub(crate) struct SizeDelays {
    /// What every payment takes.
    pub(crate) common_ms: f32,
    /// What it takes besides, by its origin and then by its destination. `None` if that is nothing.
    by_end_ms: Option<Box<[[f32; 256]; 2]>>,
}

impl SizeDelays {
    pub(crate) fn new(model: &Model, route: usize, sizes: Sizes) -> Self {
        let mut common_ms = 0.0;
        let mut by_end_ms = [[0.0; 256]; 2];

        for step in &model.routes[route].steps {
            let end = match step {
                Step::Link(name) if name == ORIGIN_LEG => 0,
                Step::Link(name) if name == DESTINATION_LEG => 1,
                _ => {
                    for (link, _) in model.links_at(step) {
                        common_ms += cost_ms(model, route, link, sizes);
                    }
                    continue;
                }
            };

            let legs = model.institutions.iter().map(|bank| {
                let leg = model.cities.get(&bank.city);
                leg.map_or(0.0, |link| cost_ms(model, route, link, sizes))
            });
            let least_ms = legs.clone().fold(f32::INFINITY, f32::min);
            common_ms += least_ms;
            for (total_ms, ms) in by_end_ms[end].iter_mut().zip(legs) {
                *total_ms += ms - least_ms;
            }
        }

        let ends_differ = by_end_ms.as_flattened().iter().any(|&ms| ms > 0.0);
        Self {
            common_ms,
            by_end_ms: ends_differ.then(|| Box::new(by_end_ms)),
        }
    }

    /// Whether a payment's institutions matter.
    pub(crate) fn depends_on_ends(&self) -> bool {
        self.by_end_ms.is_some()
    }

    /// The most for any payment.
    pub(crate) fn most_ms(&self) -> f64 {
        let ends = self.by_end_ms.iter().flat_map(|by_end| by_end.iter());
        let most_by_end = ends.map(|by_bank| by_bank.iter().copied().fold(0.0, f32::max));
        f64::from(self.common_ms + most_by_end.sum::<f32>())
    }

    /// Adds the part that is not common to `times`, for payments between those institutions.
    pub(crate) fn add_by_end(&self, ends: &[Block<u8>; 2], times: &mut [f32]) {
        let by_end = self.by_end_ms.iter().flat_map(|by_end| by_end.iter());
        for (by_bank, banks) in by_end.zip(ends) {
            for (ms, &bank) in times.iter_mut().zip(banks) {
                *ms += by_bank[usize::from(bank)];
            }
        }
    }
}

fn cost_ms(model: &Model, route: usize, link: &Link, sizes: Sizes) -> f32 {
    let cost = model.size_cost(&model.routes[route], link, sizes);
    cost.map_or(0.0, |cost| cost.ms as f32)
}
