//! Bisection of a positive quantity, such as a time or a rate, whose order of magnitude is unknown.

/// Two positive values between which a condition stops holding. Each step halves their ratio.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bracket {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Bracket {
    /// The geometric mean of the ends.
    pub(crate) fn middle(self) -> f64 {
        (self.low * self.high).sqrt()
    }

    /// Whether the high end is more than `ratio` times the low one.
    pub(crate) fn is_wider_than(self, ratio: f64) -> bool {
        self.high > ratio * self.low
    }

    /// Moves one end to `value`.
    pub(crate) fn split_at(&mut self, value: f64, is_low: bool) {
        if is_low {
            self.low = value;
        } else {
            self.high = value;
        }
    }

    /// One step. `is_low` says whether a value is on the side of the low end.
    pub(crate) fn halve(&mut self, is_low: impl Fn(f64) -> bool) {
        let middle = self.middle();
        self.split_at(middle, is_low(middle));
    }

    /// Halves it until its ends are within `ratio` of each other.
    pub(crate) fn narrowed_to(mut self, ratio: f64, is_low: impl Fn(f64) -> bool) -> Self {
        while self.is_wider_than(ratio) {
            self.halve(&is_low);
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_closes_in_on_the_point_where_the_condition_ends() {
        let wide = Bracket {
            low: 1e-9,
            high: 1e9,
        };

        let narrow = wide.narrowed_to(1.001, |value| value * value < 2.0);

        assert!((narrow.low..narrow.high).contains(&2f64.sqrt()));
        assert!(narrow.high <= 1.001 * narrow.low);
    }
}
