//! One route as plain instructions, which a node can follow without knowing the model.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::algorithm::Algorithm;
use crate::message::Message;

/// All that the nodes of one rehearsal do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Script {
    /// The name of the model that it was made from.
    pub model: String,
    /// The name of the route.
    pub route: String,
    /// The longest that a payment may take.
    pub deadline_ms: f64,
    /// The share of payments that must meet the deadline.
    pub target_share: f64,
    /// The algorithm that is on trial. A party may keep to another.
    pub algorithm: Algorithm,
    /// The library or device; `None` for each algorithm's usual one.
    pub provider: Option<String>,
    /// What is signed and sent.
    pub message: Message,
    /// The payments in each second.
    pub rates: Vec<f64>,
    /// Whether each second has just that many payments. If not, they are a Poisson process.
    pub is_recorded: bool,
    /// Whether it is one step of a search for the rate at which the deadline is missed.
    pub is_ramp: bool,
    /// The seed of the arrivals and of the waits.
    pub seed: u64,
    /// The institutions, then the hub, and then any further pools.
    pub parties: Vec<Party>,
    /// The hub's position among the parties.
    pub hub: usize,
    /// Who pays whom.
    pub flows: Vec<Flow>,
    /// What each payment goes through, in order. It starts and ends at its origin.
    pub acts: Vec<Act>,
}

/// An institution, the hub or a further pool.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Party {
    /// Its name in the model.
    pub name: String,
    /// The node that plays it.
    pub node: String,
    /// The units of its pool; 0 if the route does not pass through one.
    pub units: u32,
    /// What it signs with.
    pub algorithm: Algorithm,
}

/// The payments from one institution to another.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    /// The position of the party that pays.
    pub origin: usize,
    /// The position of the party that is paid.
    pub destination: usize,
    /// Their share of all payments.
    pub share: f64,
}

/// A party, as seen from one payment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// The one that pays.
    Origin,
    /// The one that is paid.
    Destination,
    /// The same one for every payment, by its position.
    Party(usize),
}

impl Role {
    /// Its position among the parties, for a payment between those two.
    pub fn party(self, origin: usize, destination: usize) -> usize {
        match self {
            Self::Origin => origin,
            Self::Destination => destination,
            Self::Party(party) => party,
        }
    }
}

/// One thing that happens to a payment, at the party where it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Act {
    /// It waits out a step that is not ours to run.
    Wait(Wait),
    /// A unit verifies it, signs it, or both.
    Work(Work),
    /// It goes to another party. One end is always the hub.
    Move(Role),
    /// It is done. From here on only a short acknowledgement travels, back the way that it came.
    Acknowledge,
}

/// A lognormal delay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wait {
    /// What the model calls it.
    pub name: String,
    /// Its mean.
    pub mean_ms: f64,
    /// Its standard deviation over its mean.
    pub cv: f64,
}

/// One job for a unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Work {
    /// Whose job it is.
    pub role: Role,
    /// Whether it queues for that party's pool. If not, a spare unit of the node does it.
    pub is_pooled: bool,
    /// Whether it first verifies the signature that arrived.
    pub verifies: bool,
    /// Whether it then signs.
    pub signs: bool,
}

impl Script {
    /// How long the nodes may take to connect, load their libraries and calibrate.
    pub const MAX_PREPARATION: Duration = Duration::from_secs(240);

    /// The nodes that take part, each once. The hub's is first.
    pub fn nodes(&self) -> Vec<&str> {
        let parties = [&self.parties[self.hub]].into_iter().chain(&self.parties);
        distinct(parties.map(|party| party.node.as_str()))
    }

    /// The parties' algorithms, each once.
    pub fn algorithms(&self) -> Vec<&Algorithm> {
        distinct(self.parties.iter().map(|party| &party.algorithm))
    }

    /// The steps that are waited out, in order.
    pub fn waits(&self) -> impl Iterator<Item = &Wait> {
        self.acts.iter().filter_map(|act| match act {
            Act::Wait(wait) => Some(wait),
            _ => None,
        })
    }

    /// For how long payments fall due.
    pub fn duration(&self) -> Duration {
        Duration::from_secs(self.rates.len() as u64)
    }

    /// The mean rate of payments.
    pub fn per_second(&self) -> f64 {
        self.rates.iter().sum::<f64>() / self.rates.len() as f64
    }

    /// How long the nodes then wait for payments that are still under way.
    pub fn patience(&self) -> Duration {
        let waits_ms: f64 = self.waits().map(|wait| wait.mean_ms).sum();
        let ms = (2.0 * self.deadline_ms).clamp(5e3, 30e3) + 3.0 * waits_ms;
        Duration::from_secs_f64(ms / 1e3)
    }
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut distinct = Vec::new();
    for item in items {
        if !distinct.contains(&item) {
            distinct.push(item);
        }
    }
    distinct
}
