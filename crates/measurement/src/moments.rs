//! Count, mean and spread, kept exactly and merged without the samples.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// Running moments by Welford's method; [`Moments::merge`] is Chan's rule.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    /// How many values there are.
    pub count: u64,
    /// Their arithmetic mean.
    pub mean: f64,
    /// The sum of squared deviations from the mean.
    pub squares: f64,
}

impl Moments {
    /// The moments of a sample with that count, mean and sample standard deviation.
    pub fn from_summary(count: u64, mean: f64, sd: f64) -> Self {
        Self {
            count,
            mean,
            squares: sd * sd * count.saturating_sub(1) as f64,
        }
    }

    /// Adds one value.
    pub fn add(&mut self, value: f64) {
        self.merge(&Self {
            count: 1,
            mean: value,
            squares: 0.0,
        });
    }

    /// Adds every value that `other` summarises.
    pub fn merge(&mut self, other: &Self) {
        if other.count == 0 {
            return;
        }

        let count = self.count.saturating_add(other.count);
        let step = other.mean - self.mean;
        let weight = other.count as f64 / count as f64;

        self.squares += other.squares + step * step * self.count as f64 * weight;
        self.mean += step * weight;
        self.count = count;
    }

    /// The sample standard deviation; it takes two values.
    pub fn sd(&self) -> Option<f64> {
        (self.count > 1).then(|| (self.squares / (self.count - 1) as f64).sqrt())
    }

    /// Half the width of the mean's 95% t-interval.
    pub fn margin_95(&self) -> Option<f64> {
        let sd = self.sd()?;
        let freedom = (self.count - 1) as f64;
        let t = StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(0.975);
        Some(t * sd / (self.count as f64).sqrt())
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_runs_get_students_t_with_two_degrees_of_freedom() {
        let margin = Moments::from_iter([9.0, 10.0, 11.0]).margin_95().unwrap();
        assert!(
            (margin - 4.302_652_73 / 3f64.sqrt()).abs() < 1e-6,
            "{margin}"
        );
        assert_eq!(Moments::from_iter([9.0]).margin_95(), None);
    }
}
