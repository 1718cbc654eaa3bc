//! The time that an operation takes while the machine's neighbours are quiet.
//!
//! Turns are ranked by the time of their verifications, not by their own. ML-DSA signs until a
//! candidate passes, so its fastest turns are the lucky ones, about a fifth below its true time.

use std::collections::BTreeMap;

use super::standard_error::Tally;

/// The width of a class of speeds, as a share.
const CLASS_WIDTH: f64 = 0.002;
/// Turns up to this many classes slower than the fastest tenth count too: that is 1%. On a quiet
/// machine they are most of them.
const TOLERATED_CLASSES: i32 = 5;
const MIN_TURNS: u64 = 30;
const MIN_SAMPLES: f64 = 30.0;

/// One node's turns, in classes by how fast the machine was. The fastest come first.
#[derive(Clone, Debug, Default)]
pub(super) struct TurnsBySpeed {
    classes: BTreeMap<i32, Class>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Class {
    turns: u64,
    tally: Tally,
}

impl TurnsBySpeed {
    /// Adds a turn in whose round a verification took `check_ns`.
    pub(super) fn add(&mut self, check_ns: u64, tally: Tally) {
        let index = (check_ns.max(1) as f64).ln() / CLASS_WIDTH;
        let class = self.classes.entry(index as i32).or_default();
        class.turns += 1;
        class.tally += tally;
    }

    /// The mean over the fastest tenth of the turns; `None` if too little is behind it.
    pub(super) fn undisturbed_ns(&self) -> Option<f64> {
        let turns: u64 = self.classes.values().map(|class| class.turns).sum();
        let slowest = self.class_of_turn(turns.div_ceil(10))? + TOLERATED_CLASSES;

        let fastest = self.classes.range(..=slowest);
        let tally: Tally = fastest.map(|(_, class)| &class.tally).sum();
        (turns >= MIN_TURNS && tally.samples >= MIN_SAMPLES).then(|| tally.mean_ns())
    }

    /// The class of the turn with that rank, from 1.
    fn class_of_turn(&self, rank: u64) -> Option<i32> {
        let mut seen = 0;
        for (&index, class) in &self.classes {
            seen += class.turns;
            if seen >= rank {
                return Some(index);
            }
        }
        None
    }
}
