//! The runs of one measurement, and the intervals that follow from them.
//!
//! Neighbouring turns are correlated, since a machine keeps a speed for a while. So no interval
//! rests on single turns: samples are grouped into blocks of rounds, into runs and into nodes, and
//! the spread among the groups of each size is taken into account.

mod standard_error;
#[cfg(test)]
mod tests;
mod undisturbed;

use std::collections::BTreeMap;

use self::standard_error::{StandardError, Tally};
use self::undisturbed::TurnsBySpeed;
use crate::moments::Moments;
use crate::record::Measurement;
use crate::turns::Turns;

/// A run's rounds are cut into this many blocks.
const BLOCKS: usize = 8;
/// A lone run has an interval only if it has this many turns.
const MIN_TURNS_OF_LONE_RUN: usize = 40;
/// A ratio is paired only if each side has samples in this many blocks.
const MIN_PAIRED_BLOCKS: usize = 5;

/// The runs of one measurement, on one node or several.
#[derive(Clone, Debug, Default)]
pub struct Series {
    nodes: BTreeMap<String, NodeRuns>,
}

#[derive(Clone, Debug, Default)]
struct NodeRuns {
    runs: Vec<Tally>,
    /// Those of the runs that took turns, by their rotation's id.
    rotations: BTreeMap<String, Rotation>,
    turns_by_speed: TurnsBySpeed,
}

/// A measurement's part in one rotation.
#[derive(Clone, Debug, Default)]
struct Rotation {
    blocks: [Tally; BLOCKS],
    turns: usize,
}

/// Two measurements over the rotations in which both took turns.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Paired {
    /// The first one's mean over those rotations.
    pub mean_a_ns: f64,
    /// The second one's.
    pub mean_b_ns: f64,
    /// Half the width of the 95% interval of the logarithm of their ratio.
    pub margin: f64,
    /// How many rotations they shared.
    pub runs: usize,
}

/// The same samples, grouped in three ways.
#[derive(Default)]
struct Groups {
    blocks: Vec<Tally>,
    runs: Vec<Tally>,
    nodes: Vec<Tally>,
}

impl Groups {
    fn add_node<'a>(&mut self, rotations: impl Iterator<Item = &'a Rotation>) {
        let first_run = self.runs.len();
        for rotation in rotations {
            self.blocks.extend(rotation.blocks);
            self.runs.push(rotation.blocks.iter().sum());
        }
        self.nodes.push(self.runs[first_run..].iter().sum());
    }

    fn mean_ns(&self) -> f64 {
        self.nodes.iter().sum::<Tally>().mean_ns()
    }

    fn blocks_with_samples(&self) -> usize {
        self.blocks.iter().filter(|block| !block.is_empty()).count()
    }
}

impl Series {
    /// Adds a run of that node. One without a count of samples has no weight, and is left out.
    pub fn add(&mut self, node: &str, run: &Measurement) {
        let Some(samples) = run.latency.count() else {
            return;
        };

        let node = self.nodes.entry(node.to_owned()).or_default();
        let total_ns = run.latency.mean_ns() * samples as f64;
        node.runs.push(Tally::new(samples, total_ns));
        if let Some(turns) = &run.turns {
            node.add_turns(turns);
        }
    }

    /// How many runs there are.
    pub fn runs(&self) -> usize {
        self.nodes.values().map(|node| node.runs.len()).sum()
    }

    /// The moments of the nodes' means, in nanoseconds.
    pub fn node_means(&self) -> Moments {
        let tallies = self
            .nodes
            .values()
            .map(|node| node.runs.iter().sum::<Tally>());
        tallies.map(|tally| tally.mean_ns()).collect()
    }

    /// Whether any run took turns.
    pub fn took_turns(&self) -> bool {
        self.rotations().next().is_some()
    }

    /// Half the width of the mean's 95% interval, as a share of the mean: from the spread among
    /// runs, or among nodes if that is wider. `None` for a lone run of few turns or none.
    pub fn margin_95(&self) -> Option<f64> {
        let turns: usize = self.rotations().map(|rotation| rotation.turns).sum();
        if self.runs() < 2 && turns < MIN_TURNS_OF_LONE_RUN {
            return None;
        }

        let mut groups = Groups::default();
        for node in self.nodes.values() {
            groups.runs.extend(&node.runs);
            groups.nodes.push(node.runs.iter().sum());
        }
        groups.blocks = self.rotations().flat_map(|run| run.blocks).collect();

        // A spell of one speed can span the end of a run, and a few runs can agree by luck. Adding
        // the blocks' margin allows for both.
        let [blocks, runs, nodes] = [groups.blocks, groups.runs, groups.nodes]
            .map(|tallies| StandardError::of_mean(&tallies).map(StandardError::margin_95));
        let over_time = [blocks, runs].into_iter().flatten().reduce(f64::hypot);
        [over_time, nodes].into_iter().flatten().reduce(f64::max)
    }

    /// The mean over the tenth of the turns in which the machine was fastest, averaged over the
    /// nodes. `None` if there are too few turns.
    pub fn undisturbed_ns(&self) -> Option<f64> {
        let means: Vec<f64> = self
            .nodes
            .values()
            .filter_map(|node| node.turns_by_speed.undisturbed_ns())
            .collect();
        (!means.is_empty()).then(|| means.iter().sum::<f64>() / means.len() as f64)
    }

    /// This measurement and `other` block by block, so that a change of speed that both met
    /// cancels. `None` if they took too few turns together.
    pub fn paired_with(&self, other: &Self) -> Option<Paired> {
        let mut a = Groups::default();
        let mut b = Groups::default();
        for (name, node) in &self.nodes {
            if let Some(other_node) = other.nodes.get(name) {
                a.add_node(node.rotations_shared_with(other_node));
                b.add_node(other_node.rotations_shared_with(node));
            }
        }
        if a.blocks_with_samples().min(b.blocks_with_samples()) < MIN_PAIRED_BLOCKS {
            return None;
        }

        // What lasts a whole run, such as where a process's memory lies, does not cancel. The
        // variance among runs or nodes that the blocks leave unexplained is added for that.
        let blocks = StandardError::of_ratio(&a.blocks, &b.blocks)?;
        let mut margin = blocks.margin_95();
        for (of_a, of_b) in [(&a.runs, &b.runs), (&a.nodes, &b.nodes)] {
            if let Some(error) = StandardError::of_ratio(of_a, of_b) {
                let excess = error.beyond(blocks.variance);
                margin = margin.max(blocks.margin_95().hypot(excess.margin_95()));
            }
        }

        Some(Paired {
            mean_a_ns: a.mean_ns(),
            mean_b_ns: b.mean_ns(),
            margin,
            runs: a.runs.len(),
        })
    }

    fn rotations(&self) -> impl Iterator<Item = &Rotation> {
        self.nodes.values().flat_map(|node| node.rotations.values())
    }
}

impl NodeRuns {
    fn add_turns(&mut self, turns: &Turns) {
        let rotation = self.rotations.entry(turns.rotation.clone()).or_default();
        rotation.turns += turns.taken.len();

        for turn in &turns.taken {
            let tally = Tally::new(turn.samples, turn.total_ns as f64);
            let block = turn.round as usize * BLOCKS / turns.rounds.max(1) as usize;
            rotation.blocks[block.min(BLOCKS - 1)] += tally;

            if let Some(check_ns) = turn.check_ns {
                self.turns_by_speed.add(check_ns, tally);
            }
        }
    }

    /// In the order of their ids, which is the same on both sides.
    fn rotations_shared_with<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Rotation> {
        self.rotations
            .iter()
            .filter(|(id, _)| other.rotations.contains_key(*id))
            .map(|(_, rotation)| rotation)
    }
}
