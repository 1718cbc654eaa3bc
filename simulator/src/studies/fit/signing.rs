//! Each measured signing time against the lognormal of its mean and CV, alone and on the route.

use pqmesh_measurement::{Algorithm, Distribution, Error, Lognormal};

use crate::statistics::goodness::{self, Goodness};
use crate::studies::context::{Change, StudyContext};
use crate::studies::{Case, NoFigure};

/// With fewer samples the p99 is only their maximum.
const FEWEST_FOR_P99: u64 = 100;

/// How near one algorithm's signing time is to a lognormal.
#[derive(Clone, Debug)]
pub(crate) struct SigningFit {
    pub(crate) algorithm: Algorithm,
    pub(crate) latency: Distribution,
    /// The tests against a lognormal, or why there are none.
    pub(crate) lognormality: Result<Goodness, NoFigure>,
    /// How far the route's p99 moves if the lognormal is simulated in place of the histogram.
    pub(crate) route_p99_shift_ms: Option<f64>,
}

impl SigningFit {
    pub(crate) fn is_measured(&self) -> bool {
        self.latency.histogram().is_some()
    }

    pub(crate) fn measured_p99_us(&self) -> Option<f64> {
        let histogram = self.latency.histogram()?;
        let enough = histogram.moments().count >= FEWEST_FOR_P99;
        enough.then(|| histogram.quantile_ns(0.99) / 1e3)
    }

    /// `None` if the signing time could not be tested.
    pub(crate) fn lognormal_p99_us(&self) -> Option<f64> {
        self.lognormality.is_ok().then(|| {
            let lognormal = Lognormal::from_cv(self.latency.mean_ns(), self.latency.cv());
            lognormal.quantile(0.99) / 1e3
        })
    }
}

/// A fit for each case whose signature is one timed operation, as a hybrid's may not be.
pub(super) fn fit_each(context: &StudyContext, cases: &[Case]) -> Result<Vec<SigningFit>, Error> {
    let mut fits = Vec::new();
    for case in cases {
        let [timing] = &context.configuration(case).sign[..] else {
            continue;
        };

        let lognormality = test_lognormality(&timing.latency);
        let route_p99_shift_ms = match lognormality {
            Ok(_) => route_p99_shift_ms(context, case)?,
            Err(_) => None,
        };
        fits.push(SigningFit {
            algorithm: case.algorithm.clone(),
            latency: timing.latency.clone(),
            lognormality,
            route_p99_shift_ms,
        });
    }
    Ok(fits)
}

fn test_lognormality(latency: &Distribution) -> Result<Goodness, NoFigure> {
    let Some(histogram) = latency.histogram() else {
        return Err(NoFigure::NoHistogram);
    };

    let buckets = histogram.buckets().map(|(ns, count)| (ns as f64, count));
    goodness::lognormality(buckets).map_err(NoFigure::from)
}

/// `None` if the route saturates either way.
fn route_p99_shift_ms(context: &StudyContext, measured: &Case) -> Result<Option<f64>, Error> {
    let cases = context.cases(Change::LognormalSigning)?;
    let assumed = &cases[measured.outcome.configuration];

    let p99s = assumed.stable_p99_ms().zip(measured.stable_p99_ms());
    Ok(p99s.map(|(assumed_ms, measured_ms)| assumed_ms - measured_ms))
}
