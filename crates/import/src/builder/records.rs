//! A reader's figures into checked records, with ids made from their content.

use std::sync::Arc;

use pqmesh_measurement::{
    Body, Error, Host, Labels, Measurement, Origin, Record, Rtt, Source, build, check_name,
};
use sha2::{Digest, Sha256};

use super::{ImportBuilder, Sender, check_count, plausibility, spread};
use crate::imported::Trace;

impl ImportBuilder<'_> {
    /// Takes the records of an export as they are.
    pub(crate) fn keep_exported(&mut self, records: Vec<Record>) {
        if self.options.names_anything() {
            self.warn(
                "an export keeps its own platforms, nodes and cities, so the options that name \
                 them are unused",
            );
        }
        self.records = records;
    }

    /// Adds a measurement, on the platform of the options unless the file names one.
    pub(crate) fn add_crypto(
        &mut self,
        trace: Trace,
        platform: Option<&str>,
        host: &Host,
        mut measurement: Measurement,
    ) -> Result<(), Error> {
        let line = trace.line;
        let Some(platform) = platform.or(self.options.platform.as_deref()) else {
            let cause = "it does not say which machine it is from; name that with --platform NAME";
            return Err(self.error(None, cause));
        };
        check_name("platform's name", platform).map_err(|error| self.error(line, error))?;

        if let Some(warning) = spread::assume_for_crypto(&mut measurement) {
            self.warn(warning);
        }

        if let Some(doubt) = plausibility::doubt_of_crypto(&measurement) {
            self.warn(format!("line {line}: {doubt}"));
        }

        let subject = format!("{platform} {:?}", measurement.key);
        if measurement.latency.count().is_none() && !self.uncounted.insert(subject.clone()) {
            self.warn(
                "it repeats timings without a count; they stay separate, and the profile takes \
                 the last",
            );
        }

        let origin = build!(Origin {
            node: platform.trim().to_owned(),
            platform: platform.trim().to_owned(),
            source: Source::Imported,
            host: host.clone(),
            ..Origin::default()
        });
        self.add(trace, subject, origin, 0, Body::Crypto(measurement))
    }

    /// Adds echoes, with the names and cities of the options. A `time_ms` of 0 is not known.
    pub(crate) fn add_rtt(
        &mut self,
        trace: Trace,
        sender: Sender,
        time_ms: i64,
        mut rtt: Rtt,
    ) -> Result<(), Error> {
        let options = self.options;
        let city_of_logged_target = options.city_of(&rtt.target);
        self.name_target(trace.line, &mut rtt)?;
        let node = sender
            .name
            .or(options.source.clone())
            .or(options.platform.clone())
            .unwrap_or("unnamed".into());

        let source_city = options
            .city_of(&node)
            .or(sender.city.as_ref())
            .or(options.source_city.as_ref());
        let target_city = options
            .city_of(&rtt.target)
            .or(city_of_logged_target)
            .or(rtt.target_labels.get("city"))
            .or(options.target_city.as_ref());
        if source_city.is_none() || target_city.is_none() {
            self.warn(
                "round trips are simulated only between cities; give --source-city and \
                 --target-city, or --city NAME=CITY",
            );
        }
        let leaves_city = source_city.zip(target_city).is_some_and(|(a, b)| a != b);
        if let Some(doubt) = plausibility::doubt_of_rtt(&rtt, leaves_city) {
            self.warn(format!("line {}: {doubt}", trace.line));
        }
        let labels = city_label(source_city);
        rtt.target_labels = city_label(target_city);

        if let Some(warning) = spread::assume_for_rtt(&mut rtt) {
            self.warn(warning);
        }

        let subject = format!("{node}\n{}", rtt.target);
        let platform = options
            .platform
            .clone()
            .unwrap_or_else(|| format!("{node} (network)"));
        let origin = build!(Origin {
            node,
            platform,
            source: Source::Imported,
            labels,
            ..Origin::default()
        });
        self.add(trace, subject, origin, time_ms, Body::Rtt(rtt))
    }

    /// Applies `--target`, which can rename only a file's one target.
    fn name_target(&mut self, line: usize, rtt: &mut Rtt) -> Result<(), Error> {
        let Some(name) = &self.options.target else {
            if rtt.target.is_empty() {
                let cause = "it does not say which host was pinged; name that with --target NAME";
                return Err(self.error(line, cause));
            }
            return Ok(());
        };

        let logged = std::mem::replace(&mut rtt.target, name.clone());
        let first = self.first_target.get_or_insert_with(|| logged.clone());
        if !logged.eq_ignore_ascii_case(first) {
            let cause = format!("--target names one host, but here are {first:?} and {logged:?}");
            return Err(self.error(line, cause));
        }
        Ok(())
    }

    /// Adds a record. Those with the same `subject` are numbered as runs of one thing.
    ///
    /// The id leaves out the position, so a log that has grown since it was imported adds only its
    /// new runs.
    fn add(
        &mut self,
        mut trace: Trace,
        subject: String,
        origin: Origin,
        time_ms: i64,
        body: Body,
    ) -> Result<(), Error> {
        let line = trace.line;
        check_count(self.records.len() + 1).map_err(|cause| self.error(line, cause))?;

        let content = serde_json::to_vec(&(&origin, time_ms, &body))
            .map_err(|error| self.error(line, error))?;
        let digest = hex::encode(&Sha256::digest(&content)[..16]);
        let id = format!("{digest}-{}", self.count_occurrence(digest.clone()));

        let origin = match self.records.last() {
            Some(last) if *last.origin == origin => last.origin.clone(),
            _ => Arc::new(origin),
        };
        let mut record = Record::new(id, origin, body);
        record.run = self.count_occurrence(subject);
        record.time_ms = time_ms;

        record.check().map_err(|error| self.error(line, error))?;
        self.records.push(record);

        trace.sheet.clone_from(&self.sheet);
        self.traces.push(trace);
        Ok(())
    }

    /// How often a digest or a subject has come up, this time included.
    fn count_occurrence(&mut self, of: String) -> u32 {
        let count = self.occurrences.entry(of).or_default();
        *count += 1;
        *count
    }
}

/// The id of a file: a digest of its records' ids, in whatever order they came.
pub(super) fn file_id(records: &[Record]) -> String {
    let mut ids: Vec<_> = records.iter().map(|record| record.id.as_str()).collect();
    ids.sort_unstable();
    hex::encode(&Sha256::digest(ids.join("\n"))[..8])
}

fn city_label(city: Option<&String>) -> Labels {
    Labels::from_iter(city.map(|city| ("city".to_owned(), city.clone())))
}
