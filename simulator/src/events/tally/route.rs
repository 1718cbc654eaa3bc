//! One route's latencies, by hour and by origin.

use std::ops::Range;

use crate::events::batch::Batch;
use crate::events::latencies::{Latency, LogHistogram};
use crate::model::HOUR_MS;
use crate::network::{DESTINATION, ORIGIN};

/// The latencies of one route's payments.
#[derive(Clone, Debug)]
pub(crate) struct RouteOutcome {
    pub(crate) all: Latency,
    /// By the hour of the day in which they were made.
    pub(crate) by_hour: Vec<Latency>,
    /// By the institution that sent them.
    pub(crate) by_origin: Vec<Latency>,
}

/// The finished payments of one hour, or of one origin.
#[derive(Clone, Default)]
pub(super) struct Group {
    /// The time above the route's minimum, so that a long constant delay costs no precision.
    pub(super) excess: LogHistogram,
    late: u64,
}

impl Group {
    #[inline(always)]
    fn record(&mut self, excess_ms: f64, is_late: bool) {
        self.excess.record(excess_ms);
        self.late += u64::from(is_late);
    }

    fn merge(&mut self, other: &Self) {
        self.excess.merge(&other.excess);
        self.late += other.late;
    }

    pub(super) fn summarise(&self, minimum_ms: f64, admitted: u64) -> Latency {
        self.excess.summarise(minimum_ms, admitted, self.late)
    }
}

#[derive(Clone)]
pub(super) struct RouteTally {
    by_hour: Vec<Group>,
    by_origin: Vec<Group>,
    admitted_by_hour: [u64; 24],
    /// A square matrix with a row for each origin and a column for each destination.
    admitted_by_pair: Vec<u64>,
}

impl RouteTally {
    pub(super) fn new(institutions: usize) -> Self {
        Self {
            by_hour: vec![Group::default(); 24],
            by_origin: vec![Group::default(); institutions],
            admitted_by_hour: [0; 24],
            admitted_by_pair: vec![0; institutions * institutions],
        }
    }

    pub(super) fn admit(&mut self, batch: &Batch, payments: Range<usize>) {
        let institutions = self.by_origin.len();
        let origins = &batch.endpoints[ORIGIN][payments.clone()];
        let destinations = &batch.endpoints[DESTINATION][payments.clone()];
        for (&origin, &destination) in origins.iter().zip(destinations) {
            let pair = usize::from(origin) * institutions + usize::from(destination);
            self.admitted_by_pair[pair] += 1;
        }

        let mut arrivals_ms = &batch.arrival_ms[payments];
        while let [first_ms, ..] = arrivals_ms {
            let hour = hour_of(*first_ms);
            let count = arrivals_ms.partition_point(|&ms| hour_of(ms) == hour);
            self.admitted_by_hour[hour] += count as u64;
            arrivals_ms = &arrivals_ms[count..];
        }
    }

    /// Counts a finished payment. `excess_ms` is its latency above the route's minimum.
    #[inline(always)]
    pub(super) fn finish(&mut self, arrival_ms: f64, origin: usize, excess_ms: f64, is_late: bool) {
        self.by_hour[hour_of(arrival_ms)].record(excess_ms, is_late);
        self.by_origin[origin].record(excess_ms, is_late);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        merge_groups(&mut self.by_hour, &other.by_hour);
        merge_groups(&mut self.by_origin, &other.by_origin);
        add_counts(&mut self.admitted_by_hour, &other.admitted_by_hour);
        add_counts(&mut self.admitted_by_pair, &other.admitted_by_pair);
    }

    pub(super) fn late(&self) -> u64 {
        self.by_hour.iter().map(|hour| hour.late).sum()
    }

    pub(super) fn admitted(&self) -> u64 {
        self.admitted_by_hour.iter().sum()
    }

    /// For each origin, the number of payments that it sent to each destination.
    pub(super) fn sent_by_origin(&self) -> impl Iterator<Item = &[u64]> {
        self.admitted_by_pair.chunks(self.by_origin.len())
    }

    pub(super) fn all(&self) -> Group {
        let mut all = Group::default();
        for hour in &self.by_hour {
            all.merge(hour);
        }
        all
    }

    pub(super) fn outcome(&self, minimum_ms: f64) -> RouteOutcome {
        let by_hour = self
            .by_hour
            .iter()
            .zip(self.admitted_by_hour)
            .map(|(hour, admitted)| hour.summarise(minimum_ms, admitted))
            .collect();
        let by_origin = self
            .by_origin
            .iter()
            .zip(self.sent_by_origin())
            .map(|(origin, sent)| origin.summarise(minimum_ms, sent.iter().sum()))
            .collect();

        RouteOutcome {
            all: self.all().summarise(minimum_ms, self.admitted()),
            by_hour,
            by_origin,
        }
    }
}

/// The hour of the day, from 0 to 23.
#[inline(always)]
fn hour_of(ms: f64) -> usize {
    (ms * (1.0 / HOUR_MS)) as u32 as usize % 24
}

fn merge_groups(ours: &mut [Group], theirs: &[Group]) {
    for (group, other) in ours.iter_mut().zip(theirs) {
        group.merge(other);
    }
}

fn add_counts(ours: &mut [u64], theirs: &[u64]) {
    for (count, more) in ours.iter_mut().zip(theirs) {
        *count += more;
    }
}
