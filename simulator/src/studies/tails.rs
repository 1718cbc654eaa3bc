//! How slow the slowest payments are, by three extreme-value methods.

mod estimate;
mod slowest;

use pqmesh_measurement::{Algorithm, Error};

use super::context::{Change, StudyContext, StudyError};
use super::{Case, NoFigure, Study};
use crate::statistics::extremes::Extremes;
use crate::statistics::sorted;
pub use estimate::{Estimate, ReturnLevel, TailFit};
use slowest::Slowest;

/// The maximum of fewer payments than this is no extreme.
const SMALLEST_BLOCK: usize = 10;

/// The result of the study `tails`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tails {
    /// For each algorithm, a generalised extreme-value (GEV) fit to the maxima of a day's blocks.
    pub block_maxima: Vec<AlgorithmTail>,
    /// For each algorithm, a GEV fit to each day's slowest payment.
    pub(crate) daily_maxima: Vec<AlgorithmTail>,
    /// For each algorithm, a generalised Pareto fit to the slowest payments of all days.
    pub(crate) peaks: Vec<AlgorithmTail>,
    pub(crate) route: String,
    pub(crate) deadline_ms: f64,
    pub(crate) blocks: u32,
    /// The payments that are drawn each day.
    pub(crate) per_day: usize,
}

/// One algorithm's tail by one method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AlgorithmTail {
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// The fit, or why there is none.
    pub fit: Result<TailFit, String>,
    pub(crate) saturated: bool,
}

impl AlgorithmTail {
    fn new(case: &Case, fit: Result<TailFit, NoFigure>) -> Self {
        Self {
            algorithm: case.algorithm.clone(),
            fit: fit.map_err(|reason| reason.to_string()),
            saturated: case.is_saturated(),
        }
    }

    /// The fit, if there is one.
    pub fn fitted(&self) -> Option<&TailFit> {
        self.fit.as_ref().ok()
    }
}

impl Study for Tails {
    const NAME: &str = "tails";
    const TITLE: &str = "Extreme tails";
    const ABOUT: &str =
        "GEV on block and daily maxima, and peaks over threshold, with bootstrap intervals";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let per_day = context.sampled_per_day()?;
        let cases = context.cases(Change::Nothing)?;
        let slowest = slowest::find(context, &cases, per_day)?;

        let mut block_maxima = Vec::new();
        let mut daily_maxima = Vec::new();
        let mut peaks = Vec::new();
        for (case, slowest) in cases.iter().zip(&slowest) {
            if case.is_saturated() {
                for method in [&mut block_maxima, &mut daily_maxima, &mut peaks] {
                    method.push(AlgorithmTail::new(case, Err(NoFigure::Saturated)));
                }
                continue;
            }

            context.check_interrupted()?;
            let of_blocks = fit_blocks(context, case, per_day)?;
            let of_days = TailFit::new(
                context,
                Extremes::Maxima,
                &slowest.daily_maxima,
                per_day as f64,
            );
            let of_peaks = fit_peaks(context, slowest, per_day);
            block_maxima.push(AlgorithmTail::new(case, of_blocks));
            daily_maxima.push(AlgorithmTail::new(case, of_days));
            peaks.push(AlgorithmTail::new(case, of_peaks));
        }

        Ok(Self {
            block_maxima,
            daily_maxima,
            peaks,
            route: context.route.name.clone(),
            deadline_ms: context.route.deadline_ms,
            blocks: context.parameters.blocks,
            per_day,
        })
    }
}

/// The fit to the maxima of one day's blocks, or why there is none.
fn fit_blocks(
    context: &StudyContext,
    case: &Case,
    per_day: usize,
) -> Result<Result<TailFit, NoFigure>, Error> {
    let blocks = context.parameters.blocks as usize;
    let block_size = per_day / blocks;
    if block_size < SMALLEST_BLOCK {
        let needed = blocks * SMALLEST_BLOCK;
        return Ok(Err(NoFigure::TooFewADay { per_day, needed }));
    }

    // A saturated day gives no maxima, which the fit then refuses as too few.
    let mut maxima = Vec::new();
    if let Some(day) = context.one_day(case, context.usual_scenario())? {
        for block in day.chunks_exact(block_size).take(blocks) {
            let latencies_ms = block.iter().map(|payment| payment.latency_ms);
            maxima.push(latencies_ms.fold(0.0, f64::max));
        }
    }
    Ok(TailFit::new(
        context,
        Extremes::Maxima,
        &maxima,
        block_size as f64,
    ))
}

fn fit_peaks(
    context: &StudyContext,
    slowest: &Slowest,
    per_day: usize,
) -> Result<TailFit, NoFigure> {
    let mut peaks = sorted(&slowest.peaks);
    peaks.retain(|&ms| ms > slowest.threshold);

    let payments = f64::from(context.inputs.settings.days) * per_day as f64;
    let payments_per_peak = payments / peaks.len() as f64;
    TailFit::new(
        context,
        Extremes::Over(slowest.threshold),
        &peaks,
        payments_per_peak,
    )
}
