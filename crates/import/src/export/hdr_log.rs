//! Histograms as an HdrHistogram interval log, for that project's tools.

use std::io::{self, Write};
use std::time::Duration;

use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};
use pqmesh_measurement::{Body, Histogram, Key, Record, Rtt};

/// Writes each histogram, in nanoseconds, as one tagged interval. Returns how many there were.
pub fn write_hdr_log(
    records: impl IntoIterator<Item = Record>,
    mut to: impl Write,
) -> io::Result<usize> {
    let mut serializer = V2DeflateSerializer::new();
    let mut log = IntervalLogWriterBuilder::new()
        .add_comment("[Histogram log format version 1.3]")
        .add_comment("[Values are nanoseconds; Interval_Max is in milliseconds]")
        .with_max_value_divisor(1e6)
        .begin_log_with(&mut to, &mut serializer)?;

    let mut count = 0;
    for record in records {
        let Some((tag, histogram)) = tagged_histogram(&record) else {
            continue;
        };
        let Some(buckets) = histogram.decoded() else {
            continue;
        };

        let start = Duration::from_millis(record.time_ms.max(0).unsigned_abs());
        log.write_histogram(&buckets, start, Duration::ZERO, Tag::new(&tag))
            .map_err(io::Error::other)?;
        count += 1;
    }
    Ok(count)
}

/// A record's histogram, if it has one, under a tag that the format allows.
fn tagged_histogram(record: &Record) -> Option<(String, &Histogram)> {
    let (subject, latency) = match &record.body {
        Body::Crypto(measurement) => (describe(&measurement.key), &measurement.latency),
        Body::Rtt(rtt) => (describe_link(rtt), rtt.latency.as_ref()?),
        _ => return None,
    };

    let tag = format!("{}/{subject}", record.origin.node);
    let tag = tag.replace(|c: char| c == ',' || !c.is_ascii_graphic(), "_");
    Some((tag, latency.histogram()?))
}

fn describe(key: &Key) -> String {
    let mut text = format!("{}/{}/{}", key.provider, key.algorithm, key.operation);
    if let Some(bytes) = key.message_bytes {
        text += &format!("/bytes={bytes}");
    }
    if key.concurrency > 1 {
        text += &format!("/threads={}", key.concurrency);
    }
    if let Some(pace) = key.pace_per_second {
        text += &format!("/pace={pace}");
    }
    text
}

fn describe_link(rtt: &Rtt) -> String {
    match rtt.tcp {
        Some(probe) => {
            let exchange = probe.exchange.name();
            format!("tcp/{}/{exchange}/{}", rtt.target, probe.payload_bytes)
        }
        None => format!("rtt/{}", rtt.target),
    }
}
