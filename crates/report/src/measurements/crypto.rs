//! Crypto latency across platforms, with sizes, hosts and grades.

mod ratio_grade;
mod warnings;

use std::collections::BTreeMap;

use pqmesh_measurement::{Figures, Key, Level, Sizes, describe_labels};
use pqmesh_profile::{Dataset, Merged};
use pqmesh_table::{Mark, Output, Table, known};

use self::ratio_grade::ratio_grade;
use self::warnings::warnings;
use super::{code_path, gaps, p99_is_thin};

/// The tables `crypto`, `sizes`, `hosts` and `gaps`, with a warning for each cause of a lower
/// grade.
pub fn crypto(dataset: &Dataset) -> Output {
    let mut output = without_gaps(dataset);
    output.tables.push(gaps(dataset));
    output
}

/// All of [`crypto`] but its last table.
pub(super) fn without_gaps(dataset: &Dataset) -> Output {
    let mut output = Output::from(latency(&dataset.crypto));
    output.tables.push(sizes(dataset));
    output.tables.push(hosts(dataset).into_detail());
    output.warnings = warnings(dataset);
    output.warnings.extend(code_path::warning(&dataset.crypto));
    output
}

/// One measurement, with its figures worked out once.
struct Row<'a> {
    merged: &'a Merged,
    key: &'a Key,
    figures: Figures,
}

fn latency(measurements: &[Merged]) -> Table {
    let any_paced = measurements
        .iter()
        .any(|merged| merged.key.pace_per_second.is_some());
    let any_concurrent = measurements.iter().any(|merged| merged.key.concurrency > 1);
    let any_turns = measurements.iter().any(Merged::took_turns);
    let any_portable = measurements.iter().any(code_path::is_portable);
    let several_builds = has_several_builds(measurements);
    let rows = measurements.iter().map(|merged| Row {
        merged,
        key: &merged.key,
        figures: merged.latency.figures(),
    });

    Table::of("crypto", "Crypto latency", rows)
        .column("platform", |row| row.merged.platform.as_str())
        .column("provider", |row| row.key.provider.as_str())
        .column("algorithm", |row| row.key.algorithm.name())
        .column("operation", |row| row.key.operation.name())
        .key("source", |row| row.merged.source.name())
        .key("message_bytes", |row| row.key.message_bytes)
        .key("concurrency", |row| row.key.concurrency)
        .shown_if(any_paced, "pace_per_second", |row| row.key.pace_per_second)
        .column("samples", |row| row.figures.count)
        .column("mean_us", |row| row.figures.mean_ns / 1e3)
        .column("ci95_us", |row| us(row.merged.margin_95_ns()))
        .shown_if(any_turns, "undisturbed_us", |row| {
            us(row.merged.undisturbed_ns())
        })
        .column("sd_us", |row| us(row.figures.sd_ns))
        .column("p50_us", |row| us(row.figures.p50_ns))
        .detail("p95_us", |row| us(p95_ns(row.merged)))
        .column("p99_us", |row| us(row.figures.p99_ns))
        .detail("p99_thin", |row| p99_is_thin(&row.figures))
        .detail("min_us", |row| us(row.figures.min_ns))
        .detail("max_us", |row| us(row.figures.max_ns))
        .detail("assumed_cv", |row| row.figures.assumed_cv)
        .shown_if(any_concurrent, "throughput_per_second", |row| {
            row.merged.per_second
        })
        .detail("runs", |row| row.merged.run_means.count)
        .detail("nodes", |row| row.merged.nodes.len())
        .column("grade", |row| row.merged.grade.label(row.merged.source))
        .marked(|row| match row.merged.grade.level() {
            Level::Good => None,
            Level::Noisy => Some(Mark::Doubtful),
            Level::Unreliable => Some(Mark::Bad),
        })
        .shown_if(any_turns, "ratio_grade", |row| {
            ratio_grade(row.merged, measurements).map(|grade| grade.level().name())
        })
        .detail("grade_reasons", |row| row.merged.grade.reasons())
        .shown_if(any_portable, "code_path", |row| code_path::name(row.merged))
        .shown_if(several_builds, "build", |row| known(&row.key.build))
        .finish()
}

fn us(ns: Option<f64>) -> Option<f64> {
    ns.map(|ns| ns / 1e3)
}

fn p95_ns(merged: &Merged) -> Option<f64> {
    Some(merged.latency.histogram()?.quantile_ns(0.95))
}

/// Whether any platform has more than one build of a provider for one algorithm.
fn has_several_builds(measurements: &[Merged]) -> bool {
    let mut first_builds = BTreeMap::new();
    measurements.iter().any(|merged| {
        let subject = (
            &merged.platform,
            &merged.key.provider,
            &merged.key.algorithm,
        );
        let first_build = first_builds.entry(subject).or_insert(&merged.key.build);
        **first_build != merged.key.build
    })
}

fn sizes(dataset: &Dataset) -> Table {
    let sized = dataset
        .crypto
        .iter()
        .filter(|merged| merged.sizes != Sizes::default());
    let sizes: BTreeMap<_, _> = sized
        .map(|merged| ((&merged.key.algorithm, &merged.key.provider), merged.sizes))
        .collect();

    Table::of("sizes", "Sizes", sizes)
        .column("algorithm", |((algorithm, _), _)| algorithm.name())
        .column("provider", |((_, provider), _)| provider.as_str())
        .column("public_key_bytes", |(_, sizes)| sizes.public_key_bytes)
        .column("secret_key_bytes", |(_, sizes)| sizes.secret_key_bytes)
        .column("signature_bytes", |(_, sizes)| sizes.signature_bytes)
        .column("ciphertext_bytes", |(_, sizes)| sizes.ciphertext_bytes)
        .finish()
}

/// The machines behind a dataset.
pub fn hosts(dataset: &Dataset) -> Table {
    Table::of("hosts", "Hosts", &dataset.origins)
        .column("node", |origin| origin.node.as_str())
        .column("platform", |origin| origin.platform.as_str())
        .column("source", |origin| origin.source.name())
        .column("cpu_model", |origin| known(&origin.host.cpu_model))
        .column("cores", |origin| nonzero(origin.host.cores.into()))
        .detail("physical_cores", |origin| origin.host.physical_cores)
        .detail("architecture", |origin| known(&origin.host.architecture))
        .detail("cpu_extensions", |origin| {
            known(&origin.host.cpu_extensions.join(" "))
        })
        .detail("memory_bytes", |origin| nonzero(origin.host.memory_bytes))
        .column("instance_type", |origin| known(&origin.host.instance_type))
        .column("hypervisor", |origin| known(&origin.host.hypervisor))
        .detail("os", |origin| known(&origin.host.os))
        .column("kernel", |origin| known(&origin.host.kernel))
        .detail("clock_source", |origin| known(&origin.host.clock_source))
        .detail("timer_resolution_ns", |origin| {
            nonzero(origin.host.timer_resolution_ns)
        })
        .column("pqmesh_version", |origin| {
            known(&origin.host.pqmesh_version)
        })
        .detail("labels", |origin| known(&describe_labels(&origin.labels)))
        .finish()
}

/// A host's fact, for which zero means unknown.
fn nonzero(value: u64) -> Option<u64> {
    (value > 0).then_some(value)
}
