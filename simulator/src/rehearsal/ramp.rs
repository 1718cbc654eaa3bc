//! The search for the rate at which a route misses its deadline.

use pqmesh_measurement::rehearsal::Script;
use pqmesh_measurement::{Error, build};

use super::comparison::{Comparison, Deadline};
use super::prediction::Inputs;
use crate::bisection::Bracket;

/// A search ends when the highest rate that passed and the lowest that missed are this near.
const MEASURED_RATIO: f64 = 1.04;
const SIMULATED_RATIO: f64 = 1.005;
const MIN_PER_SECOND: f64 = 0.1;

/// Doubles or halves a rate until the outcome changes, and then bisects.
#[derive(Clone, Copy, Debug, Default)]
struct Search {
    passed: Option<f64>,
    missed: Option<f64>,
}

impl Search {
    fn note(&mut self, rate: f64, passes: bool) {
        if passes {
            self.passed = Some(rate);
        } else {
            self.missed = Some(rate);
        }
    }

    /// The script at the next rate to try; `None` once that is needless, or past a limit.
    fn next(&self, script: &Script, ratio: f64) -> Option<Script> {
        let rate = match (self.passed, self.missed) {
            (Some(_), Some(_)) => self
                .bracket()
                .filter(|it| it.is_wider_than(ratio))?
                .middle(),
            (Some(passed), None) => passed * 2.0,
            (None, Some(missed)) => missed / 2.0,
            (None, None) => script.per_second().max(MIN_PER_SECOND),
        };

        let next = build!(Script {
            rates: vec![rate; script.rates.len()],
            is_recorded: false,
            is_ramp: true,
            ..script.clone()
        });
        (rate >= MIN_PER_SECOND && next.check().is_ok()).then_some(next)
    }

    fn bracket(&self) -> Option<Bracket> {
        Some(Bracket {
            low: self.passed?,
            high: self.missed?,
        })
    }

    fn breaking_rate(&self) -> Option<f64> {
        self.bracket().map(Bracket::middle)
    }
}

/// A ramp, beside the same search in the event engine.
#[derive(Clone, Debug)]
pub struct RampComparison {
    pub(crate) ramp: Ramp,
    pub(crate) simulated_per_second: Option<f64>,
}

impl RampComparison {
    /// Runs that search.
    pub fn of(ramp: &Ramp) -> Result<Self, Error> {
        Ok(Self {
            simulated_per_second: ramp.simulated_per_second()?,
            ramp: ramp.clone(),
        })
    }
}

/// Rehearsals of one script at ever other rates.
#[derive(Clone, Debug)]
pub struct Ramp {
    script: Script,
    search: Search,
    steps: Vec<Comparison>,
}

impl Ramp {
    /// Starts at the script's own rate.
    pub fn new(script: Script) -> Self {
        Self {
            script,
            search: Search::default(),
            steps: Vec::new(),
        }
    }

    /// What to play next; `None` when the search is over.
    pub fn next_script(&self) -> Option<Script> {
        if self.undecided_step().is_some() {
            return None;
        }
        self.search.next(&self.script, MEASURED_RATIO)
    }

    /// Takes the result of [`Self::next_script`]. One that ended early decides nothing. Neither
    /// does one that depends on its undecided payments, and that ends the search.
    pub fn add(&mut self, step: Comparison) {
        if decides(&step) {
            let rate = step.rehearsed.script.per_second();
            self.search.note(rate, step.meets_the_deadline());
        }
        self.steps.push(step);
    }

    /// The rehearsals so far, in order.
    pub fn steps(&self) -> &[Comparison] {
        &self.steps
    }

    /// The highest rate at which the deadline was met.
    pub fn passed_per_second(&self) -> Option<f64> {
        self.search.passed
    }

    /// The lowest rate at which it was missed.
    pub fn missed_per_second(&self) -> Option<f64> {
        self.search.missed
    }

    /// The geometric mean of those two; `None` if the search was cut short before they were near.
    pub fn measured_per_second(&self) -> Option<f64> {
        let last_decided = self.steps.last().is_some_and(decides);
        self.search.breaking_rate().filter(|_| last_decided)
    }

    /// The rehearsal that ended the search by being undecided.
    pub(crate) fn undecided_step(&self) -> Option<&Comparison> {
        let last = self.steps.last().filter(|it| it.rehearsed.is_complete());
        last.filter(|it| it.deadline() == Deadline::Undecided)
    }

    /// The latest rehearsal that met the deadline, or else the first.
    pub fn reference(&self) -> Option<&Comparison> {
        let mut complete = self.steps.iter().filter(|it| it.rehearsed.is_complete());
        let passing = complete.clone().rfind(|it| it.meets_the_deadline());
        passing.or(complete.next())
    }

    /// The same search in the event engine, with the calibrations of [`Self::reference`].
    pub fn simulated_per_second(&self) -> Result<Option<f64>, Error> {
        let Some(reference) = self.reference() else {
            return Ok(None);
        };

        let mut search = Search::default();
        while let Some(script) = search.next(&self.script, SIMULATED_RATIO) {
            let inputs = Inputs {
                script: &script,
                calibrations: &reference.rehearsed.calibrations,
            };
            let passes = inputs
                .predict()?
                .is_none_or(|it| it.within_sla >= script.target_share);
            search.note(script.per_second(), passes);
        }
        Ok(search.breaking_rate())
    }
}

/// Whether a rehearsal tells on which side of the limit its rate is.
fn decides(step: &Comparison) -> bool {
    step.rehearsed.is_complete() && step.deadline() != Deadline::Undecided
}
