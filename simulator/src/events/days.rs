//! Runs one configuration's days, several at once.
//!
//! Each day is first run as if its pools began empty. If the day before turns out to leave work
//! behind, the day is run again from that state.

use pqmesh_measurement::Error;
use rayon::prelude::*;

use super::engine::{Engine, Stop, Trial};
use super::service_times::ServiceTimes;
use super::tally::Tally;
use super::traffic::Traffic;
use crate::Progress;

/// Returns the tally of all days and, if a backlog ended the run early, the time at which it did.
pub(super) fn run(
    traffic: &Traffic,
    service_times: &ServiceTimes,
    days_at_once: usize,
    progress: &Progress,
) -> Result<(Tally, Option<f64>), Error> {
    let units = traffic.layout.units();
    let whole_day = Trial::default();
    let mut total = Tally::new(traffic, service_times);
    // The engine of the previous day, if that day left work behind.
    let mut unfinished: Option<Engine> = None;

    for first_day in (0..traffic.days()).step_by(days_at_once) {
        let days = first_day..traffic.days().min(first_day + days_at_once);
        let mut engines = Vec::from_iter(unfinished.take());
        for day in days.clone().skip(engines.len()) {
            engines.push(Engine::new(traffic, service_times, &units, day));
        }

        let stops = engines
            .par_iter_mut()
            .zip(days.clone())
            .map(|(engine, day)| engine.run_day(day, &whole_day, &|done| progress.advance(done)))
            .collect::<Result<Vec<_>, Error>>()?;

        for ((mut engine, mut stop), day) in engines.into_iter().zip(stops).zip(days) {
            if let Some(previous) = unfinished.take() {
                // The first attempt has already reported this day's payments.
                engine = previous;
                stop = engine.run_day(day, &whole_day, &|_| progress.advance(0))?;
            }

            match stop {
                Stop::Busy => unfinished = Some(engine),
                Stop::Empty | Stop::TooLate => total.merge(&engine.into_tally()),
                Stop::Backlog { at_ms } => {
                    total.merge(&engine.into_tally());
                    return Ok((total, Some(at_ms)));
                }
            }
        }
    }

    Ok((total, None))
}
