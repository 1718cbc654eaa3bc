//! The nodes' parts of one rehearsal, put together.

use std::collections::BTreeMap;

use pqmesh_measurement::internal::Witness;
use pqmesh_measurement::rehearsal::{Calibration, Part, Script, Tally};
use pqmesh_measurement::{Histogram, Recorder};

/// One rehearsal, as far as its nodes have reported.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rehearsed {
    /// The id of its campaign.
    pub campaign: Option<String>,
    /// What was rehearsed.
    pub script: Script,
    /// By node, what it measured beforehand.
    pub calibrations: BTreeMap<String, Calibration>,
    /// Why it ended early, in the words of the node that knows best.
    pub ended_early: Option<String>,
    /// That node.
    #[doc(hidden)]
    pub ended_early_on: Option<String>,
    reported: Tally,
    due_on_all_nodes: u64,
}

impl Rehearsed {
    /// Adds a node's part to its rehearsal among `all`, or to a new one at their end.
    pub(crate) fn add_to(all: &mut Vec<Self>, campaign: Option<String>, node: &str, part: Part) {
        let is_same = |it: &Self| it.campaign == campaign && it.script == part.script;
        let position = all.iter().rposition(is_same).unwrap_or(all.len());

        if position == all.len() {
            all.push(Self {
                campaign,
                script: part.script.clone(),
                calibrations: BTreeMap::new(),
                ended_early: None,
                ended_early_on: None,
                reported: Tally::default(),
                due_on_all_nodes: 0,
            });
        }
        all[position].add_part(node, part);
    }

    fn add_part(&mut self, node: &str, part: Part) {
        self.calibrations.insert(node.to_owned(), part.calibration);
        self.due_on_all_nodes = self.due_on_all_nodes.max(part.due_on_all_nodes);
        if let Some(reason) = part.ended_early {
            self.note_ending(node, reason);
        }

        let mut tally = part.tally;
        tally
            .timed_out_in_time
            .get_or_insert_with(|| infer_undecided(&self.script, node, tally.timed_out));
        add(&mut self.reported, &tally);
    }

    /// Keeps the reason of the better witness.
    fn note_ending(&mut self, node: &str, reason: String) {
        let witness = Witness::of(&self.script, node, &reason);
        let known = self.ended_early_on.as_ref().zip(self.ended_early.as_ref());
        let best = known.map(|(node, reason)| Witness::of(&self.script, node, reason));

        if best.is_none_or(|best| witness < best) {
            self.ended_early = Some(reason);
            self.ended_early_on = Some(node.to_owned());
        }
    }

    /// The nodes that have reported nothing.
    pub fn silent_nodes(&self) -> Vec<&str> {
        let mut nodes = self.script.nodes();
        nodes.retain(|node| !self.calibrations.contains_key(*node));
        nodes
    }

    /// Whether every node played its part to the end.
    pub fn is_complete(&self) -> bool {
        self.ended_early.is_none() && self.silent_nodes().is_empty()
    }

    /// What became of the payments. Those that began on a silent node count as lost.
    pub fn tally(&self) -> Tally {
        let mut tally = self.reported.clone();
        if !self.silent_nodes().is_empty() {
            tally.lost += self.due_on_all_nodes.saturating_sub(tally.payments());
        }
        tally
    }
}

/// The undecided payments of an agent that does not count them. Queues serve in order, so those
/// still under way are taken to be its latest. That never calls one late which may not have been.
fn infer_undecided(script: &Script, node: &str, timed_out: u64) -> u64 {
    let stopped = script.duration() + script.patience();
    let in_time = script.arrivals().filter(|arrival| {
        let age_ms = stopped.saturating_sub(arrival.due).as_secs_f64() * 1e3;
        script.parties[arrival.origin].node == node && age_ms < script.deadline_ms
    });
    in_time.take(timed_out as usize).count() as u64
}

fn add(total: &mut Tally, more: &Tally) {
    total.latency = joined([&total.latency, &more.latency]);
    total.start_lateness = joined([&total.start_lateness, &more.start_lateness]);
    total.on_time += more.on_time;
    total.unverified += more.unverified;
    total.lost += more.lost;
    total.timed_out += more.timed_out;
    total.timed_out_in_time = Some(total.undecided() + more.undecided());
    total.stages.add(&more.stages, 1.0);

    let core_waits = [total.core_wait_ms, more.core_wait_ms].into_iter();
    total.core_wait_ms = core_waits.flatten().reduce(|a, b| a + b);
}

fn joined(histograms: [&Option<Histogram>; 2]) -> Option<Histogram> {
    let mut recorder = Recorder::default();
    for histogram in histograms.into_iter().flatten() {
        recorder.add(histogram);
    }
    recorder.finish()
}

#[cfg(test)]
mod tests {
    use pqmesh_measurement::build;
    use pqmesh_measurement::rehearsal::{Flow, Party};

    use super::*;

    /// Node `a` makes just 10 payments a second, for 20 s. The nodes then wait 30 s at most.
    fn script(deadline_s: f64) -> Script {
        let parties = ["a", "b", "hub"].map(|node| {
            build!(Party {
                node: node.into(),
                ..Party::default()
            })
        });
        build!(Script {
            deadline_ms: deadline_s * 1e3,
            rates: vec![10.0; 20],
            is_recorded: true,
            parties: parties.into(),
            hub: 2,
            flows: vec![Flow {
                origin: 0,
                destination: 1,
                share: 1.0,
            }],
            ..Script::default()
        })
    }

    fn undecided(deadline_s: f64, timed_out: u64, timed_out_in_time: Option<u64>) -> u64 {
        let mut part = Part::default();
        part.script = script(deadline_s);
        part.tally.timed_out = timed_out;
        part.tally.timed_out_in_time = timed_out_in_time;

        let mut all = Vec::new();
        Rehearsed::add_to(&mut all, None, "a", part);
        all[0].tally().undecided()
    }

    #[test]
    fn an_older_agents_undecided_payments_follow_from_its_script() {
        assert_eq!(undecided(3600.0, 150, None), 150);
        assert_eq!(undecided(30.0, 150, None), 0);
        // It stops at 50 s, so only those of the last 5 s are younger than 35 s.
        assert_eq!(undecided(35.0, 150, None), 50);
        assert_eq!(undecided(35.0, 20, None), 20);
    }

    #[test]
    fn an_agents_own_count_of_undecided_payments_stands() {
        assert_eq!(undecided(35.0, 150, Some(7)), 7);
    }

    #[test]
    fn the_reason_for_an_early_end_is_that_of_the_node_nearest_to_the_fault() {
        let mut accounts = vec![
            ("b", "the provider crashed its worker process"),
            ("hub", "lost b: the connection was closed"),
            ("a", "lost hub: the connection was closed"),
        ];

        while let Some(&(nearest, its_reason)) = accounts.first() {
            for first in 0..accounts.len() {
                let mut all = Vec::new();
                for &(node, reason) in accounts[first..].iter().chain(&accounts[..first]) {
                    let part = build!(Part {
                        script: script(2.0),
                        ended_early: Some(reason.into()),
                        ..Part::default()
                    });
                    Rehearsed::add_to(&mut all, None, node, part);
                }

                assert_eq!(all[0].ended_early_on.as_deref(), Some(nearest));
                assert_eq!(all[0].ended_early.as_deref(), Some(its_reason));
            }
            accounts.remove(0);
        }
    }
}
