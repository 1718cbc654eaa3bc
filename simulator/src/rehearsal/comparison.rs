//! Measured beside predicted, and whether the model holds.

use pqmesh_measurement::Error;
use pqmesh_measurement::rehearsal::Tally;
use pqmesh_profile::Rehearsed;

use super::figures::Figures;
use super::prediction::Inputs;

/// How far the prediction may be from what was measured, as a share of that.
const P50_TOLERANCE: f64 = 0.05;
const P99_TOLERANCE: f64 = 0.15;
/// With fewer, the 99th percentile rests on a handful of payments.
const MIN_PAYMENTS: u64 = 500;
/// With more than this share of failed payments, the 99th percentile is one of them.
const MAX_FAILED_SHARE: f64 = 0.01;
/// Threads may wait for a core for this share of a payment's time outside the queues.
///
/// The model knows of no such waiting. If it makes up a share of a payment's time, a correct
/// prediction can be too low by that share. Past the median's tolerance, it can therefore cause a
/// miss by itself, or hide a prediction that is too high. Queues are left out of that time because
/// they grow with the time for which a unit is held, and so do not dilute the error.
const MAX_CORE_WAIT_SHARE: f64 = P50_TOLERANCE;
/// One payment in a hundred may start this late, or a tenth of the median latency if that is more.
const MAX_START_LATENESS_MS: f64 = 2.0;

/// One rehearsal and its prediction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// What was played.
    pub rehearsed: Rehearsed,
    /// What became of its payments.
    pub tally: Tally,
    /// `None` if no payment fell due.
    pub measured: Option<Figures>,
    /// `None` then too, or if a node's calibration is missing.
    pub simulated: Option<Figures>,
}

/// What a rehearsal says of the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Judgement {
    /// The median is within 5%, and the 99th percentile within 15%.
    Holds,
    /// One of them is not.
    Misses,
    /// A node failed.
    EndedEarly,
    /// The threads waited for cores, which the model does not know of.
    TooFewCores,
    /// There were too few payments for a 99th percentile.
    TooFewPayments,
    /// So many payments failed that there is none.
    TooManyFailures,
    /// So many were still under way, and within their deadline, that it is unknown.
    Undecided,
}

/// Whether the target share of a rehearsal's payments met the deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Deadline {
    Met,
    Missed,
    /// That depends on the undecided payments.
    Undecided,
}

impl Judgement {
    /// Its name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Misses => "misses",
            Self::EndedEarly => "ended early",
            Self::TooFewCores => "too few cores",
            Self::TooFewPayments => "too few payments",
            Self::TooManyFailures => "too many failures",
            Self::Undecided => "undecided",
        }
    }
}

impl Comparison {
    /// Runs the event engine on the rehearsal's own arrivals.
    pub fn of(rehearsed: &Rehearsed) -> Result<Self, Error> {
        let inputs = Inputs {
            script: &rehearsed.script,
            calibrations: &rehearsed.calibrations,
        };
        let has_inputs = rehearsed.silent_nodes().is_empty();
        let tally = rehearsed.tally();

        Ok(Self {
            rehearsed: rehearsed.clone(),
            measured: Figures::measured(&tally, rehearsed.script.patience()),
            simulated: if has_inputs { inputs.predict()? } else { None },
            tally,
        })
    }

    /// Whether the model holds, or why the rehearsal cannot tell.
    pub fn judgement(&self) -> Judgement {
        if !self.rehearsed.is_complete() {
            return Judgement::EndedEarly;
        }

        // Payments that did not come back go first: no more payments or cores would explain them,
        // and the other figures rest only on those that did.
        if self.tally.failed() as f64 > MAX_FAILED_SHARE * self.tally.payments() as f64 {
            return Judgement::TooManyFailures;
        }
        let measured_p99_ms = self.measured.as_ref().and_then(Figures::p99_ms);
        if self.tally.undecided() > 0 && measured_p99_ms.is_none() {
            return Judgement::Undecided;
        }

        if self.tally.payments() < MIN_PAYMENTS {
            return Judgement::TooFewPayments;
        }
        if self.core_wait_share() > Some(MAX_CORE_WAIT_SHARE) {
            return Judgement::TooFewCores;
        }

        match (self.error(Figures::p50_ms), self.error(Figures::p99_ms)) {
            (Some(p50), Some(p99)) if p50.abs() <= P50_TOLERANCE && p99.abs() <= P99_TOLERANCE => {
                Judgement::Holds
            }
            (Some(_), Some(_)) => Judgement::Misses,
            _ => Judgement::TooManyFailures,
        }
    }

    /// By what share the prediction of a figure is above the measurement.
    pub fn error(&self, figure: fn(&Figures) -> Option<f64>) -> Option<f64> {
        Some(figure(self.simulated.as_ref()?)? / figure(self.measured.as_ref()?)? - 1.0)
    }

    /// Whether the target share of payments is known to have met the deadline.
    pub fn meets_the_deadline(&self) -> bool {
        self.deadline() == Deadline::Met
    }

    pub(crate) fn deadline(&self) -> Deadline {
        let payments = self.tally.payments();
        let target = self.rehearsed.script.target_share;
        let is_enough = |count: u64| payments == 0 || count as f64 / payments as f64 >= target;

        if is_enough(self.tally.on_time) {
            Deadline::Met
        } else if is_enough(self.tally.on_time + self.tally.undecided()) {
            Deadline::Undecided
        } else {
            Deadline::Missed
        }
    }

    /// The share of payments that met the deadline; `None` if any is undecided.
    pub(crate) fn measured_within_sla(&self) -> Option<f64> {
        let measured = self.measured.as_ref()?;
        (self.tally.undecided() == 0).then_some(measured.within_sla)
    }

    /// The time that threads waited for a core, as a share of the payments' time outside queues.
    pub fn core_wait_share(&self) -> Option<f64> {
        let stages = self.measured.as_ref()?.stages?;
        let each_ms = self.tally.core_wait_ms? / self.tally.payments() as f64;
        Some(each_ms / (stages.total_ms() - stages.queue_ms))
    }

    /// How late one payment in a hundred started, if that shows that the generator fell behind.
    pub fn generator_lag_ms(&self) -> Option<f64> {
        let lag_ms = self.tally.start_lateness.as_ref()?.quantile_ns(0.99) / 1e6;
        let median_ms = self.measured.as_ref()?.p50_ms().unwrap_or(0.0);
        (lag_ms > MAX_START_LATENESS_MS.max(median_ms / 10.0)).then_some(lag_ms)
    }

    /// Each stage's name, with its measured and its predicted mean.
    pub fn stages(&self) -> Vec<(&'static str, f64, Option<f64>)> {
        let Some(measured) = self.measured.as_ref().and_then(|it| it.stages) else {
            return Vec::new();
        };
        let simulated = self.simulated.as_ref().and_then(|it| it.stages);

        let stages = measured.named().into_iter().enumerate();
        stages
            .map(|(index, (name, ms))| (name, ms, simulated.map(|it| it.named()[index].1)))
            .collect()
    }
}
