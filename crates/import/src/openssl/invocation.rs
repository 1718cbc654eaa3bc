//! One invocation of `openssl speed`, and the measurements that its rates give.

use std::collections::HashMap;

use pqmesh_measurement::{
    Algorithm, Distribution, Error, Family, Figures, Host, Key, Measurement, Operation, build,
};

use super::machine_readable::PendingNames;
use super::{Columns, Row, Time};
use crate::builder::ImportBuilder;
use crate::imported::Trace;
use crate::number;
use crate::pattern::pattern;

/// The most by which a table's one decimal changes a rate.
const RATE_ROUNDING: f64 = 0.05;
/// From this rate up, that is under a two-thousandth of it.
const PRECISE_RATE: f64 = 100.0;

#[derive(Default)]
pub(super) struct SpeedInvocation {
    pub(super) version: String,
    /// The compiler flags that bear on speed.
    pub(super) flags: String,
    /// How many children `-multi` forked; 0 if the log shows none.
    pub(super) processes: u32,
    pub(super) pending_names: PendingNames,
    /// The columns of the table in which each result came.
    results: HashMap<(Algorithm, Operation), Columns>,
}

impl SpeedInvocation {
    pub(super) fn has_results(&self) -> bool {
        !self.results.is_empty()
    }

    /// Adds a measurement for each rate of a row.
    pub(super) fn add(
        &mut self,
        line: usize,
        row: &Row,
        import: &mut ImportBuilder,
    ) -> Result<(), Error> {
        let algorithm = algorithm_of(row);
        let processes = self
            .process_count(import.options.processes)
            .map_err(|cause| import.error(line, cause))?;
        if processes > 1 {
            import.warn(format!(
                "its rates are sums over {processes} processes, so each time is {processes} / rate"
            ));
        }

        for (column, (&operation, &rate)) in row.columns.iter().zip(&row.rates).enumerate() {
            let Some(operation) = operation else {
                import.warn("the rates of encryption and decryption are left out");
                continue;
            };
            let time = row.times.get(column).copied().flatten();
            let seconds = time.and_then(|time| seconds_if_more_precise(time, rate));
            import.printed.add(1e9 * f64::from(processes) / rate);
            if rate == 0.0 && seconds.is_none() {
                import.warn(format!(
                    "line {line}: {algorithm} {operation} has a rate of 0, and is left out"
                ));
                continue;
            }

            let result = self.results.entry((algorithm.clone(), operation));
            let first_table = result.or_insert_with(|| row.columns.clone());
            if *first_table != row.columns {
                import.warn(format!(
                    "{algorithm} is in two tables of one run; where they overlap, the first counts"
                ));
                continue;
            }

            let mut key = Key::new("openssl", algorithm.clone(), operation);
            key.build = format!("{} {}", self.version, self.flags).trim().to_owned();
            key.concurrency = processes;
            let trace = match seconds {
                Some(_) => Trace::new(line, operation.name(), "s"),
                None => Trace::new(line, &format!("{operation}/s"), "ops/s"),
            };
            let measurement = measurement(key, rate, seconds);
            import.add_crypto(trace, None, &Host::default(), measurement)?;
        }
        Ok(())
    }

    /// How many processes the rates are summed over, by the log or by `--processes`.
    fn process_count(&self, given: Option<u32>) -> Result<u32, String> {
        match (self.processes, given) {
            (0, given) => Ok(given.unwrap_or(1)),
            (logged, Some(given)) if given != logged => Err(format!(
                "the log shows {logged} processes, and --processes says {given}"
            )),
            (logged, _) => Ok(logged),
        }
    }
}

/// OpenSSL also times RSA as a KEM, under the name that its signature has.
fn algorithm_of(row: &Row) -> Algorithm {
    let algorithm = signature_on_curve(row)
        .unwrap_or_else(|| Algorithm::named(&row.name.replace(" bit ", " bits ")));
    let in_kem_table = row.columns.contains(&Some(Operation::Encaps));

    if in_kem_table && algorithm.family() == Some(Family::Signature) {
        Algorithm::named(&format!("{} KEM", row.name))
    } else {
        algorithm
    }
}

/// OpenSSL 4.0 names only the curve, as in `256 bits EC (prime256v1)`, of ECDSA and of EdDSA.
fn signature_on_curve(row: &Row) -> Option<Algorithm> {
    let found = pattern!(r"^\d+ bits? (?:ec|ecdsa|eddsa) \((\S+)\)$").captures(&row.name)?;
    let algorithm = Algorithm::named(&found[1]);

    let signs = row.columns.contains(&Some(Operation::Sign));
    (signs && algorithm.family() == Some(Family::Signature)).then_some(algorithm)
}

/// The printed time, if it says something that the printed rate does not.
fn seconds_if_more_precise(time: Time, rate: f64) -> Option<f64> {
    let has_more_digits = time.rounding * rate < RATE_ROUNDING * time.seconds;
    let differs = (rate.recip() - time.seconds).abs() > time.rounding;
    (rate < PRECISE_RATE && has_more_digits && differs).then_some(time.seconds)
}

/// From the time in `seconds` if there is one, and else from the rate.
fn measurement(key: Key, rate: f64, seconds: Option<f64>) -> Measurement {
    let process_ns = 1e9 * f64::from(key.concurrency);
    let mean_ns = seconds.map_or(process_ns / rate, |time| number::scaled(time, process_ns));

    let figures = build!(Figures {
        mean_ns,
        ..Figures::default()
    });
    build!(Measurement {
        per_second: Some(seconds.map_or(rate, f64::recip)),
        ..Measurement::new(key, Distribution::Figures(figures))
    })
}
