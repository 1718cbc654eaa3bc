//! The nodes' parts of one rehearsal, put together.

use std::collections::BTreeMap;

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
    /// Why it ended early, on the first node that says so.
    pub ended_early: Option<String>,
    reported: Tally,
    due_on_all_nodes: u64,
}

impl Rehearsed {
    /// Adds a node's part to its rehearsal among `all`, or to a new one at their end.
    pub(crate) fn add_to(all: &mut Vec<Self>, campaign: Option<String>, node: &str, part: Part) {
        let mut same = all.iter_mut().rev();
        let Some(own) = same.find(|it| it.campaign == campaign && it.script == part.script) else {
            all.push(Self {
                campaign,
                script: part.script,
                calibrations: [(node.to_owned(), part.calibration)].into(),
                ended_early: part.ended_early,
                reported: part.tally,
                due_on_all_nodes: part.due_on_all_nodes,
            });
            return;
        };

        own.calibrations.insert(node.to_owned(), part.calibration);
        own.ended_early = own.ended_early.take().or(part.ended_early);
        own.due_on_all_nodes = own.due_on_all_nodes.max(part.due_on_all_nodes);
        add(&mut own.reported, &part.tally);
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

fn add(total: &mut Tally, more: &Tally) {
    total.latency = joined([&total.latency, &more.latency]);
    total.start_lateness = joined([&total.start_lateness, &more.start_lateness]);
    total.on_time += more.on_time;
    total.unverified += more.unverified;
    total.lost += more.lost;
    total.timed_out += more.timed_out;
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
