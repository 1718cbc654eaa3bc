//! What the event engine expects of a rehearsal. It knows the script and the calibrations, and
//! nothing that was measured once payments flowed.

use std::collections::BTreeMap;

use pqmesh_measurement::rehearsal::{
    Act, Calibration, Flow, Operations, Role, Script, Stages, Work,
};
use pqmesh_measurement::{Distribution, Error, Histogram, Key, Operation, Recorder, Source, build};
use pqmesh_profile::{Profile, Timing};

use super::figures::{Figures, SHARES};
use crate::events::{Engine, ServiceTimes, Traffic, Trial};
use crate::model::{
    self, DAY_MS, DESTINATION_LEG, Disruptions, Institution, Link, Measured, ORIGIN_LEG, Route,
    Step, Verification,
};
use crate::{Configuration, Model};

/// The arrivals are played again with other draws until about so many payments have passed.
const PAYMENTS: usize = 400_000;
const MAX_REPLICAS: usize = 200;

/// A script, and the calibration of each of its nodes.
pub(super) struct Inputs<'a> {
    pub(super) script: &'a Script,
    pub(super) calibrations: &'a BTreeMap<String, Calibration>,
}

impl Inputs<'_> {
    /// `None` if the script has no payments.
    pub(super) fn predict(&self) -> Result<Option<Figures>, Error> {
        let script = self.script;
        let arrivals = script.arrivals();
        let arrivals_ms: Vec<_> = arrivals.map(|it| it.due.as_secs_f64() * 1e3).collect();
        if arrivals_ms.is_empty() {
            return Ok(None);
        }

        let model = self.model();
        let profiles = self.profiles();
        let main = Configuration::new(&profiles[0], script.algorithms()[0])?;
        let service_times = ServiceTimes::new(&model, &profiles, &main)?;
        let mut traffic = Traffic::new(&model, vec![0], Disruptions::default(), script.seed)?;
        traffic.listed_arrivals_ms = Some(&arrivals_ms);

        let units = traffic.layout.units();
        let mut total = Engine::new(&traffic, &service_times, &units, 0).into_tally();
        for replica in 0..(PAYMENTS / arrivals_ms.len()).clamp(1, MAX_REPLICAS) as u32 {
            let trial = Trial {
                replica,
                ..Trial::default()
            };
            let mut engine = Engine::new(&traffic, &service_times, &units, 0);
            engine.run_day(0, &trial, &|_| Ok(()))?;
            total.merge(&engine.into_tally());
        }

        let payments = total.admitted(0) as f64;
        let quantiles_ms = total.quantiles_ms(&traffic, 0, &SHARES);
        Ok(Some(Figures {
            quantiles_ms: quantiles_ms.into_iter().map(Some).collect(),
            within_sla: 1.0 - total.late(0) as f64 / payments,
            stages: Some(build!(Stages {
                queue_ms: total.waited_ms().iter().sum::<f64>() / payments,
                ..self.mean_stages()
            })),
        }))
    }

    fn calibration(&self, party: usize) -> &Calibration {
        &self.calibrations[&self.script.parties[party].node]
    }

    /// A profile for each node. Its signing time has the hand-over in it, which holds a unit too.
    fn profiles(&self) -> Vec<Profile> {
        let mut profiles = Vec::new();
        for (node, calibration) in self.calibrations {
            let mut timings = Vec::new();
            for own in &calibration.operations {
                for (operation, times) in [
                    (Operation::Sign, &own.sign),
                    (Operation::Verify, &own.verify),
                ] {
                    let key = Key::new(&own.provider, own.algorithm.clone(), operation);
                    let latency = times.clone().map(Distribution::Histogram);
                    timings.extend(latency.map(|latency| Timing::built_in(key, latency)));
                }
            }
            profiles.push(Profile::new(node, timings));
        }
        profiles
    }

    /// The script as a model, in which each node is a city and a platform.
    fn model(&self) -> Model {
        let script = self.script;
        let per_day = script.per_second() * DAY_MS / 1e3;
        let route = Route::new(&script.route, script.deadline_ms, per_day, self.steps());

        let mut model = Model::bare(&script.model, route);
        model.target_share = script.target_share;
        model.hub_city = script.parties[script.hub].node.clone();
        model.verification = self.verification();

        for (index, party) in script.parties.iter().enumerate() {
            let name = self.party_name(index);
            if index < script.hub {
                model.institutions.push(Institution {
                    name: name.clone(),
                    share: 0.0,
                    city: party.node.clone(),
                });
            } else if index > script.hub {
                model.pools.push(name.clone());
            }

            let leg = measured(self.calibration(index).link.clone());
            model.cities.insert(party.node.clone(), leg);
            model.units.insert(name.clone(), party.units.max(1));
            model.platforms.insert(name.clone(), party.node.clone());
            model.algorithms.insert(name, party.algorithm.to_string());
        }

        let flows = script.flows.iter().map(|flow| model::Flow {
            from: self.party_name(flow.origin),
            to: self.party_name(flow.destination),
            share: flow.share,
        });
        model.flows = flows.collect();
        model
    }

    /// A name that no other party or role has.
    fn party_name(&self, party: usize) -> String {
        if party == self.script.hub {
            "hub".into()
        } else {
            party.to_string()
        }
    }

    /// Verification is free if a unit signs without verifying what was signed before.
    fn verification(&self) -> Verification {
        let signing = self.script.acts.iter().filter_map(|act| match act {
            Act::Work(work) if work.signs => Some(work),
            _ => None,
        });
        if signing.skip(1).any(|work| work.verifies) {
            Verification::Pooled
        } else {
            Verification::Free
        }
    }

    /// The acts up to the acknowledgement, each with the party at the far end from the hub if it is
    /// a move. The way back is the reply of each move's round trip.
    fn outward_acts(&self) -> impl Iterator<Item = (&Act, Role)> {
        let hub = Role::Party(self.script.hub);
        let acts = self
            .script
            .acts
            .iter()
            .take_while(|act| **act != Act::Acknowledge);
        acts.scan(Role::Origin, move |far_end, act| {
            if let Act::Move(to) = act
                && *to != hub
            {
                *far_end = *to;
            }
            Some((act, *far_end))
        })
    }

    fn steps(&self) -> Vec<Step> {
        let calibrations = self.calibrations.values();
        let wake_up = Step::Delay(joined(calibrations.clone().flat_map(|it| &it.wake_up)));
        let operations = calibrations.flat_map(|it| &it.operations);
        let hand_over = Step::Delay(joined(operations.flat_map(|it| &it.hand_over)));

        // The generator wakes up too.
        let mut steps = vec![wake_up.clone()];
        for (act, far_end) in self.outward_acts() {
            match (act, far_end) {
                (Act::Wait(wait), _) => {
                    let mut link = Link::constant(wait.mean_ms);
                    link.cv = wait.cv;
                    steps.extend([Step::Delay(link), wake_up.clone()]);
                }
                (Act::Work(work), _) if work.signs => steps.push(Step::Sign(self.pool_name(work))),
                (Act::Work(work), _) => {
                    steps.push(hand_over.clone());
                    // Outside the pools, the engine has the next signer or the payee verify anyway.
                    if work.is_pooled || work.role == Role::Origin {
                        steps.push(Step::Verify(self.pool_name(work)));
                    }
                }
                (_, Role::Origin) => steps.push(Step::Link(ORIGIN_LEG.into())),
                (_, Role::Destination) => steps.push(Step::Link(DESTINATION_LEG.into())),
                (_, Role::Party(party)) => {
                    steps.push(Step::Delay(measured(self.calibration(party).link.clone())));
                }
            }
        }
        steps
    }

    fn pool_name(&self, work: &Work) -> String {
        match work.role {
            _ if !work.is_pooled => "channel".into(),
            Role::Origin => "origin".into(),
            Role::Destination => "destination".into(),
            Role::Party(party) => self.party_name(party),
        }
    }

    /// The mean time of every stage but the queue, which are sums of the calibration's means.
    fn mean_stages(&self) -> Stages {
        let flows = &self.script.flows;
        let total: f64 = flows.iter().map(|flow| flow.share).sum();

        let mut stages = Stages::default();
        for flow in flows {
            stages.add(&self.stages_of(flow), flow.share / total);
        }
        stages
    }

    fn stages_of(&self, flow: &Flow) -> Stages {
        let wake_up_ms = mean_ms(&self.calibration(flow.origin).wake_up);
        let mut stages = build!(Stages {
            waited_ms: wake_up_ms,
            ..Stages::default()
        });

        let mut signer = flow.origin;
        for (act, far_end) in self.outward_acts() {
            match act {
                Act::Wait(wait) => stages.waited_ms += wait.mean_ms + wake_up_ms,
                Act::Work(work) => {
                    let party = work.role.party(flow.origin, flow.destination);
                    let verifying = self.operations(party, signer);
                    signer = if work.signs { party } else { signer };
                    let signing = self.operations(party, signer);

                    let hand_over_ms = mean_ms(&signing.hand_over);
                    stages.hand_over_ms += hand_over_ms;
                    stages.verify_ms += f64::from(work.verifies) * mean_ms(&verifying.verify);
                    stages.sign_ms +=
                        f64::from(work.signs) * (mean_ms(&signing.sign) - hand_over_ms);
                }
                _ => {
                    let party = far_end.party(flow.origin, flow.destination);
                    stages.wire_ms += mean_ms(&self.calibration(party).link);
                }
            }
        }
        stages
    }

    /// The times on the node of `performer`, of the algorithm of `signer`.
    fn operations(&self, performer: usize, signer: usize) -> &Operations {
        let algorithm = &self.script.parties[signer].algorithm;
        let mut all = self.calibration(performer).operations.iter();
        let found = all.find(|it| it.algorithm == *algorithm);
        found.expect("a checked calibration has every algorithm")
    }
}

fn mean_ms(times: &Option<Histogram>) -> f64 {
    times.as_ref().map_or(0.0, |it| it.moments().mean / 1e6)
}

/// A link that takes those times, or none.
fn measured(times: Option<Histogram>) -> Link {
    let mut link = Link::constant(0.0);
    link.measured = times.map(|times| Measured {
        round_trip: Distribution::Histogram(times),
        source: Source::Measured,
        scale: 1.0,
    });
    link
}

fn joined<'a>(histograms: impl Iterator<Item = &'a Histogram>) -> Link {
    let mut recorder = Recorder::default();
    histograms.for_each(|histogram| recorder.add(histogram));
    measured(recorder.finish())
}
