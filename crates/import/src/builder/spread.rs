//! The spread that is assumed where a file gives only a mean.

use pqmesh_measurement::{Distribution, Figures, Measurement, Operation, Rtt};

/// Rejection sampling gives ML-DSA's signing time this spread on any machine.
const REJECTION_SAMPLING_CV: f64 = 0.6;

/// For everything else.
const STEADY_CV: f64 = 0.1;

/// Gives a measurement a spread if it lacks one, and returns the warning that says so.
pub(super) fn assume_for_crypto(measurement: &mut Measurement) -> Option<String> {
    let figures = without_spread(&mut measurement.latency)?;

    let name = measurement.key.algorithm.name();
    let samples_by_rejection = measurement.key.operation == Operation::Sign
        && (name.contains("ML-DSA") || name.contains("Dilithium"));
    if samples_by_rejection {
        Some(assume_cv(figures, REJECTION_SAMPLING_CV) + " for ML-DSA and Dilithium signing")
    } else {
        Some(assume_cv(figures, STEADY_CV))
    }
}

/// Gives round trips a spread if they lack one, and returns the warning that says so.
pub(super) fn assume_for_rtt(rtt: &mut Rtt) -> Option<String> {
    let figures = without_spread(rtt.latency.as_mut()?)?;
    let Some(min_ns) = figures.min_ns else {
        return Some(assume_cv(figures, STEADY_CV));
    };

    // Delay above the path's minimum is taken as exponential, whose SD equals its mean.
    figures.assumed_cv = Some((1.0 - min_ns / figures.mean_ns).max(0.0));
    Some("where it gives no spread, the SD is assumed to be the mean less the minimum".into())
}

fn assume_cv(figures: &mut Figures, cv: f64) -> String {
    figures.assumed_cv = Some(cv);
    format!("where it gives no spread, a lognormal with a CV of {cv} is assumed")
}

fn without_spread(latency: &mut Distribution) -> Option<&mut Figures> {
    let Distribution::Figures(figures) = latency else {
        return None;
    };
    let spread = figures.sd_ns.or(figures.p99_ns).or(figures.assumed_cv);
    spread.is_none().then_some(figures)
}
