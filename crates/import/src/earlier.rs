//! Recognising a file that older readers stored in another way.
//!
//! A result's id is made from its content, so a file that is read differently now has other ids,
//! and the database keeps no copy of it. What the two readings share is the times that the file
//! prints: an older import is of this file if each of its results is made of them.

use std::collections::HashSet;

use pqmesh_measurement::{Body, Distribution, Histogram, Measurement, Record, Rtt, Source};

use crate::options::Options;

/// The most by which a time differs from the middle of its bucket in a histogram, as a share.
const BUCKET_WIDTH: f64 = 1e-3;

/// The times in a file, as they stand there: totals undivided, and rates as their reciprocals.
#[derive(Clone, Debug)]
pub(crate) struct Printed {
    /// In rising order, once the file is read.
    times_ns: Vec<f64>,
    /// The names that the options give, which older readers used where they overlooked the file's.
    given_names: Vec<String>,
}

impl Printed {
    pub(crate) fn new(options: &Options) -> Self {
        let sender = options.source.as_ref().or(options.platform.as_ref());
        let sender = sender.cloned().unwrap_or("unnamed".into());
        Self {
            times_ns: Vec::new(),
            given_names: options.platform.iter().cloned().chain([sender]).collect(),
        }
    }

    pub(crate) fn add(&mut self, ns: f64) {
        if ns.is_finite() {
            self.times_ns.push(ns);
        }
    }

    pub(crate) fn sort(&mut self) {
        self.times_ns.sort_unstable_by(f64::total_cmp);
    }

    /// Whether all of `stored` come from the file that gave `read`, and some differ from those.
    pub(crate) fn were_read_otherwise(&self, read: &[Record], stored: &[Record]) -> bool {
        let ids: HashSet<_> = read.iter().map(|record| &record.id).collect();
        let mut differing = stored.iter().filter(|old| !ids.contains(&old.id));

        // Echoes that were all lost have no time to be known by, and count for neither side.
        let has_timed = differing.clone().any(|old| latency(old).is_some());
        has_timed && differing.all(|old| self.gave(old, read))
    }

    fn gave(&self, old: &Record, read: &[Record]) -> bool {
        let is_made_of_these = latency(old).is_none_or(|latency| self.holds(latency));
        if old.origin.source != Source::Imported || !is_made_of_these {
            return false;
        }

        let has_given_name = self.given_names.contains(&old.origin.node);
        read.iter()
            .filter(|new| has_given_name || new.origin.node == old.origin.node)
            .filter(|new| new.origin.labels == old.origin.labels)
            .any(|new| match (&old.body, &new.body) {
                (Body::Crypto(old), Body::Crypto(new)) => may_be_same_timing(old, new),
                (Body::Rtt(old), Body::Rtt(new)) => may_be_same_echoes(old, new),
                _ => false,
            })
    }

    /// Whether the file prints this mean, or each of these samples.
    fn holds(&self, latency: &Distribution) -> bool {
        match latency {
            Distribution::Figures(figures) => self.count_near(figures.mean_ns, 1e-9) > 0,
            Distribution::Histogram(histogram) => {
                let extremes = [histogram.min_ns(), histogram.max_ns()];
                let mut buckets = histogram.buckets();
                extremes
                    .iter()
                    .all(|&ns| self.count_near(ns as f64, 0.0) > 0)
                    && buckets.all(|(ns, count)| self.count_near(ns as f64, BUCKET_WIDTH) >= count)
            }
        }
    }

    /// How many times are within this share of `ns`, or round to it.
    fn count_near(&self, ns: f64, share: f64) -> u64 {
        let margin = ns * share + 0.5;
        let below = self.times_ns.partition_point(|&time| time < ns - margin);
        let up_to = self.times_ns.partition_point(|&time| time <= ns + margin);
        (up_to - below) as u64
    }
}

fn latency(record: &Record) -> Option<&Distribution> {
    match &record.body {
        Body::Crypto(measurement) => Some(&measurement.latency),
        Body::Rtt(rtt) => rtt.latency.as_ref(),
        _ => None,
    }
}

/// Older readers kept a name that they did not know as it was written, and could give a name to an
/// operation that its algorithm does not have.
fn may_be_same_timing(old: &Measurement, new: &Measurement) -> bool {
    let algorithm = &old.key.algorithm;
    let operation = old.key.operation;
    let family = algorithm.family();
    let is_sound = family.is_some_and(|family| family.operations().contains(&operation));

    operation == new.key.operation && (*algorithm == new.key.algorithm || !is_sound)
}

/// Whole milliseconds recur from run to run, so the times alone prove little: the old result must
/// also take in all of the new one.
fn may_be_same_echoes(old: &Rtt, new: &Rtt) -> bool {
    let same_host = new.target.starts_with(&old.target)
        || (!old.address.is_empty() && old.address == new.address);
    if !same_host || old.target_labels != new.target_labels {
        return false;
    }

    match (&old.latency, &new.latency) {
        (Some(Distribution::Histogram(old)), Some(Distribution::Histogram(new))) => {
            includes(old, new)
        }
        (Some(Distribution::Figures(figures)), Some(latency)) if old.sent.is_some() => {
            let same_maximum =
                figures.max_ns.is_none() || figures.max_ns == latency.figures().max_ns;
            old.sent == new.sent && figures.count >= new.received && same_maximum
        }
        _ => true,
    }
}

/// Whether every sample of `part` is in `whole`.
fn includes(whole: &Histogram, part: &Histogram) -> bool {
    let buckets = Vec::from_iter(whole.buckets());
    part.buckets().all(|(ns, count)| {
        let margin = (ns as f64 * BUCKET_WIDTH) as u64;
        let first = buckets.partition_point(|bucket| bucket.0 < ns - margin);
        let near = buckets[first..]
            .iter()
            .take_while(|bucket| bucket.0 <= ns + margin);
        near.map(|bucket| bucket.1).sum::<u64>() >= count
    })
}
