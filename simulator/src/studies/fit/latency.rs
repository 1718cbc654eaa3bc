//! One day's latencies against each candidate distribution.

use pqmesh_measurement::Algorithm;

use crate::sampled::Payment;
use crate::statistics::distributions::{self, Fitted, Parametric};
use crate::statistics::goodness::{self, Goodness};
use crate::statistics::{self, NoEstimate, quantile};
use crate::studies::{NoFigure, highest};

/// The shares at which observed and fitted quantiles are compared.
const SHARES: [f64; 15] = [
    0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999,
];
const DENSITY_POINTS: usize = 60;

/// The fits to one day's latencies with one algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LatencyFit {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// The density per millisecond at each of a range of latencies. Empty if there is none.
    pub densities: Vec<CurvePoint>,
    /// The latency in milliseconds at each of a range of shares. Empty if nothing was tested.
    pub quantiles: Vec<CurvePoint>,
    /// Empty if the algorithm is saturated.
    pub(crate) sorted_ms: Vec<f64>,
    /// The tests against a lognormal, or why there are none.
    pub(crate) lognormality: Result<Goodness, NoFigure>,
    /// Each candidate distribution by name. Empty if the algorithm is saturated.
    pub(crate) candidates: Vec<(&'static str, Result<Fitted, NoEstimate>)>,
}

/// A point of an observed curve, beside that of each fitted distribution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CurvePoint {
    /// Where the curves are read: a latency for a density, a share for a quantile.
    pub at: f64,
    /// The value among the samples.
    pub observed: f64,
    /// Each candidate distribution's name, with its value if it has one.
    pub fitted: Vec<(&'static str, Option<f64>)>,
}

impl LatencyFit {
    pub(super) fn saturated(algorithm: &Algorithm) -> Self {
        Self {
            algorithm: algorithm.clone(),
            densities: Vec::new(),
            quantiles: Vec::new(),
            sorted_ms: Vec::new(),
            lognormality: Err(NoFigure::Saturated),
            candidates: Vec::new(),
        }
    }

    pub(super) fn new(algorithm: &Algorithm, payments: &[Payment]) -> Self {
        let latencies_ms: Vec<f64> = payments.iter().map(|payment| payment.latency_ms).collect();
        let sorted_ms = statistics::sorted(&latencies_ms);
        let lognormality = goodness::lognormality(sorted_ms.iter().map(|&ms| (ms, 1)));
        let candidates = distributions::fit_each(&sorted_ms);

        let mut densities = Vec::new();
        if let Ok(points) = statistics::density(&sorted_ms, DENSITY_POINTS) {
            densities.extend(points.into_iter().map(|(ms, observed)| CurvePoint {
                at: ms,
                observed,
                fitted: evaluate(&candidates, |fitted| Some(fitted.log_density(ms).exp())),
            }));
        }

        let mut quantiles = Vec::new();
        if lognormality.is_ok() {
            quantiles.extend(SHARES.map(|share| CurvePoint {
                at: share,
                observed: quantile(&sorted_ms, share),
                fitted: evaluate(&candidates, |fitted| fitted.quantile(share)),
            }));
        }

        Self {
            algorithm: algorithm.clone(),
            densities,
            quantiles,
            sorted_ms,
            lognormality: lognormality.map_err(NoFigure::from),
            candidates: candidates.into(),
        }
    }

    pub(crate) fn lowest_aic(&self) -> Option<f64> {
        self.fitted()
            .map(|(_, fitted)| fitted.aic)
            .min_by(f64::total_cmp)
    }

    pub(crate) fn best_by_aic(&self) -> Option<&'static str> {
        self.best(|fitted| Some(fitted.aic))
    }

    pub(crate) fn best_by_bic(&self) -> Option<&'static str> {
        self.best(|fitted| Some(fitted.bic))
    }

    /// The best by AIC that is not a mixture.
    pub(crate) fn best_single(&self) -> Option<&'static str> {
        self.best(|fitted| match fitted.distribution {
            Parametric::Mixture { .. } => None,
            _ => Some(fitted.aic),
        })
    }

    /// The name of the candidate with the lowest criterion, among those that have one.
    fn best(&self, criterion: fn(&Fitted) -> Option<f64>) -> Option<&'static str> {
        let ((name, _), _) = highest(self.fitted(), |(_, fitted)| Some(-criterion(fitted)?))?;
        Some(name)
    }

    fn fitted(&self) -> impl Iterator<Item = (&'static str, Fitted)> {
        self.candidates
            .iter()
            .filter_map(|(name, fitted)| Some((*name, fitted.ok()?)))
    }
}

/// Each candidate's name, with a figure of it if it could be fitted.
fn evaluate(
    candidates: &[(&'static str, Result<Fitted, NoEstimate>)],
    figure: impl Fn(Parametric) -> Option<f64>,
) -> Vec<(&'static str, Option<f64>)> {
    candidates
        .iter()
        .map(|(name, fitted)| {
            (
                *name,
                fitted.ok().and_then(|fitted| figure(fitted.distribution)),
            )
        })
        .collect()
}
