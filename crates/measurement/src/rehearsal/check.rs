//! The limits of a rehearsal. The collector and every node hold a script to them.

use super::{Act, Part, Role, Script};
use crate::error::{Error, require};
use crate::histogram::Histogram;
use crate::name::check_name;

const MAX_PAYMENTS: f64 = 5e6;
const MAX_PARTIES: usize = 64;
const MAX_ALGORITHMS: usize = 4;
const MAX_UNITS: u64 = 512;
const MAX_ACTS: usize = 1024;
const MAX_MESSAGE_BYTES: u32 = 512 << 10;
const MAX_WAITS_MS: f64 = 60_000.0;

impl Script {
    /// The longest rehearsal.
    pub const MAX_SECONDS: u32 = 3600;
    /// The highest rate.
    pub const MAX_PER_SECOND: f64 = 50_000.0;

    /// Refuses a script that is past a limit, or that cannot be followed.
    pub fn check(&self) -> Result<(), Error> {
        check_name("route's name", &self.route)?;
        require!(
            self.deadline_ms > 0.0 && (0.0..=1.0).contains(&self.target_share),
            "a rehearsal needs a deadline and a target share"
        );
        require!(
            (1..=MAX_MESSAGE_BYTES).contains(&self.message.bytes),
            "a rehearsal's message has from 1 to {MAX_MESSAGE_BYTES} bytes"
        );

        self.check_load()?;
        self.check_parties()?;
        self.check_acts()
    }

    fn check_load(&self) -> Result<(), Error> {
        require!(
            (1..=Self::MAX_SECONDS as usize).contains(&self.rates.len()),
            "a rehearsal lasts from 1 to {} seconds",
            Self::MAX_SECONDS
        );

        let possible = 0.0..=Self::MAX_PER_SECOND;
        require!(
            self.rates.iter().all(|rate| possible.contains(rate)),
            "a rehearsal sends at most {} payments a second",
            Self::MAX_PER_SECOND
        );
        require!(
            self.rates.iter().sum::<f64>() <= MAX_PAYMENTS,
            "a rehearsal sends at most {MAX_PAYMENTS} payments; lower --rate or --seconds"
        );
        Ok(())
    }

    fn check_parties(&self) -> Result<(), Error> {
        require!(
            self.hub < self.parties.len() && self.parties.len() <= MAX_PARTIES,
            "a rehearsal has at most {MAX_PARTIES} institutions and pools, and a hub among them"
        );
        for party in &self.parties {
            check_name("party's name", &party.name)?;
            check_name("node's name", &party.node)?;
            check_name("algorithm's name", party.algorithm.name())?;
        }

        let units: u64 = self.parties.iter().map(|it| u64::from(it.units)).sum();
        require!(
            units <= MAX_UNITS,
            "the route's pools have {units} units, and a rehearsal runs at most {MAX_UNITS}"
        );
        require!(
            self.algorithms().len() <= MAX_ALGORITHMS,
            "the parties of a rehearsal have at most {MAX_ALGORITHMS} algorithms"
        );

        let mut flows = self.flows.iter();
        let are_sound = flows.all(|flow| {
            let is_share = flow.share > 0.0 && flow.share < 2.0;
            is_share && flow.origin.max(flow.destination) < self.hub
        });
        require!(
            are_sound && (1..=self.hub * self.hub).contains(&self.flows.len()),
            "the flows of a rehearsal are not shares of payments between its institutions"
        );
        Ok(())
    }

    fn check_acts(&self) -> Result<(), Error> {
        let hub = Role::Party(self.hub);
        let mut at = Role::Origin;
        for act in &self.acts {
            let is_sound = match act {
                Act::Wait(wait) => wait.mean_ms > 0.0 && (0.0..=100.0).contains(&wait.cv),
                Act::Work(work) => work.role == at && (!work.is_pooled || self.has_pool(at)),
                Act::Move(Role::Party(party)) if *party >= self.parties.len() => false,
                Act::Move(to) => (std::mem::replace(&mut at, *to) == hub) != (*to == hub),
                Act::Acknowledge => true,
            };
            require!(is_sound, "a rehearsal cannot follow the act {act:?}");
        }
        require!(
            at == Role::Origin && self.acts.len() <= MAX_ACTS,
            "a rehearsal has too many acts, or they do not end at the origin"
        );

        let waits_ms: f64 = self.waits().map(|wait| wait.mean_ms).sum();
        require!(
            waits_ms <= MAX_WAITS_MS,
            "the route's delays add up to {waits_ms} ms, and a rehearsal waits out at most \
             {MAX_WAITS_MS}"
        );
        Ok(())
    }

    /// Whether every party that can have the role has units.
    fn has_pool(&self, role: Role) -> bool {
        let mut flows = self.flows.iter();
        flows.all(|flow| self.parties[role.party(flow.origin, flow.destination)].units > 0)
    }
}

impl Part {
    /// Refuses what the node of that name cannot have measured.
    pub(crate) fn check(&self, node: &str) -> Result<(), Error> {
        self.script.check()?;
        let nodes = self.script.nodes();
        require!(nodes.contains(&node), "{node} has no part in its rehearsal");

        let calibration = &self.calibration;
        let timed = calibration.operations.iter().filter(|it| {
            let times = [&it.verify, &it.sign, &it.hand_over];
            times.into_iter().all(Option::is_some)
        });
        require!(
            timed.map(|it| &it.algorithm).eq(self.script.algorithms())
                && calibration.wake_up.is_some()
                && calibration.link.is_none() == (node == nodes[0]),
            "a rehearsal's calibration does not fit its script"
        );

        let tally = &self.tally;
        let counts = [
            tally.unverified,
            tally.lost,
            tally.timed_out,
            self.due_on_all_nodes,
        ];
        require!(
            counts.iter().all(|&count| count <= Histogram::MAX_COUNT)
                && tally.on_time <= tally.completed()
                && tally.undecided() <= tally.timed_out
                && tally.stages.total_ms().is_finite(),
            "a rehearsal's counts contradict each other"
        );
        Ok(())
    }
}
