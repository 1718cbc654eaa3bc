//! The export and the HdrHistogram log.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use hdrhistogram::serialization::Deserializer;
use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};
use pqmesh_import::export;
use pqmesh_measurement::{
    Algorithm, Body, Distribution, Gap, Histogram, Key, Labels, Measurement, Operation, Origin,
    Record, Rtt, build,
};
use rand::prelude::*;

use crate::{read, refusal};

/// Two random records of each kind, with their ids in falling order.
pub(crate) fn records(rng: &mut StdRng) -> Vec<Record> {
    (0..6).rev().map(|id| record(id, rng)).collect()
}

fn record(id: u32, rng: &mut StdRng) -> Record {
    let latency = latency(rng);
    let body = match id % 3 {
        0 => Body::Crypto(measurement(latency, rng)),
        1 => Body::Rtt(build!(Rtt {
            target: awkward_name(rng),
            latency: Some(latency),
            ..Rtt::default()
        })),
        _ => Body::Gap(Gap {
            subject: awkward_name(rng),
            reason: "a\r\n\x1b[1m\x7f".into(),
            remedy: awkward_name(rng),
        }),
    };

    let origin = Arc::new(build!(Origin {
        labels: Labels::from([(awkward_name(rng), awkward_name(rng))]),
        node: awkward_name(rng),
        platform: awkward_name(rng),
        ..Origin::default()
    }));
    build!(Record {
        campaign: Some(awkward_name(rng)),
        run: id,
        time_ms: rng.random_range(0..1 << 41),
        ..Record::new(id.to_string(), origin, body)
    })
}

fn latency(rng: &mut StdRng) -> Distribution {
    let bits = rng.random_range(2..44);
    if rng.random() {
        let samples = (0..30).map(|_| rng.random_range(1..1 << bits));
        Distribution::Histogram(Histogram::of(samples).unwrap())
    } else {
        Distribution::lognormal(rng.random_range(1.0..1e9), rng.random())
    }
}

fn measurement(latency: Distribution, rng: &mut StdRng) -> Measurement {
    let provider = awkward_name(rng);
    let operation = *Operation::ALL.choose(rng).unwrap();
    let key = Key::new(&provider, Algorithm::named("ML-DSA-65"), operation);

    let mut measurement = Measurement::new(key, latency);
    measurement.per_second = Some(rng.random_range(0.1..1e6));
    measurement.sizes.signature_bytes = Some(rng.random());
    measurement.conditions.steal_share = Some(rng.random());
    measurement
}

/// A name with characters that quoting or decoding could alter.
fn awkward_name(rng: &mut StdRng) -> String {
    let awkward = [
        '"', '\\', ',', ' ', 'µ', '\u{a0}', '\u{200b}', '\u{feff}', '\u{202e}', '😀', '=',
    ];
    String::from_iter(['n'].iter().chain(awkward.sample(rng, 3)))
}

pub(crate) fn exported(records: &[Record]) -> String {
    let mut bytes = Vec::new();
    export::write(records.to_vec(), &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn records_come_back_exactly_and_in_order_even_through_utf_16() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..50 {
        let records = records(&mut rng);
        let text = exported(&records);
        let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();

        assert_eq!(read(text).unwrap().records, records);
        assert_eq!(read(utf16).unwrap().records, records);
    }
}

#[test]
fn an_export_that_is_cut_short_newer_or_self_contradictory_is_refused() {
    let text = exported(&records(&mut StdRng::seed_from_u64(2)));
    assert!(refusal(&text[..text.rfind(",\n").unwrap()]).contains("cut short"));
    assert!(refusal(text.replace("\"version\":1", "\"version\":3")).contains("upgrade pqmesh"));
    assert!(refusal(text.replace("\"id\":\"1\"", "\"id\":\"2\"")).contains("same id"));
    assert!(refusal(text.replace("\"count\":30", "\"count\":31")).contains("contradict"));
}

#[test]
fn the_hdrhistogram_crate_reads_the_log() {
    let imported = read(crate::log("samples.csv")).unwrap();
    let mut log = Vec::new();
    assert_eq!(
        export::write_hdr_log(imported.records, &mut log).unwrap(),
        2
    );

    let Some(Ok(LogEntry::Interval(first))) = IntervalLogIterator::new(&log).next() else {
        panic!("no interval")
    };
    let bytes = BASE64_STANDARD.decode(first.encoded_histogram()).unwrap();
    let histogram = Deserializer::new()
        .deserialize::<u64, _>(&mut &bytes[..])
        .unwrap();
    assert_eq!(
        (first.tag().unwrap().as_str(), histogram.len()),
        ("a/rtt/b", 2)
    );
    assert!(histogram.equivalent(histogram.max(), 12_500_000));
}
