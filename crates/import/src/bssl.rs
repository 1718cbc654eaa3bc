//! `bssl speed`, of BoringSSL and AWS-LC, as text or with `-json`. Under `-threads`, the calls and
//! the time are both sums over the threads, and the output does not say how many there were.
//!
//! ```text
//! Did 2500 ECDSA P-256 signing operations in 1025000us (2439.0 ops/sec)
//! {"description": "ECDSA P-256 signing", "numCalls": 2500, "microseconds": 1025000}
//! ```

use pqmesh_measurement::Error;

use crate::builder::ImportBuilder;
use crate::harness::Benchmark;
use crate::imported::Trace;
use crate::log::Log;
use crate::number;
use crate::pattern::pattern;
use crate::text_lines::lines;

pub(crate) const LOG: Log = Log {
    name: "bssl speed",
    is_in,
    read,
};

/// BoringSSL's names that are not those of one algorithm and operation, and what they time.
const RENAMED: [(&str, &str); 6] = [
    ("MLDSA ", "ML-DSA-65 "),
    (" (same key)", ""),
    (" (randomized)", ""),
    ("Curve25519 base-point multiplication", "X25519 keygen"),
    ("Curve25519 arbitrary point multiplication", "X25519 decaps"),
    ("SLHDSA-", "SLH-DSA-"),
];

fn is_in(text: &str) -> bool {
    pattern!(r#"\bdid \d+ .+ operations in \d+us|"numCalls": *\d"#).is_match(text)
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let as_text = pattern!(r"\bdid (?<calls>\d+) (?<name>.+) operations in (?<us>\d+)us");
    let as_json = pattern!(
        r#""description":\s*"(?<name>[^"]+)",\s*"numCalls":\s*(?<calls>\d+),"#,
        r#"\s*"microseconds":\s*(?<us>\d+)\s*[,}]"#,
    );

    for line in lines(text) {
        let Some(found) = as_text.captures(line.text).or(as_json.captures(line.text)) else {
            continue;
        };
        let Some((calls, us)) = number::count(&found["calls"]).zip(number::count(&found["us"]))
        else {
            return Err(import.error(line.number, "its count or its time is too large"));
        };

        let name = RENAMED
            .iter()
            .fold(found["name"].to_owned(), |name, (theirs, ours)| {
                name.replace(theirs, ours)
            });
        let mean_ns = us as f64 * 1e3 / calls as f64;
        let trace = Trace::new(line.number, "total time / operations", "µs");

        let mut benchmark = Benchmark::new("bssl", &name, mean_ns, Some(calls), trace);
        benchmark.concurrency = import.options.processes.unwrap_or(1);
        benchmark.add_to(import)?;
    }
    Ok(())
}
