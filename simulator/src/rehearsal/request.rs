//! What a user asks to rehearse, and the script that comes of it.

use pqmesh_measurement::rehearsal::{Flow, Party, Script};
use pqmesh_measurement::{Algorithm, Error, Key, Message, build};

use super::acts;
use super::placement::Placement;
use crate::Model;
use crate::configuration::signature;
use crate::events::Traffic;
use crate::model::{DAY_MS, Disruptions, Layout};

/// One route of a model, and the load to put on it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// The route's position in the model.
    pub route: usize,
    /// The kind of day whose peak is played; `None` for the busiest.
    pub scenario: Option<usize>,
    /// A Poisson rate, in place of that peak.
    pub per_second: Option<f64>,
    /// For how long payments fall due.
    pub seconds: u32,
    /// The library or device; `None` for each algorithm's usual one.
    pub provider: Option<String>,
    /// The seed of the arrivals and the waits.
    pub seed: u64,
}

impl Request {
    /// The checked script for the algorithm of that name.
    pub fn script(
        &self,
        model: &Model,
        placement: &Placement,
        algorithm: &str,
    ) -> Result<Script, Error> {
        model.check()?;
        let layout = Layout::of(model);
        let route = &model.routes[self.route];
        let algorithm = self.algorithm(algorithm)?;

        let mut parties = Vec::new();
        for (index, name) in model.parties().into_iter().enumerate() {
            let pool = layout.pool_of(self.route, index);
            parties.push(build!(Party {
                algorithm: match model.algorithms.get(&name) {
                    Some(own) => self.algorithm(own)?,
                    None => algorithm.clone(),
                },
                name,
                node: placement.nodes[index].clone(),
                units: pool.map_or(0, |pool| layout.pools[pool].units),
                ..Party::default()
            }));
        }

        let flows = model.pairs().into_iter().map(|pair| Flow {
            origin: pair.origin,
            destination: pair.destination,
            share: pair.share,
        });
        let usual_message = build!(Message {
            bytes: Key::DEFAULT_MESSAGE_BYTES,
            ..Message::default()
        });

        let script = build!(Script {
            model: model.name.clone(),
            route: route.name.clone(),
            deadline_ms: route.deadline_ms,
            target_share: model.target_share,
            algorithm,
            provider: self.provider.clone(),
            message: route.message.unwrap_or(usual_message),
            rates: self.rates(model)?,
            is_recorded: route.recorded.is_some() && self.per_second.is_none(),
            seed: self.seed,
            parties,
            hub: model.institutions.len(),
            flows: flows.collect(),
            acts: acts::of(model, &layout, self.route),
            ..Script::default()
        });
        script.check()?;
        Ok(script)
    }

    /// Only the nodes know what a library of their own offers.
    fn algorithm(&self, name: &str) -> Result<Algorithm, Error> {
        let offered = Vec::from_iter(self.provider.as_ref().map(|_| Algorithm::named(name)));
        signature(name, &offered)
    }

    /// The rate in each second: the one asked for, or those of the day's busiest stretch.
    pub(super) fn rates(&self, model: &Model) -> Result<Vec<f64>, Error> {
        let seconds = self.seconds.clamp(1, Script::MAX_SECONDS) as usize;
        if let Some(rate) = self.per_second {
            return Ok(vec![rate; seconds]);
        }

        let scenario = self.scenario.unwrap_or_else(|| model.busiest_scenario());
        // The second day is the first to have the end of an overnight burst.
        let calendar = vec![scenario; 2];
        let traffic = Traffic::new(model, calendar, Disruptions::of(model), self.seed)?;
        let mut rates = vec![0.0; (2.0 * DAY_MS / 1e3) as usize];
        for interval in (0..2).flat_map(|day| traffic.rate(self.route, day).intervals) {
            let [first, end] = [interval.start_ms, interval.end_ms].map(|ms| (ms / 1e3).round());
            rates[first as usize..end as usize].fill(interval.per_ms * 1e3);
        }

        let mut sum: f64 = rates[..seconds].iter().sum();
        let mut busiest = (sum, 0);
        for first in 1..=rates.len() - seconds {
            sum += rates[first + seconds - 1] - rates[first - 1];
            // Rounding in the running sum must not choose between stretches that are equally busy.
            if sum > busiest.0 * (1.0 + 1e-9) {
                busiest = (sum, first);
            }
        }
        Ok(rates[busiest.1..][..seconds].to_vec())
    }
}
