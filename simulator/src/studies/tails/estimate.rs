//! A fitted tail, and the figures that follow from it with their bootstrap intervals.

use crate::statistics::extremes::{Bootstrap, Extremes, Tail};
use crate::statistics::{quantile, sorted};
use crate::studies::NoFigure;
use crate::studies::context::StudyContext;

/// The chances of being exceeded at which return levels are given.
const CHANCES: [f64; 12] = [
    0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001,
];

/// An extreme-value distribution, fitted to samples that are each a maximum or a peak.
#[derive(Clone, Debug)]
pub struct TailFit {
    pub(crate) tail: Tail,
    /// `None` if too many refits failed.
    pub(crate) bootstrap: Option<Bootstrap>,
    pub(crate) sorted_samples: Vec<f64>,
    kind: Extremes,
    payments_per_sample: f64,
}

/// A figure that follows from a fit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// `None` if the fit says nothing of it.
    pub value: Option<f64>,
    /// The ends of its 95% interval; `None` if the bootstrap failed.
    pub interval: Option<[f64; 2]>,
}

/// The latency that is exceeded once in a period.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReturnLevel {
    /// The period, in payments.
    pub period_payments: f64,
    /// The latency by the fit.
    pub level_ms: Estimate,
    pub(crate) period_samples: f64,
    /// The latency among the samples; `None` if they are fewer than the period.
    pub(crate) observed_ms: Option<f64>,
}

impl TailFit {
    /// The fit, or why there is none.
    pub(super) fn new(
        context: &StudyContext,
        kind: Extremes,
        samples: &[f64],
        payments_per_sample: f64,
    ) -> Result<Self, NoFigure> {
        let tail = Tail::fit(kind, samples)?;
        let resamples = context.parameters.resamples as usize;
        let bootstrap = tail.bootstrap(samples, resamples, context.inputs.settings.seed);

        Ok(Self {
            tail,
            bootstrap: bootstrap.ok(),
            sorted_samples: sorted(samples),
            kind,
            payments_per_sample,
        })
    }

    /// The latency in milliseconds that one sample exceeds with that chance.
    pub fn exceeded_with(&self, chance: f64) -> Estimate {
        self.estimate(|tail| tail.exceeded_with(chance))
    }

    /// The return levels, for periods from 2 to 10,000 samples.
    pub fn return_levels(&self) -> impl Iterator<Item = ReturnLevel> {
        CHANCES.into_iter().map(|chance| {
            let samples = &self.sorted_samples;
            let within_reach = chance * samples.len() as f64 >= 1.0;
            ReturnLevel {
                period_payments: self.payments_per_sample / chance,
                level_ms: self.exceeded_with(chance),
                period_samples: 1.0 / chance,
                observed_ms: within_reach.then(|| quantile(samples, 1.0 - chance)),
            }
        })
    }

    pub(crate) fn shape(&self) -> Estimate {
        self.estimate(|tail| tail.shape)
    }

    /// The latency that one payment in a million exceeds, on which the methods can be compared.
    pub(crate) fn one_in_a_million(&self) -> Estimate {
        let expected = self.payments_per_sample * 1e-6;
        let chance = match self.kind {
            Extremes::Maxima => -(-expected).exp_m1(),
            Extremes::Over(_) => expected,
        };

        if chance < 1.0 {
            self.exceeded_with(chance)
        } else {
            // It lies below the threshold, where the fit says nothing.
            Estimate {
                value: None,
                interval: None,
            }
        }
    }

    /// Which of the three kinds of tail the shape's interval points to.
    pub(crate) fn tail_class(&self) -> Option<&'static str> {
        Some(match self.shape().interval? {
            [low, _] if low > 0.0 => "heavy",
            [_, high] if high < 0.0 => "bounded",
            _ => "exponential",
        })
    }

    fn estimate(&self, figure: impl Fn(&Tail) -> f64) -> Estimate {
        Estimate {
            value: Some(figure(&self.tail)).filter(|value| value.is_finite()),
            interval: self
                .bootstrap
                .as_ref()
                .map(|bootstrap| bootstrap.interval(&figure)),
        }
    }
}
