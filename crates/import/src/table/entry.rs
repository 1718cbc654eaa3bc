//! The results of a file's tables, on their way to becoming records.

use std::collections::HashMap;

use pqmesh_measurement::{Distribution, Error, Figures, Histogram, Host, Measurement, build};

use super::column::Role;
use super::row::Row;
use super::row_subject::RowSubject;
use crate::builder::ImportBuilder;
use crate::imported::Trace;

/// A subject with the figures of one row, or with the raw samples of many.
pub(super) struct Entry {
    subject: RowSubject,
    trace: Trace,
    /// The place and the title of its section.
    section: ((usize, usize), String),
    /// Whether its table is one that pqmesh wrote, whose rows are merged as far as they can be.
    is_merged: bool,
    figures: Option<Figures>,
    per_second: Option<f64>,
    samples_ns: Vec<f64>,
    lost_echoes: u64,
}

impl Entry {
    pub(super) fn new(
        subject: RowSubject,
        row: &Row,
        mut trace: Trace,
        import: &ImportBuilder,
    ) -> Self {
        trace.sheet.clone_from(&import.sheet);
        Self {
            subject,
            trace,
            section: (row.section.place, row.section.title.clone()),
            is_merged: row.column(Role::AssumedCv).is_some(),
            figures: None,
            per_second: None,
            samples_ns: Vec::new(),
            lost_echoes: 0,
        }
    }

    pub(super) fn set_figures(&mut self, figures: Figures, per_second: Option<f64>) {
        self.figures = Some(figures);
        self.per_second = per_second;
    }

    /// Adds a raw sample, or for `None` a lost echo.
    pub(super) fn add_sample(&mut self, ns: Option<f64>) {
        match ns {
            Some(ns) => self.samples_ns.push(ns),
            None => self.lost_echoes += 1,
        }
    }

    /// The platform that the table names for it.
    fn platform(&self) -> Option<&str> {
        match &self.subject {
            RowSubject::Crypto(crypto) => crypto.platform.as_deref(),
            RowSubject::Link(..) => None,
        }
    }

    /// Adds its record to the import. With `rename_platform`, `--platform` overrides the table.
    fn finish(self, rename_platform: bool, import: &mut ImportBuilder) -> Result<(), Error> {
        import.sheet.clone_from(&self.trace.sheet);
        let samples = self.samples_ns.len() as u64;
        let latency = match self.figures {
            Some(figures) => Some(Distribution::Figures(figures)),
            None => latency_of_samples(self.samples_ns),
        };

        match self.subject {
            RowSubject::Crypto(crypto) => {
                let line = self.trace.line;
                let latency = latency.ok_or_else(|| import.error(line, "this row has no time"))?;
                let mut measurement = Measurement::new(crypto.key, latency);
                measurement.per_second = self.per_second;

                let mut host = Host::default();
                host.cpu_model = crypto.processor;
                let platform = crypto.platform.filter(|_| !rename_platform);
                import.add_crypto(self.trace, platform.as_deref(), &host, measurement)
            }
            RowSubject::Link(sender, mut rtt) => {
                if samples > 1 || self.lost_echoes > 0 {
                    rtt.sent = Some(samples + self.lost_echoes);
                    rtt.received = Some(samples);
                }
                rtt.latency = latency;
                import.add_rtt(self.trace, sender, 0, rtt)
            }
        }
    }
}

/// Adds every result to the import.
pub(super) fn finish_all(mut entries: Vec<Entry>, import: &mut ImportBuilder) -> Result<(), Error> {
    keep_unlike_apart(&mut entries, import);
    let entries = pool_repeated_means(entries, import);

    let mut platforms = entries.iter().filter_map(Entry::platform);
    let first = platforms.next();
    let names_several = platforms.any(|other| Some(other) != first);
    let has_option = import.options.platform.is_some();
    if has_option && names_several {
        import.warn("it names several platforms, which keep their names in spite of --platform");
    }

    for entry in entries {
        entry.finish(has_option && !names_several, import)?;
    }
    Ok(())
}

/// Labels the results of one subject that come under different titles, or with different remarks
/// in their names. Those of the first title, and those without a remark, keep their name.
fn keep_unlike_apart(entries: &mut [Entry], import: &mut ImportBuilder) {
    let first = &entries[0];
    let is_like_first = |entry: &Entry| {
        entry.section.0 == first.section.0 && entry.subject.remark() == first.subject.remark()
    };
    if entries.iter().all(is_like_first) {
        return;
    }

    let mut by_subject: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, entry) in entries.iter().enumerate() {
        by_subject
            .entry(entry.subject.identity())
            .or_default()
            .push(index);
    }

    for indices in by_subject.into_values() {
        let first_remark = entries[indices[0]].subject.remark().to_owned();
        let remarks_differ =
            (indices.iter()).any(|&at| entries[at].subject.remark() != first_remark);
        let mut place = entries[indices[0]].section.0;
        let mut ordinal = 1;

        for at in indices {
            let entry = &mut entries[at];
            ordinal += usize::from(entry.section.0 != place);
            place = entry.section.0;

            let remark = entry.subject.remark().to_owned();
            if remarks_differ && !remark.is_empty() {
                entry.subject.add_label(&remark);
            }
            if ordinal > 1 {
                let label = format!("{ordinal}: {}", entry.section.1);
                entry.subject.add_label(label.trim_end_matches([':', ' ']));
            }
            if remarks_differ || ordinal > 1 {
                import.warn(
                    "it times one thing under several titles or names, which are added to the \
                     name of the provider or target to keep them apart",
                );
            }
        }
    }
}

/// Makes one result of a subject's rows that each give a mean and no count, as trials do. Results
/// with counts merge later, and stay as they are.
fn pool_repeated_means(entries: Vec<Entry>, import: &mut ImportBuilder) -> Vec<Entry> {
    let mut kept: Vec<(Entry, Vec<Figures>)> = Vec::new();
    let mut position_by_subject = HashMap::new();

    for entry in entries {
        let uncounted = entry.figures.filter(|figures| figures.count.is_none());
        let Some(figures) = uncounted.filter(|_| !entry.is_merged) else {
            kept.push((entry, Vec::new()));
            continue;
        };

        let position = *position_by_subject
            .entry(entry.subject.identity())
            .or_insert_with(|| {
                kept.push((entry, Vec::new()));
                kept.len() - 1
            });
        kept[position].1.push(figures);
    }

    for (entry, rows) in kept.iter_mut().filter(|(_, rows)| rows.len() > 1) {
        import.warn("rows that repeat a mean without a count are pooled, each as one sample");
        entry.set_figures(pooled(rows), None);
        if let RowSubject::Link(_, rtt) = &mut entry.subject {
            rtt.sent = None;
        }
    }
    kept.into_iter().map(|(entry, _)| entry).collect()
}

/// The figures of runs of equal weight. How their means scatter is not the spread of single
/// operations, so there is an SD only if each run gives one.
fn pooled(runs: &mut [Figures]) -> Figures {
    // The order of rows must not reach the last bit of the mean, from which the id is made.
    runs.sort_by(|a, b| a.mean_ns.total_cmp(&b.mean_ns));
    let count = runs.len() as f64;
    let mean_ns = runs.iter().map(|run| run.mean_ns).sum::<f64>() / count;

    let squares = runs.iter().map(|run| {
        let sd_ns = run
            .sd_ns
            .or(run.lognormal().ok().map(|shape| shape.cv() * run.mean_ns))?;
        Some(sd_ns.powi(2) + (run.mean_ns - mean_ns).powi(2))
    });
    let minima: Option<Vec<_>> = runs.iter().map(|run| run.min_ns).collect();
    let maxima: Option<Vec<_>> = runs.iter().map(|run| run.max_ns).collect();

    build!(Figures {
        mean_ns,
        count: Some(runs.len() as u64),
        sd_ns: squares.sum::<Option<f64>>().map(|sum| (sum / count).sqrt()),
        min_ns: minima.and_then(|all| all.into_iter().reduce(f64::min)),
        max_ns: maxima.and_then(|all| all.into_iter().reduce(f64::max)),
        ..Figures::default()
    })
}

fn latency_of_samples(mut samples_ns: Vec<f64>) -> Option<Distribution> {
    // A lone time is somebody's typical figure, and must not be simulated as a constant.
    if let [mean_ns] = samples_ns[..] {
        return Some(Distribution::Figures(build!(Figures {
            mean_ns,
            ..Figures::default()
        })));
    }

    // The order of rows must not reach the last bit of the mean, from which the id is made.
    samples_ns.sort_unstable_by(f64::total_cmp);
    Histogram::of(samples_ns.into_iter().map(|ns| ns.round() as u64)).map(Distribution::Histogram)
}
