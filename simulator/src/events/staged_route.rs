//! A route as the event engine sees it: a series of stages, each a task that waits for a pool.

use pqmesh_measurement::Error;

use crate::model::{Layout, Model, Signer};
use crate::network::{DESTINATION, Network, ORIGIN};

/// One route, ready to run.
pub(super) struct StagedRoute {
    pub(super) network: Network,
    /// Its tasks that wait for a pool.
    pub(super) stages: Vec<Stage>,
    pub(super) deadline_ms: f64,
    /// The constant part of every payment's latency.
    pub(super) minimum_ms: f64,
}

/// A step that waits for a pool, or for a link.
#[derive(Clone)]
pub(super) struct Stage {
    /// The endpoint that decides the pool: [`ORIGIN`] or [`DESTINATION`].
    pub(super) endpoint: usize,
    /// The pool, by that endpoint's institution. Any byte is an index, so no bounds check is run.
    pub(super) pools: [u16; 256],
}

impl StagedRoute {
    pub(super) fn new(model: &Model, layout: &Layout, route: usize) -> Result<Self, Error> {
        let stages = layout
            .pooled_tasks(route)
            .map(|task| Stage::new(model, layout, route, task.performer))
            .collect::<Result<_, _>>()?;

        let network = Network::new(model, route);
        let minimum_ms = network.constant_ms() + model.route_overhead_ms(&model.routes[route]);

        Ok(Self {
            network,
            stages,
            deadline_ms: model.routes[route].deadline_ms,
            minimum_ms,
        })
    }

    /// Counts payments against each pool on their path. Each row of `sent` has those of one origin,
    /// by destination.
    pub(super) fn add_by_pool<'a>(
        &self,
        sent: impl Iterator<Item = &'a [u64]>,
        by_pool: &mut [u64],
    ) {
        for (origin, by_destination) in sent.enumerate() {
            for (destination, count) in by_destination.iter().enumerate() {
                for pool in self.pools_between(origin, destination) {
                    by_pool[pool] += count;
                }
            }
        }
    }

    /// The pools on a payment's path, each listed once.
    #[inline(always)]
    pub(super) fn pools_between(
        &self,
        origin: usize,
        destination: usize,
    ) -> impl Iterator<Item = usize> {
        let endpoints = [origin, destination];
        self.stages
            .iter()
            .enumerate()
            .filter_map(move |(index, stage)| {
                let pool = stage.pool(endpoints);
                let earlier = &self.stages[..index];
                let is_first_visit = earlier.iter().all(|stage| stage.pool(endpoints) != pool);
                is_first_visit.then_some(pool)
            })
    }
}

impl Stage {
    fn new(model: &Model, layout: &Layout, route: usize, signer: Signer) -> Result<Self, Error> {
        let mut pools = [0; 256];
        for (institution, slot) in pools.iter_mut().enumerate().take(model.institutions.len()) {
            let party = signer.party(institution, institution);
            let Some(pool) = layout.pool_of(route, party) else {
                return Err(Error::Invalid(format!(
                    "{} signs on route {} but has no pool there",
                    model.parties()[party],
                    model.routes[route].name
                )));
            };
            *slot = pool as u16;
        }

        let endpoint = match signer {
            Signer::Destination => DESTINATION,
            _ => ORIGIN,
        };
        Ok(Self { endpoint, pools })
    }

    #[inline(always)]
    fn pool(&self, endpoints: [usize; 2]) -> usize {
        usize::from(self.pools[endpoints[self.endpoint]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signer_without_a_pool_is_an_error() {
        let mut model = Model::built_in();
        model.pools.push("unused".into());
        let signer = Signer::Party(model.parties().len() - 1);

        let error = Stage::new(&model, &Layout::of(&model), 0, signer)
            .err()
            .unwrap();

        assert_eq!(
            error.to_string(),
            "unused signs on route NPP but has no pool there"
        );
    }
}
