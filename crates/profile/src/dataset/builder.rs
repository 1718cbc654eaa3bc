//! Sorting records into groups that may merge, and merging each group.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::panic::resume_unwind;
use std::sync::{Arc, mpsc};
use std::thread;

use pqmesh_measurement::{
    Body, Cause, Distribution, Gap, Grade, Key, Measurement, Moments, Origin, Record, Rtt, Series,
    Sizes, Source, TcpProbe,
};

use super::{Dataset, Link, Merged};
use crate::rehearsed::Rehearsed;
use crate::sum::LatencySum;

/// Records pass between threads so many at a time.
const CHUNK: usize = 128;
const CHUNKS_IN_FLIGHT: usize = 4;

/// Merges records on another thread while this one reads them, which takes about as long.
pub(super) fn build(records: &mut dyn Iterator<Item = Record>) -> Dataset {
    let (sender, chunks) = mpsc::sync_channel::<Vec<Record>>(CHUNKS_IN_FLIGHT);

    thread::scope(|scope| {
        let merger = scope.spawn(move || {
            let mut builder = Builder::default();
            for (position, record) in chunks.into_iter().flatten().enumerate() {
                builder.add(position, record);
            }
            builder.finish()
        });

        loop {
            let chunk: Vec<_> = records.take(CHUNK).collect();
            let is_last = chunk.len() < CHUNK;
            if sender.send(chunk).is_err() || is_last {
                break;
            }
        }
        drop(sender);
        merger.join().unwrap_or_else(|cause| resume_unwind(cause))
    })
}

/// A dataset while its records arrive.
#[derive(Default)]
struct Builder {
    crypto: BTreeMap<CryptoGroup, CryptoRuns>,
    links: BTreeMap<LinkGroup, LinkRuns>,
    rehearsals: Vec<Rehearsed>,
    gaps: Vec<(String, Gap)>,
    /// The node, subject and reason of each gap.
    seen_gaps: HashSet<[String; 3]>,
    origins: Vec<Arc<Origin>>,
    seen_origins: HashSet<Arc<Origin>>,
    previous_origin: Option<Arc<Origin>>,
}

impl Builder {
    /// Adds the record that is at `position` among the dataset's.
    fn add(&mut self, position: usize, record: Record) {
        self.add_origin(&record.origin);

        match record.body {
            Body::Crypto(measurement) => self.add_crypto(position, &record.origin, &measurement),
            Body::Rtt(rtt) => self.add_rtt(position, record.origin, rtt),
            Body::Gap(gap) => self.add_gap(&record.origin.node, gap),
            Body::Rehearsal(part) => {
                let node = &record.origin.node;
                Rehearsed::add_to(&mut self.rehearsals, record.campaign, node, *part);
            }
            // A dataset holds only the kinds above.
            _ => {}
        }
    }

    fn finish(self) -> Dataset {
        let crypto = self
            .crypto
            .into_iter()
            .filter_map(|(group, runs)| runs.finish(group));
        let links = self.links.into_values().filter_map(LinkRuns::finish);
        let (tcp_links, links) = links.partition(|link| link.rtt.tcp.is_some());

        Dataset {
            crypto: crypto.collect(),
            links,
            tcp_links,
            rehearsals: self.rehearsals,
            gaps: self.gaps,
            origins: self.origins,
        }
    }

    fn add_origin(&mut self, origin: &Arc<Origin>) {
        // Neighbouring records mostly share one origin, which saves hashing it.
        let previous = self.previous_origin.replace(origin.clone());
        let repeated = previous.is_some_and(|previous| Arc::ptr_eq(&previous, origin));

        if !repeated && self.seen_origins.insert(origin.clone()) {
            self.origins.push(origin.clone());
        }
    }

    fn add_crypto(&mut self, position: usize, origin: &Origin, measurement: &Measurement) {
        let group = CryptoGroup {
            platform: origin.platform.clone(),
            key: measurement.key.clone(),
            source: origin.source,
            shape: Shape::of(Some(&measurement.latency), position),
        };
        let runs = self.crypto.entry(group).or_default();
        runs.add(measurement, origin, position);
    }

    fn add_rtt(&mut self, position: usize, origin: Arc<Origin>, rtt: Rtt) {
        let group = LinkGroup {
            node: origin.node.clone(),
            target: rtt.target.clone(),
            node_city: origin.labels.get("city").cloned(),
            target_city: rtt.target_labels.get("city").cloned(),
            tcp: rtt.tcp,
            address: rtt.address.clone(),
            source: origin.source,
            shape: Shape::of(rtt.latency.as_ref(), position),
        };
        let link = self.links.entry(group).or_insert(LinkRuns {
            origin,
            runs: Vec::new(),
        });
        link.runs.push(rtt);
    }

    fn add_gap(&mut self, node: &str, gap: Gap) {
        let identity = [node.to_owned(), gap.subject.clone(), gap.reason.clone()];
        if self.seen_gaps.insert(identity) {
            self.gaps.push((node.to_owned(), gap));
        }
    }
}

/// What measurements must share to merge. The fields' order is the dataset's.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CryptoGroup {
    platform: String,
    key: Key,
    source: Source,
    shape: Shape,
}

/// What round trips must share to merge. The fields' order is the dataset's.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LinkGroup {
    node: String,
    target: String,
    /// A node that moved to another city keeps its name, but its links are new ones.
    node_city: Option<String>,
    target_city: Option<String>,
    tcp: Option<TcpProbe>,
    address: String,
    source: Source,
    shape: Shape,
}

/// Histograms merge with histograms, and figures with figures by their counts. Figures without a
/// count stay alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    Histograms,
    Counted,
    Alone(usize),
}

impl Shape {
    fn of(latency: Option<&Distribution>, position: usize) -> Self {
        match latency {
            None | Some(Distribution::Histogram(_)) => Self::Histograms,
            Some(Distribution::Figures(figures)) if figures.count.is_some() => Self::Counted,
            Some(Distribution::Figures(_)) => Self::Alone(position),
        }
    }
}

/// The runs of one [`CryptoGroup`] so far.
#[derive(Default)]
struct CryptoRuns {
    latency: LatencySum,
    means: Moments,
    rates: Moments,
    sizes: Sizes,
    grade: Grade,
    nodes: BTreeSet<String>,
    vector_code: Option<bool>,
    series: Series,
    cores: Option<u32>,
    recency: usize,
}

impl CryptoRuns {
    fn add(&mut self, measurement: &Measurement, origin: &Origin, position: usize) {
        self.latency.add(&measurement.latency);
        self.means.add(measurement.latency.mean_ns());
        self.series.add(&origin.node, measurement);
        if let Some(rate) = measurement.per_second {
            self.rates.add(rate);
        }

        if measurement.sizes != Sizes::default() {
            self.sizes = measurement.sizes;
        }
        if !self.nodes.contains(&origin.node) {
            self.nodes.insert(origin.node.clone());
        }
        if let Some(used) = measurement.conditions.vector_code {
            *self.vector_code.get_or_insert(true) &= used;
        }
        if origin.host.cores > 0 {
            self.cores = Some(origin.host.cores);
        }

        self.grade.judge_run(measurement, &origin.host);
        self.grade.judge_watching(measurement, origin.source);
        self.recency = position;
    }

    fn finish(mut self, group: CryptoGroup) -> Option<Merged> {
        let latency = self.latency.finish()?;
        self.grade.judge_merged(&latency, &self.means);

        let mut merged = Merged {
            platform: group.platform,
            source: group.source,
            key: group.key,
            latency,
            run_means: self.means,
            per_second: (self.rates.count > 0).then_some(self.rates.mean),
            sizes: self.sizes,
            grade: self.grade,
            nodes: self.nodes,
            vector_code: self.vector_code,
            series: self.series,
            cores: self.cores,
            recency: self.recency,
        };

        // Few samples make any interval wide, and have lowered the grade under their own name.
        let mut concerns = merged.grade.concerns().iter();
        let has_few_samples = concerns.any(|concern| concern.cause == Cause::FewSamples);
        if let Some(factor) = merged.interval_factor().filter(|_| !has_few_samples) {
            merged.grade.judge_interval(factor - 1.0);
        }
        Some(merged)
    }
}

/// The runs of one [`LinkGroup`] so far, with the origin of the first.
struct LinkRuns {
    origin: Arc<Origin>,
    runs: Vec<Rtt>,
}

impl LinkRuns {
    fn finish(self) -> Option<Link> {
        let mut sum = LatencySum::default();
        for latency in self.runs.iter().filter_map(|run| run.latency.as_ref()) {
            sum.add(latency);
        }

        // A total is unknown if any run's count is.
        let sent = self.runs.iter().map(|run| run.sent).sum();
        let received = self.runs.iter().map(|run| run.received).sum();
        let duplicates = self.runs.iter().map(|run| run.duplicates).sum();

        let mut rtt = self.runs.into_iter().next()?;
        rtt.sent = sent;
        rtt.received = received;
        rtt.duplicates = duplicates;
        rtt.latency = sum.finish();
        Some(Link {
            origin: self.origin,
            rtt,
        })
    }
}
