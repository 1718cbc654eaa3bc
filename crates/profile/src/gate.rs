//! The check that nothing has become slower than a limit allows.

use crate::comparison::Pair;

/// A limit on how much slower B may be than A.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    /// Such as 10 for a ratio of 1.10.
    pub percent: f64,
}

/// How one ratio stands against the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Its whole interval is within the limit.
    Passes,
    /// Its interval holds the limit, or it has none.
    Undecided,
    /// Its whole interval is above the limit.
    Fails,
}

impl Gate {
    /// How `pair` stands against the limit.
    pub fn judge(self, pair: &Pair) -> Outcome {
        match pair.interval {
            Some((low, _)) if low > self.ratio() => Outcome::Fails,
            Some((_, high)) if high <= self.ratio() => Outcome::Passes,
            _ => Outcome::Undecided,
        }
    }

    /// Whether the ratio is above the limit, with no interval to say if that is chance.
    pub fn cannot_check(self, pair: &Pair) -> bool {
        pair.interval.is_none() && pair.ratio > self.ratio()
    }

    fn ratio(self) -> f64 {
        1.0 + self.percent / 100.0
    }
}
