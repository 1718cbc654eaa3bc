//! The messages that payments send, and the links whose bandwidth they share.
//!
//! A message carries the latest signature before it, or else the payer's. Its size is that of this
//! signer's algorithm.

use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::Sizes;

use crate::load::{Limit, Servers};
use crate::model::{
    DESTINATION_LEG, Link, Model, ORIGIN_LEG, Signer, SizeCost, Step, signer_named,
};

/// The index of the paying institution in a pair of a payment's endpoints.
pub(crate) const ORIGIN: usize = 0;
/// The index of the receiving institution in such a pair.
pub(crate) const DESTINATION: usize = 1;

/// The messages of some routes, with given algorithms.
#[derive(Debug)]
pub(crate) struct Messages {
    pub(crate) circuits: Vec<Circuit>,
    /// By route, in the order of its steps.
    by_route: Vec<Vec<Transmission>>,
}

/// What carries one message at a time: a named link, one direction of a city's leg, or a delay that
/// a step gives in place.
#[derive(Debug)]
pub(crate) struct Circuit {
    pub(crate) name: String,
    pub(crate) mbit_per_s: f64,
    /// Each kind of message that it carries.
    pub(crate) traffic: Vec<MessageShare>,
}

/// Messages of one size on one circuit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MessageShare {
    pub(crate) route: usize,
    /// The share of the route's payments that send one at this step.
    pub(crate) share: f64,
    pub(crate) cost: SizeCost,
}

/// The message of one step.
#[derive(Debug)]
pub(crate) struct Transmission {
    pub(crate) step: usize,
    /// The endpoint whose city decides the circuit: [`ORIGIN`] or [`DESTINATION`].
    pub(crate) link_end: usize,
    /// By that endpoint's institution.
    pub(crate) circuit_of: Vec<usize>,
    /// The endpoint that decides the signer.
    pub(super) signer_end: usize,
    /// A row of `costs`, by that endpoint's institution.
    pub(super) size_of: Vec<usize>,
    /// By size of signature, then by the institution at `link_end`.
    pub(super) costs: Vec<Vec<SizeCost>>,
}

/// Which circuit a link is. Names alone would not do, since a user may give a link any.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Identity<'a> {
    Named(&'a str),
    Leg { city: &'a str, end: usize },
    InPlace { route: usize, step: usize },
}

impl Messages {
    /// `sizes_of` gives a party's sizes by its number. Other routes than these get no messages.
    pub(crate) fn new(
        model: &Model,
        routes: impl Iterator<Item = usize>,
        sizes_of: impl Fn(usize) -> Sizes,
    ) -> Self {
        let mut builder = Builder {
            model,
            circuits: Vec::new(),
            index_of: BTreeMap::new(),
            shares: [model.sent_shares(), model.received_shares()],
        };
        let parties = model.parties();

        let mut by_route: Vec<_> = model.routes.iter().map(|_| Vec::new()).collect();
        for route in routes.filter(|&route| model.routes[route].message.is_some()) {
            let mut signer = Signer::Channel;
            for (step, kind) in model.routes[route].steps.iter().enumerate() {
                if let Step::Sign(name) = kind {
                    signer = signer_named(name, &parties).expect("a checked step names a party");
                }
                by_route[route].extend(builder.transmission(route, step, signer, &sizes_of));
            }
        }

        Self {
            circuits: builder.circuits,
            by_route,
        }
    }

    pub(crate) fn on_route(&self, route: usize) -> &[Transmission] {
        &self.by_route[route]
    }

    /// Each kind of message that a route's payments send, on any circuit.
    pub(crate) fn shares_on(&self, route: usize) -> impl Iterator<Item = &MessageShare> {
        let all = self.circuits.iter().flat_map(|circuit| &circuit.traffic);
        all.filter(move |share| share.route == route)
    }

    /// The most that sizes add to any payment of a route, apart from waiting.
    pub(crate) fn most_ms(&self, route: usize) -> f64 {
        let by_step = self.on_route(route).iter().map(|transmission| {
            let costs = transmission.costs.iter().flatten();
            costs.fold(0.0, |most, cost| cost.ms.max(cost.sending_ms).max(most))
        });
        by_step.sum()
    }
}

impl Transmission {
    /// The circuits that it may take, each once.
    pub(crate) fn circuits(&self) -> BTreeSet<usize> {
        self.circuit_of.iter().copied().collect()
    }
}

impl Circuit {
    /// The work that it gets.
    pub(crate) fn limit(&self) -> Limit {
        let traffic = self.traffic.iter();
        let work = traffic.map(|one| (one.route, one.share * one.cost.sending_ms));
        Limit::new(Servers::Link, work)
    }
}

struct Builder<'a> {
    model: &'a Model,
    circuits: Vec<Circuit>,
    index_of: BTreeMap<Identity<'a>, usize>,
    /// By endpoint, then by institution: its share of payments.
    shares: [Vec<f64>; 2],
}

impl<'a> Builder<'a> {
    /// `None` if the step is no network link.
    fn transmission(
        &mut self,
        route: usize,
        step: usize,
        signer: Signer,
        sizes_of: impl Fn(usize) -> Sizes,
    ) -> Option<Transmission> {
        let model = self.model;
        let (link_end, links) = links_by_institution(model, route, step)?;

        let mut sizes = Vec::new();
        let mut size_of = Vec::new();
        for bank in 0..model.institutions.len() {
            let own = sizes_of(signer.party(bank, bank));
            size_of.push(
                sizes
                    .iter()
                    .position(|known| *known == own)
                    .unwrap_or(sizes.len()),
            );
            if !sizes.contains(&own) {
                sizes.push(own);
            }
        }

        let mut costs = Vec::new();
        for sizes in sizes {
            let by_bank = links
                .iter()
                .map(|(_, link)| model.size_cost(&model.routes[route], link, sizes));
            costs.push(Vec::from_iter(by_bank));
        }
        if costs.iter().flatten().all(Option::is_none) {
            return None;
        }

        // A city whose leg is no network's has no cost, among others that do.
        let costs = costs
            .into_iter()
            .map(|row| row.into_iter().map(Option::unwrap_or_default).collect());
        let transmission = Transmission {
            step,
            link_end,
            circuit_of: links
                .iter()
                .map(|&(identity, link)| self.circuit(identity, link))
                .collect(),
            signer_end: if signer == Signer::Destination {
                DESTINATION
            } else {
                ORIGIN
            },
            size_of,
            costs: costs.collect(),
        };
        self.add_traffic(route, &transmission);
        Some(transmission)
    }

    /// The index of a link's circuit, which is added if it is new.
    fn circuit(&mut self, identity: Identity<'a>, link: &Link) -> usize {
        *self.index_of.entry(identity).or_insert_with(|| {
            let name = match identity {
                Identity::Named(name) => name.to_owned(),
                Identity::Leg { city, end: ORIGIN } => format!("{city}-hub"),
                Identity::Leg { city, .. } => format!("hub-{city}"),
                Identity::InPlace { route, step } => {
                    format!("{} step {}", self.model.routes[route].name, step + 1)
                }
            };
            self.circuits.push(Circuit {
                name,
                mbit_per_s: self.model.mbit_per_s(link),
                traffic: Vec::new(),
            });
            self.circuits.len() - 1
        })
    }

    fn add_traffic(&mut self, route: usize, transmission: &Transmission) {
        let mut by_kind = BTreeMap::new();
        for (size, bank, share) in self.shares_by_size_and_bank(transmission) {
            let kind = (transmission.circuit_of[bank], size);
            let cost = transmission.costs[size][bank];
            let known = by_kind.entry(kind).or_insert(MessageShare {
                route,
                share: 0.0,
                cost,
            });
            known.share += share;
        }

        for ((circuit, _), share) in by_kind {
            if share.share > 0.0 {
                self.circuits[circuit].traffic.push(share);
            }
        }
    }

    /// The share of payments with each size of signature and each institution at the link's end.
    fn shares_by_size_and_bank(&self, transmission: &Transmission) -> Vec<(usize, usize, f64)> {
        let Transmission {
            link_end,
            signer_end,
            size_of,
            costs,
            ..
        } = transmission;

        // Pairs are many, and matter only if the two ends both do.
        if link_end == signer_end || costs.len() == 1 {
            let by_bank = self.shares[*link_end].iter().enumerate();
            return by_bank
                .map(|(bank, &share)| (size_of[bank], bank, share))
                .collect();
        }

        let by_pair = self.model.pairs().into_iter().map(|pair| {
            let ends = [pair.origin, pair.destination];
            (size_of[ends[*signer_end]], ends[*link_end], pair.share)
        });
        by_pair.collect()
    }
}

/// The endpoint that decides which link a step takes, and that link for each institution there.
/// `None` if the step signs or verifies.
fn links_by_institution(
    model: &Model,
    route: usize,
    step: usize,
) -> Option<(usize, Vec<(Identity<'_>, &Link)>)> {
    let banks = &model.institutions;
    let end = match &model.routes[route].steps[step] {
        Step::Sign(_) | Step::Verify(_) => return None,
        Step::Link(name) if name == ORIGIN_LEG => ORIGIN,
        Step::Link(name) if name == DESTINATION_LEG => DESTINATION,
        Step::Link(name) => {
            let link = (Identity::Named(name), &model.links[name]);
            return Some((ORIGIN, vec![link; banks.len()]));
        }
        Step::Delay(link) => {
            let link = (Identity::InPlace { route, step }, link);
            return Some((ORIGIN, vec![link; banks.len()]));
        }
    };

    let legs = banks.iter().map(|bank| {
        let city = bank.city.as_str();
        (Identity::Leg { city, end }, &model.cities[city])
    });
    Some((end, legs.collect()))
}
