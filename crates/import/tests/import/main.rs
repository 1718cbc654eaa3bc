//! The readers and the export. The logs beside these tests were written for them, with figures that
//! are easy to check.

mod export;
mod fuzz;
mod harnesses;
mod logs;
mod mutation;
mod probes;
mod published;
mod shapes;
mod tables;
mod workbook;

use pqmesh_import::{self as import, Imported, Options};
use pqmesh_measurement::{Body, Error, Measurement, Record};
use pqmesh_profile::{Dataset, Link, Merged};

/// One of the files in `tests/logs`.
fn log(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/logs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn options() -> Options {
    let mut options = Options::default();
    options.platform = Some("box".into());
    options
}

fn read(content: impl AsRef<[u8]>) -> Result<Imported, Error> {
    import::read("file", content.as_ref(), &options())
}

/// The message with which the content is refused.
#[track_caller]
fn refusal(content: impl AsRef<[u8]>) -> String {
    read(content).unwrap_err().to_string()
}

#[track_caller]
fn dataset(content: impl AsRef<[u8]>) -> Dataset {
    read(content).unwrap().records.into_iter().collect()
}

/// The one measurement of that algorithm and operation.
#[track_caller]
fn find<'a>(dataset: &'a Dataset, what: &str) -> &'a Merged {
    let found: Vec<_> = dataset
        .crypto
        .iter()
        .filter(|merged| format!("{} {}", merged.key.algorithm, merged.key.operation) == what)
        .collect();
    assert_eq!(found.len(), 1, "{what}");
    found[0]
}

#[track_caller]
fn mean_us(dataset: &Dataset, what: &str) -> f64 {
    find(dataset, what).latency.mean_ns() / 1e3
}

/// Each record as `PROVIDER ALGORITHM OPERATION MEAN_US`, with ` xCOUNT` if it has a count.
#[track_caller]
fn timings_with(content: &str, set: impl FnOnce(&mut Options)) -> Vec<String> {
    let mut options = options();
    set(&mut options);
    let imported = import::read("file", content.as_bytes(), &options).unwrap();
    imported.records.iter().map(describe_timing).collect()
}

#[track_caller]
fn timings(content: &str) -> Vec<String> {
    timings_with(content, |_| {})
}

fn describe_timing(record: &Record) -> String {
    let Body::Crypto(Measurement { key, latency, .. }) = &record.body else {
        panic!("{record:?} is no timing");
    };
    let mean_us = (latency.mean_ns() / 10.0).round() / 100.0;
    let count = latency.count().map_or(String::new(), |n| format!(" x{n}"));
    format!(
        "{} {} {} {mean_us}{count}",
        key.provider, key.algorithm, key.operation
    )
}

/// All warnings in one text.
#[track_caller]
fn warnings(content: &str) -> String {
    read(content).unwrap().warnings.join("\n")
}

/// Each link's target, sent, received and mean in milliseconds.
#[track_caller]
fn links(content: impl AsRef<[u8]>) -> Vec<String> {
    dataset(content).links.iter().map(describe).collect()
}

fn describe(link: &Link) -> String {
    let sent = link.rtt.sent.unwrap();
    let received = link.rtt.received.unwrap();
    let mean_ms = match &link.rtt.latency {
        Some(latency) => format!("{:.3}", latency.mean_ns() / 1e6),
        None => "-".into(),
    };
    format!("{} {received}/{sent} {mean_ms}", link.rtt.target)
}
