//! How long something takes: a whole histogram where it was measured, a few figures where only
//! those are known.

use serde::{Deserialize, Serialize};

use crate::error::{Error, require};
use crate::histogram::Histogram;
use crate::lognormal::Lognormal;
use crate::moments::Moments;

/// A latency distribution, in nanoseconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    /// Every sample, to three significant digits.
    Histogram(Histogram),
    /// Summary statistics only.
    Figures(Figures),
}

/// What a log, a paper or a vendor says of a latency. It is simulated as a [`Lognormal`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// The arithmetic mean.
    pub mean_ns: f64,
    /// How many samples the figures summarise.
    pub count: Option<u64>,
    /// The sample standard deviation.
    pub sd_ns: Option<f64>,
    /// The shortest sample.
    pub min_ns: Option<f64>,
    /// The median.
    pub p50_ns: Option<f64>,
    /// The 99th percentile.
    pub p99_ns: Option<f64>,
    /// The longest sample.
    pub max_ns: Option<f64>,
    /// The coefficient of variation to simulate with where the source gives neither SD nor p99.
    pub assumed_cv: Option<f64>,
}

impl Figures {
    /// The lognormal that stands for these figures: from the SD, else the p99, else the assumed CV.
    pub fn lognormal(&self) -> Result<Lognormal, Error> {
        match (self.sd_ns, self.p99_ns, self.assumed_cv) {
            (Some(sd), ..) => Ok(Lognormal::from_cv(self.mean_ns, sd / self.mean_ns)),
            (None, Some(p99), _) => Lognormal::from_p99(self.mean_ns, p99),
            (None, None, Some(cv)) => Ok(Lognormal::from_cv(self.mean_ns, cv)),
            (None, None, None) => Err(Error::Invalid(
                "a mean has no SD, p99 or assumed spread beside it".into(),
            )),
        }
    }

    /// Refuses figures that no latency can have.
    pub fn check(&self) -> Result<(), Error> {
        require!(
            self.mean_ns >= 1.0 && is_possible_time(self.mean_ns),
            "a mean of {:?} µs is not a time from 1 ns to 4.8 hours",
            self.mean_ns / 1e3
        );

        let others = [
            self.sd_ns,
            self.min_ns,
            self.p50_ns,
            self.p99_ns,
            self.max_ns,
            self.assumed_cv,
        ];
        require!(
            others.into_iter().flatten().all(is_possible_time),
            "a figure is negative, too large or not a number"
        );

        let above_min = self
            .min_ns
            .is_none_or(|min| min <= self.mean_ns * (1.0 + 1e-9));
        let below_max = self
            .max_ns
            .is_none_or(|max| max >= self.mean_ns * (1.0 - 1e-9));
        require!(
            above_min && below_max,
            "the mean is not between the minimum and the maximum"
        );

        let possible_counts = 1..=Histogram::MAX_COUNT;
        require!(
            self.count.is_none_or(|n| possible_counts.contains(&n)),
            "the count of samples is not from 1 to 2^40"
        );

        self.lognormal().map(drop)
    }

    /// The figures of both samples together, weighted by their counts. Percentiles do not survive
    /// that.
    pub fn pooled(&self, other: &Self) -> Self {
        let mut both = self.moments();
        both.merge(&other.moments());

        // The pooled spread is an SD only if both sides gave one. Otherwise it stays an assumption.
        let sd_ns = self.sd_ns.and(other.sd_ns).and(both.sd());
        let assumed_cv = match sd_ns {
            Some(_) => None,
            None => both.sd().map(|sd| sd / both.mean),
        };

        Self {
            mean_ns: both.mean,
            count: self.count.and(other.count).map(|_| both.count),
            sd_ns,
            min_ns: self.min_ns.zip(other.min_ns).map(|(a, b)| a.min(b)),
            max_ns: self.max_ns.zip(other.max_ns).map(|(a, b)| a.max(b)),
            assumed_cv,
            ..Self::default()
        }
    }

    /// Figures without a count weigh as two samples, the fewest that have a spread.
    fn moments(&self) -> Moments {
        let sd = self.mean_ns * self.lognormal().map_or(0.0, |shape| shape.cv());
        Moments::from_summary(self.count.unwrap_or(2), self.mean_ns, sd)
    }
}

fn is_possible_time(ns: f64) -> bool {
    (0.0..=Histogram::MAX_NS as f64).contains(&ns)
}

impl Distribution {
    /// A lognormal with that mean and coefficient of variation.
    pub fn lognormal(mean_ns: f64, cv: f64) -> Self {
        Self::Figures(Figures {
            mean_ns,
            sd_ns: Some(mean_ns * cv),
            ..Figures::default()
        })
    }

    /// What is known of it, for tables: nothing here comes from an assumed shape.
    pub fn figures(&self) -> Figures {
        match self {
            Self::Figures(figures) => *figures,
            Self::Histogram(histogram) => Figures {
                mean_ns: histogram.moments().mean,
                count: Some(histogram.moments().count),
                sd_ns: histogram.moments().sd(),
                min_ns: Some(histogram.min_ns() as f64),
                p50_ns: Some(histogram.quantile_ns(0.5)),
                p99_ns: Some(histogram.quantile_ns(0.99)),
                max_ns: Some(histogram.max_ns() as f64),
                assumed_cv: None,
            },
        }
    }

    /// The histogram, if the samples were kept.
    pub fn histogram(&self) -> Option<&Histogram> {
        match self {
            Self::Histogram(histogram) => Some(histogram),
            Self::Figures(_) => None,
        }
    }

    /// The CV that stands in for a spread which the source did not give.
    pub fn assumed_cv(&self) -> Option<f64> {
        match self {
            Self::Figures(Figures {
                sd_ns: None,
                p99_ns: None,
                assumed_cv,
                ..
            }) => *assumed_cv,
            _ => None,
        }
    }

    /// The number of samples, if it is known.
    pub fn count(&self) -> Option<u64> {
        match self {
            Self::Histogram(histogram) => Some(histogram.moments().count),
            Self::Figures(figures) => figures.count,
        }
    }

    /// The arithmetic mean.
    pub fn mean_ns(&self) -> f64 {
        match self {
            Self::Histogram(histogram) => histogram.moments().mean,
            Self::Figures(figures) => figures.mean_ns,
        }
    }

    /// The coefficient of variation as it is simulated.
    pub fn cv(&self) -> f64 {
        match self {
            Self::Histogram(histogram) => histogram
                .moments()
                .sd()
                .map_or(0.0, |sd| sd / self.mean_ns().max(1.0)),
            Self::Figures(figures) => figures.lognormal().map_or(0.0, |shape| shape.cv()),
        }
    }

    /// A quantile as it is simulated, for `q` strictly between 0 and 1.
    pub fn quantile_ns(&self, q: f64) -> f64 {
        match self {
            Self::Histogram(histogram) => histogram.quantile_ns(q),
            Self::Figures(figures) => figures
                .lognormal()
                .map_or(figures.mean_ns, |shape| shape.quantile(q)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pooled_figures_are_those_of_the_joined_samples() {
        let pooled = figures(&[10, 20, 30]).pooled(&figures(&[50, 90]));
        let whole = figures(&[10, 20, 30, 50, 90]);

        assert_eq!(pooled.count, Some(5));
        assert_eq!(pooled.mean_ns, 40.0);
        assert_eq!(pooled.max_ns, Some(90.0));
        assert_eq!(pooled.p99_ns, None);
        assert!((pooled.sd_ns.unwrap() - whole.sd_ns.unwrap()).abs() < 1e-9);
    }

    fn figures(values: &[u64]) -> Figures {
        Distribution::Histogram(Histogram::of(values.to_vec()).unwrap()).figures()
    }
}
