//! The standard error of a mean, or of a ratio of means, from groups of samples.
//!
//! Samples within a group may be correlated in any way; only the groups are taken to be
//! independent. This is the cluster-robust variance, which for groups of one size is the method of
//! batch means.

use std::iter::Sum;
use std::ops::AddAssign;

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The count and the total time of a group of samples.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub(super) samples: f64,
    total_ns: f64,
}

impl Tally {
    pub(super) fn new(samples: u64, total_ns: f64) -> Self {
        Self {
            samples: samples as f64,
            total_ns,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.samples == 0.0
    }

    pub(super) fn mean_ns(&self) -> f64 {
        self.total_ns / self.samples
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.samples += other.samples;
        self.total_ns += other.total_ns;
    }
}

impl<'a> Sum<&'a Tally> for Tally {
    fn sum<I: Iterator<Item = &'a Tally>>(tallies: I) -> Self {
        let mut sum = Self::default();
        tallies.for_each(|&tally| sum += tally);
        sum
    }
}

/// The uncertainty of an estimate, relative to its size.
#[derive(Clone, Copy)]
pub(super) struct StandardError {
    pub(super) variance: f64,
    freedom: f64,
}

impl StandardError {
    /// Of the mean of all samples. `None` with fewer than two groups.
    pub(super) fn of_mean(groups: &[Tally]) -> Option<Self> {
        Self::from_influences(influences(groups), effective_count(groups))
    }

    /// Of the ratio of two means, whose groups correspond one to one.
    pub(super) fn of_ratio(a: &[Tally], b: &[Tally]) -> Option<Self> {
        let differences = influences(b).zip(influences(a)).map(|(b, a)| b - a);
        Self::from_influences(differences, effective_count(a).min(effective_count(b)))
    }

    fn from_influences(influences: impl Iterator<Item = f64>, groups: f64) -> Option<Self> {
        let squares: f64 = influences.map(|influence| influence.powi(2)).sum();
        (groups > 1.0 && squares.is_finite()).then(|| Self {
            variance: squares * groups / (groups - 1.0),
            freedom: (groups - 1.0).clamp(1.0, 1e5),
        })
    }

    /// What is left of it once that much variance is explained.
    pub(super) fn beyond(self, explained: f64) -> Self {
        Self {
            variance: (self.variance - explained).max(0.0),
            ..self
        }
    }

    /// Half the width of the 95% t-interval.
    pub(super) fn margin_95(self) -> f64 {
        let students_t = StudentsT::new(0.0, 1.0, self.freedom).expect("freedom is at least 1");
        students_t.inverse_cdf(0.975) * self.variance.sqrt()
    }
}

/// How far each group pulls the mean, as a share of the mean.
fn influences(groups: &[Tally]) -> impl Iterator<Item = f64> {
    let all: Tally = groups.iter().sum();
    groups
        .iter()
        .map(move |group| group.total_ns / all.total_ns - group.samples / all.samples)
}

/// How many groups of equal size these are worth, by Kish's formula.
fn effective_count(groups: &[Tally]) -> f64 {
    let samples: f64 = groups.iter().map(|group| group.samples).sum();
    let squares: f64 = groups.iter().map(|group| group.samples.powi(2)).sum();
    samples.powi(2) / squares
}
