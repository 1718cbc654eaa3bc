//! The signing pools that a model's routes pass through.
//!
//! A party is whoever owns pools and has a platform and an algorithm. Parties are numbered: the
//! institutions in order, the hub, then the model's further pools.

use std::collections::BTreeSet;

use pqmesh_measurement::Error;

use super::{Model, Route, Signer, Task, position, tasks};

/// The key in `[units]` for every pool that is not listed.
pub(super) const DEFAULT: &str = "default";
pub(super) const HUB: &str = "hub";

/// Units that verify and sign, first come first served.
#[derive(Clone, Debug)]
pub(crate) struct Pool {
    pub(crate) name: String,
    pub(crate) units: u32,
    /// The route that has it to itself; `None` for a party's shared pool.
    pub(crate) route: Option<usize>,
}

/// A model's pools, and how its routes find them.
pub(crate) struct Layout {
    /// The shared ones, then each route's own.
    pub(crate) pools: Vec<Pool>,
    /// By route, in the order of its steps.
    pub(crate) tasks: Vec<Vec<Task>>,
    /// A position in `pools`, by route and then by party.
    pool_of: Vec<Vec<Option<usize>>>,
    /// By route: the links on which it sends messages, by name.
    links: Vec<BTreeSet<String>>,
}

impl Layout {
    pub(crate) fn of(model: &Model) -> Self {
        let parties = model.parties();
        let routes = &model.routes;
        let mut layout = Self {
            pools: Vec::new(),
            tasks: routes
                .iter()
                .map(|route| tasks::of(route, &parties, model.verification))
                .collect(),
            pool_of: vec![vec![None; parties.len()]; routes.len()],
            links: routes.iter().map(links_with_messages).collect(),
        };

        let (separate, sharing): (Vec<_>, Vec<_>) =
            (0..routes.len()).partition(|&route| routes[route].own_pools);
        layout.add_pools(model, &sharing, None);
        for route in separate {
            layout.add_pools(model, &[route], Some(route));
        }
        layout
    }

    /// Gives each party that signs for any of `routes` one pool for all of them.
    fn add_pools(&mut self, model: &Model, routes: &[usize], own_route: Option<usize>) {
        for (party, party_name) in model.parties().iter().enumerate() {
            let mut users = routes.to_vec();
            users.retain(|&route| self.needs_pool(model, route, party));
            if users.is_empty() {
                continue;
            }

            for route in users {
                self.pool_of[route][party] = Some(self.pools.len());
            }
            let name = pool_name(party_name, own_route.map(|route| &model.routes[route]));
            let units = *model.units.get(&name).unwrap_or(&model.units[DEFAULT]);
            self.pools.push(Pool {
                name,
                units,
                route: own_route,
            });
        }
    }

    /// Whether any payment of the route waits for a pool of the party.
    fn needs_pool(&self, model: &Model, route: usize, party: usize) -> bool {
        self.tasks[route].iter().any(|task| match task.performer {
            Signer::Channel => false,
            Signer::Origin | Signer::Destination => party < model.institutions.len(),
            Signer::Party(named) => named == party,
        })
    }

    /// The pool in which `party` signs for a route.
    pub(crate) fn pool_of(&self, route: usize, party: usize) -> Option<usize> {
        self.pool_of[route][party]
    }

    /// The pools that a payment waits for, in order.
    pub(crate) fn path(
        &self,
        route: usize,
        origin: usize,
        destination: usize,
    ) -> impl Iterator<Item = usize> {
        let parties = self
            .pooled_tasks(route)
            .map(move |task| task.performer.party(origin, destination));
        parties.filter_map(move |party| self.pool_of(route, party))
    }

    /// The tasks of a route that wait for a pool, in order.
    pub(crate) fn pooled_tasks(&self, route: usize) -> impl Iterator<Item = &Task> {
        self.tasks[route].iter().filter(|task| task.holds_a_unit())
    }

    /// The pools that any payment of a route can wait for, in order of their position.
    pub(crate) fn pools_on(&self, route: usize) -> Vec<usize> {
        self.pool_of[route].iter().flatten().copied().collect()
    }

    /// The same for any of these routes.
    pub(crate) fn pools_on_any(&self, routes: &[usize]) -> BTreeSet<usize> {
        routes
            .iter()
            .flat_map(|&route| self.pools_on(route))
            .collect()
    }

    /// The routes whose payments can delay those of `route`, however indirectly. It is among them.
    pub(crate) fn coupled_routes(&self, route: usize) -> Vec<usize> {
        let mut coupled = vec![route];
        while let Some(other) = (0..self.tasks.len()).find(|other| {
            !coupled.contains(other) && coupled.iter().any(|&one| self.share_a_queue(one, *other))
        }) {
            coupled.push(other);
        }

        coupled.sort_unstable();
        coupled
    }

    fn share_a_queue(&self, route: usize, other: usize) -> bool {
        let mut by_party = self.pool_of[route].iter().zip(&self.pool_of[other]);
        let share_a_pool = by_party.any(|(ours, theirs)| ours.is_some() && ours == theirs);
        share_a_pool || !self.links[route].is_disjoint(&self.links[other])
    }

    /// The units of each pool.
    pub(crate) fn units(&self) -> Vec<u32> {
        self.pools.iter().map(|pool| pool.units).collect()
    }
}

fn links_with_messages(route: &Route) -> BTreeSet<String> {
    let links = route.links().filter(|_| route.message.is_some());
    links.map(str::to_owned).collect()
}

fn pool_name(party: &str, own_route: Option<&Route>) -> String {
    match own_route {
        Some(route) => format!("{party}/{}", route.name),
        None => party.to_owned(),
    }
}

impl Model {
    /// Every pool that a route passes through: the shared ones, then each route's own.
    pub(crate) fn signing_pools(&self) -> Vec<Pool> {
        Layout::of(self).pools
    }

    /// Gives every pool that many units.
    pub fn set_units(&mut self, units: u32) {
        self.units = [(DEFAULT.to_owned(), units)].into();
    }

    /// Gives one pool, named in any case, that many units.
    pub fn set_pool_units(&mut self, pool: &str, units: u32) -> Result<(), Error> {
        let mut pools = self.signing_pools();
        let index = position("pool", pool, pools.iter().map(|pool| &pool.name))?;
        self.units.insert(pools.swap_remove(index).name, units);
        Ok(())
    }

    /// The model's spelling of an institution, the hub or a further pool.
    pub fn party_named(&self, name: &str) -> Result<String, Error> {
        let mut parties = self.parties();
        let index = position("institution or pool", name, parties.iter())?;
        Ok(parties.swap_remove(index))
    }

    /// The names of the parties, in the order of their numbers.
    pub(crate) fn parties(&self) -> Vec<String> {
        let banks = self.institutions.iter().map(|bank| bank.name.clone());
        banks
            .chain([HUB.to_owned()])
            .chain(self.pools.iter().cloned())
            .collect()
    }

    /// The names that pools can have, whichever routes keep their own.
    pub(super) fn possible_pools(&self) -> Vec<String> {
        let parties = self.parties();
        let routes = [None].into_iter().chain(self.routes.iter().map(Some));
        routes
            .flat_map(|route| parties.iter().map(move |party| pool_name(party, route)))
            .collect()
    }
}
