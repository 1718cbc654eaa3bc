//! A run's samples turn by turn, which lets results of one rotation be compared round by round.

use serde::{Deserialize, Serialize};

use crate::distribution::Distribution;
use crate::error::{Error, require};
use crate::name::check_name;

/// The turns that one operation took in a rotation: a run in which several algorithms shared one
/// core, a few milliseconds at a time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Turns {
    /// The rotation's id. Results that share it took turns with each other.
    pub rotation: String,
    /// How many rounds the rotation had.
    pub rounds: u32,
    /// In order. A slow operation sits some rounds out.
    pub taken: Vec<Turn>,
}

/// One operation's samples in one round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Turn {
    /// The round, from 0.
    pub round: u32,
    /// How many operations were timed.
    pub samples: u64,
    /// Their time together.
    pub total_ns: u64,
    /// The mean time of the algorithm's verifications or decapsulations in this round, if there
    /// were any. Their work is constant, so this tells how fast the machine was.
    pub check_ns: Option<u64>,
}

impl Turns {
    /// The most rounds that are kept apart. A longer rotation adds up neighbouring ones.
    pub const MAX_ROUNDS: u32 = 256;

    /// Refuses turns that cannot be those of `latency`.
    pub(crate) fn check(&self, latency: &Distribution) -> Result<(), Error> {
        check_name("rotation's id", &self.rotation)?;
        require!(
            self.rounds <= Self::MAX_ROUNDS,
            "a rotation has more than {} rounds",
            Self::MAX_ROUNDS
        );

        let in_order = self.taken.is_sorted_by(|a, b| a.round < b.round);
        require!(
            in_order && self.taken.iter().all(|turn| turn.round < self.rounds),
            "the turns are not in the order of their rotation's rounds"
        );
        require!(
            self.taken.iter().all(|turn| turn.samples > 0),
            "a turn has no samples"
        );

        let samples: f64 = self.taken.iter().map(|turn| turn.samples as f64).sum();
        let total_ns: f64 = self.taken.iter().map(|turn| turn.total_ns as f64).sum();
        let same_count = latency.count().is_some_and(|count| count as f64 == samples);
        let same_mean = (total_ns / samples / latency.mean_ns() - 1.0).abs() < 1e-3;
        require!(
            same_count && same_mean,
            "the turns do not add up to the count and the mean of their run"
        );
        Ok(())
    }
}
