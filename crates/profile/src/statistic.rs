//! One figure that stands for a measurement, with its interval.

use crate::dataset::Merged;

/// The normal deviate of a 95% interval.
const Z_95: f64 = 1.96;

/// Which figure of a distribution a table shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statistic {
    /// What a payment meets on average.
    #[default]
    Mean,
    /// The median.
    P50,
    /// The 99th percentile.
    P99,
    /// The mean while the machine's neighbours were quiet.
    Undisturbed,
}

/// A statistic of one measurement.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// Its value.
    pub ns: f64,
    /// The ends of its 95% interval, where enough is known.
    pub interval_ns: Option<(f64, f64)>,
}

impl Statistic {
    /// Every statistic.
    pub const ALL: [Self; 4] = [Self::Mean, Self::P50, Self::P99, Self::Undisturbed];

    /// Its name on the command line and in titles.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::P50 => "p50",
            Self::P99 => "p99",
            Self::Undisturbed => "undisturbed",
        }
    }

    /// `None` if the measurement does not give it.
    pub fn of(self, merged: &Merged) -> Option<Estimate> {
        let figures = merged.latency.figures();
        let (ns, sampling) = match self {
            Self::Mean => (figures.mean_ns, Some(1.0)),
            Self::Undisturbed => (merged.undisturbed_ns()?, Some(1.0)),
            Self::P50 => (figures.p50_ns?, sampling_factor(merged, 0.5)),
            Self::P99 => (figures.p99_ns?, sampling_factor(merged, 0.99)),
        };

        // Whatever moves the mean between runs moves the other statistics as far.
        let factor = merged.interval_factor().zip(sampling);
        let factor = factor.map(|(runs, sampling)| runs.ln().hypot(sampling.ln()).exp());
        Some(Estimate {
            ns,
            interval_ns: factor.map(|factor| (ns / factor, ns * factor)),
        })
    }
}

/// The factor between a quantile and the farther of the order statistics that enclose it 95 times
/// in 100. `None` without the samples, or with too few.
fn sampling_factor(merged: &Merged, share: f64) -> Option<f64> {
    let histogram = merged.latency.histogram()?;
    let margin = Z_95 * (share * (1.0 - share) / histogram.moments().count as f64).sqrt();
    if share + margin >= 1.0 {
        return None;
    }

    let [low, middle, high] =
        [share - margin, share, share + margin].map(|share| histogram.quantile_ns(share).max(1.0));
    Some((middle / low).max(high / middle))
}
