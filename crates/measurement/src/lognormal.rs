//! The lognormal distribution, which stands in for a latency of which only a few figures are known.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::error::{Error, require};

/// The 99th percentile of the standard normal distribution.
const Z_99: f64 = 2.326_347_874_040_841;

/// The distribution of `exp(mu + sigma Z)` for a standard normal `Z`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lognormal {
    /// The mean of the logarithm.
    pub mu: f64,
    /// The standard deviation of the logarithm.
    pub sigma: f64,
}

impl Lognormal {
    /// The lognormal with that mean and coefficient of variation.
    pub fn from_cv(mean: f64, cv: f64) -> Self {
        Self::from_sigma(mean, (cv * cv).ln_1p().sqrt())
    }

    /// The narrower of the two lognormals with that mean and 99th percentile.
    ///
    /// No lognormal's p99 is more than `exp(z² / 2)`, about 14.9, times its mean.
    pub fn from_p99(mean: f64, p99: f64) -> Result<Self, Error> {
        let ratio = p99 / mean;
        require!(
            ratio > 1.0 && ratio < 14.9,
            "the p99 is {ratio:.3} times the mean, and a lognormal needs more than 1 and less \
             than 14.9; give the SD"
        );

        // The smaller root of ln(ratio) = z sigma - sigma² / 2.
        let sigma = Z_99 - (Z_99 * Z_99 - 2.0 * ratio.ln()).sqrt();
        Ok(Self::from_sigma(mean, sigma))
    }

    fn from_sigma(mean: f64, sigma: f64) -> Self {
        Self {
            mu: mean.ln() - sigma * sigma / 2.0,
            sigma,
        }
    }

    /// The coefficient of variation: the standard deviation over the mean.
    pub fn cv(&self) -> f64 {
        (self.sigma * self.sigma).exp_m1().sqrt()
    }

    /// The value below which the share `q` lies, for `q` strictly between 0 and 1.
    pub fn quantile(&self, q: f64) -> f64 {
        (self.mu + self.sigma * Normal::standard().inverse_cdf(q)).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lognormal_from_mean_and_p99_has_both() {
        let shape = Lognormal::from_p99(96.0, 294.0).unwrap();
        assert!((shape.quantile(0.99) - 294.0).abs() < 1e-6);
        assert!(((shape.mu + shape.sigma.powi(2) / 2.0).exp() - 96.0).abs() < 1e-9);
    }

    #[test]
    fn a_p99_that_no_lognormal_has_is_refused() {
        for p99 in [99.0, 100.0, 1500.0, f64::NAN] {
            assert!(Lognormal::from_p99(100.0, p99).is_err(), "{p99}");
        }
    }
}
