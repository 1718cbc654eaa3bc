//! A payment system as data: who signs, over which links, how often and by when. Both engines read
//! it, and `models/australia.toml` is a commented example.

mod check;
mod clock;
mod day;
mod defaults;
mod file;
mod flows;
mod link;
mod mesh;
mod message;
pub(crate) mod parameters;
mod pools;
mod route;
mod route_links;
mod signer;
mod tasks;
mod volume;

use std::collections::BTreeMap;

use pqmesh_measurement::Error;
use serde::Deserialize;

pub use clock::TimeOfDay;
pub(crate) use clock::{DAY_MS, HOUR_MS};
pub(crate) use day::Disruptions;
pub use day::{Burst, Outage, Peak, Scenario};
pub use flows::Flow;
pub(crate) use flows::Pair;
pub(crate) use link::{DESTINATION_LEG, Measured, ORIGIN_LEG};
pub use link::{Jitter, Link, Part};
pub(crate) use mesh::Leg;
pub(crate) use message::SizeCost;
pub use message::{Connection, Wire};
pub(crate) use parameters::Parameters;
pub(crate) use pools::{Layout, Pool};
pub use route::{Divert, Queue, Reconnect, Route, Sample, Step};
pub(crate) use signer::{Signer, signer_named};
pub use tasks::Verification;
pub(crate) use tasks::{Signature, Task};
pub(crate) use volume::Inflow;

/// The version of the file format.
const VERSION: u32 = 1;

/// The contents of a model file. After altering one, [`Model::check`] says whether it is still
/// sound.
///
/// A *unit* serves one payment at a time, and a *pool* is a set of units with one queue. A *party*
/// owns pools: it is an institution, the hub, or one of [`Model::pools`].
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Model {
    /// The version of the file format, which is 1.
    pub version: u32,
    /// What results call the payment system.
    pub name: String,
    /// Whether its figures are made up, which every result then says.
    #[serde(default)]
    pub illustrative: bool,
    /// The year that the daily volumes are given for.
    #[serde(default = "defaults::base_year")]
    pub base_year: u32,
    /// The year to simulate, if not the base year.
    pub year: Option<u32>,
    /// The compound growth of every volume: 0.1 is 10% a year.
    #[serde(default)]
    pub growth_per_year: f64,
    /// The share of payments that must meet their deadline, from 0.5 to 1.
    #[serde(default = "defaults::target_share")]
    pub target_share: f64,
    /// What one signing unit costs, in `currency`.
    pub unit_price: Option<f64>,
    /// The currency of every price in the model, such as `USD`.
    #[serde(default)]
    pub currency: String,
    /// Hybrid algorithms, such as `ML-DSA-65+ECDSA-P256`, to simulate beside a profile's own
    /// wherever it has their parts.
    #[serde(default)]
    pub hybrids: Vec<String>,
    /// Those who send and receive payments.
    #[serde(default = "defaults::institutions")]
    pub institutions: Vec<Institution>,
    /// The payments between given pairs of institutions. The rest go by the institutions' shares.
    #[serde(default)]
    pub flows: Vec<Flow>,
    /// Where the hub is: the central switch between the institutions.
    #[serde(default = "defaults::city")]
    pub hub_city: String,
    /// The names of signing pools besides those of the institutions and the hub.
    #[serde(default)]
    pub pools: Vec<String>,
    /// How arrivals vary over the day. Without any peak, payments arrive at a constant rate.
    #[serde(default)]
    pub time_of_day: Vec<Peak>,
    /// The kinds of day. The first is the event engine's default.
    #[serde(default = "defaults::scenarios")]
    pub scenarios: Vec<Scenario>,
    /// Times at which units are out of service. Only the sampled latencies leave them out.
    #[serde(default)]
    pub outages: Vec<Outage>,
    /// Times at which payments arrive faster. Only the sampled latencies leave them out.
    #[serde(default)]
    pub bursts: Vec<Burst>,
    /// The number of units in each pool, by the pool's name, with the key `default` for the rest.
    #[serde(default)]
    pub units: BTreeMap<String, u32>,
    /// By party, the name of the profile that it keeps to, whichever is being simulated.
    #[serde(default)]
    pub platforms: BTreeMap<String, String>,
    /// By party, the algorithm that it keeps to, whichever is being simulated.
    #[serde(default)]
    pub algorithms: BTreeMap<String, String>,
    /// Whether verifying a signature holds the unit that makes the next one.
    #[serde(default)]
    pub verification: Verification,
    /// Fixed delays around each signature.
    #[serde(default = "defaults::overheads")]
    pub overheads: Overheads,
    /// The correlated noise on links that ask for it.
    #[serde(default)]
    pub jitter: Jitter,
    /// What a message's size costs on links where that was not measured.
    #[serde(default)]
    pub wire: Wire,
    /// By city, the one-way delay between it and the hub.
    #[serde(default)]
    pub cities: BTreeMap<String, Link>,
    /// Other delays, by the name that a route's steps use.
    #[serde(default)]
    pub links: BTreeMap<String, Link>,
    /// The kinds of payment, each with its own path and deadline.
    pub routes: Vec<Route>,
    /// What the studies need besides.
    #[serde(default)]
    pub studies: Parameters,
    /// Warnings about its figures, which every result repeats. A file cannot set them.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// What the file left out, each with the default that stands in for it.
    #[serde(skip)]
    pub(crate) assumed: Vec<String>,
}

/// A bank, or another sender and receiver of payments.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Institution {
    /// Its name, which is also that of its pool.
    pub name: String,
    /// Its share of payments sent, and of payments received, apart from [`Model::flows`]. The
    /// shares add up to 1.
    #[serde(default)]
    pub share: f64,
    /// Where it is: a key of [`Model::cities`].
    #[serde(default = "defaults::city")]
    pub city: String,
}

/// Delays around each signature. They keep no unit busy.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Overheads {
    /// The kind of hardware security module (HSM) in use: a key of `hsm_tiers_ms`.
    #[serde(default = "defaults::hsm")]
    pub hsm: String,
    /// By kind of HSM, what it adds to each signature.
    #[serde(default = "defaults::hsm_tiers_ms")]
    pub hsm_tiers_ms: BTreeMap<String, f64>,
    /// What the application adds to each sign and to each verify.
    #[serde(default)]
    pub integration_ms: f64,
}

impl Model {
    /// The position in `scenarios` of the one with that name, in any case.
    pub fn scenario_index(&self, name: &str) -> Result<usize, Error> {
        let names = self.scenarios.iter().map(|scenario| &scenario.name);
        position("scenario", name, names)
    }

    /// The position in `routes` of the one with that name, in any case.
    pub fn route_index(&self, name: &str) -> Result<usize, Error> {
        position("route", name, self.routes.iter().map(|route| &route.name))
    }

    /// Chooses the HSM tier of that name, in any case.
    pub fn set_hsm(&mut self, tier: &str) -> Result<(), Error> {
        let tiers: Vec<_> = self.overheads.hsm_tiers_ms.keys().collect();
        let index = position("HSM tier", tier, tiers.iter().copied())?;
        self.overheads.hsm = tiers[index].clone();
        Ok(())
    }

    /// What the HSM and the integration add to one signature and its verification.
    pub(crate) fn overhead_ms(&self) -> f64 {
        self.overheads.hsm_tiers_ms[&self.overheads.hsm] + 2.0 * self.overheads.integration_ms
    }

    /// What they add to one task. A signature's overhead includes that of verifying it once.
    pub(crate) fn task_overhead_ms(&self, task: &Task) -> f64 {
        if task.signs {
            self.overhead_ms()
        } else if task.is_extra {
            self.overheads.integration_ms
        } else {
            0.0
        }
    }

    /// What they add to a whole payment on a route.
    pub(crate) fn route_overhead_ms(&self, route: &Route) -> f64 {
        let signatures_ms = route.signatures() as f64 * self.overhead_ms();
        signatures_ms + route.extra_verifications() as f64 * self.overheads.integration_ms
    }
}

/// The position of `name` among `names`: an exact match, or else one in another case. An error
/// calls them `kind`.
pub(crate) fn position<'a>(
    kind: &'static str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize, Error> {
    if let Some(exact) = names.clone().position(|known| known == name) {
        return Ok(exact);
    }

    let in_any_case = names
        .clone()
        .position(|known| known.eq_ignore_ascii_case(name));
    in_any_case.ok_or_else(|| Error::unknown(kind, name, names))
}
