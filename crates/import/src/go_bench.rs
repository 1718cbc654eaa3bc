//! The output of `go test -bench`.
//!
//! ```text
//! pkg: example.org/sigs
//! BenchmarkSign/ML-DSA-65-4      2400    498000 ns/op    512 B/op
//! ```

use std::collections::{HashMap, HashSet};

use pqmesh_measurement::Error;

use crate::builder::{ImportBuilder, check_count};
use crate::harness::Benchmark;
use crate::imported::Trace;
use crate::log::Log;
use crate::pattern::pattern;
use crate::text_lines::lines;
use crate::{names, number};

pub(crate) const LOG: Log = Log {
    name: "go test -bench",
    is_in,
    read,
};

fn is_in(text: &str) -> bool {
    pattern!(r"^[ \t]*Benchmark\S*[ \t]+\d+[ \t].*\d ns/op").is_match(text)
}

/// One line of results, with the headings above it.
struct GoResult<'a> {
    line: usize,
    /// Without the suffix that gives `processes`.
    name: &'a str,
    /// GOMAXPROCS.
    processes: u32,
    package: &'a str,
    processor: &'a str,
    iterations: Option<u64>,
    mean_ns: f64,
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let results = results(text, import)?;

    // A name that recurs under other headings is of something else.
    let mut settings: HashMap<_, HashSet<_>> = HashMap::new();
    for result in &results {
        let setting = (result.package, result.processor, result.processes);
        settings.entry(result.name).or_default().insert(setting);
    }

    for result in &results {
        let variant = variant(result, &settings[result.name]);
        let trace = Trace::new(result.line, "ns/op", "ns");
        let mut benchmark =
            Benchmark::new("go", result.name, result.mean_ns, result.iterations, trace);
        benchmark.group = result.package;
        benchmark.variant = &variant;
        benchmark.processor = result.processor;

        if pattern!("parallel").is_match(result.name) {
            import.warn(
                "a benchmark with \"parallel\" in its name is taken to run on GOMAXPROCS threads, \
                 so its time is that many times ns/op",
            );
            benchmark.concurrency = result.processes;
            benchmark.figures.mean_ns *= f64::from(result.processes);
        }
        benchmark.add_to(import)?;
    }
    Ok(())
}

fn results<'a>(text: &'a str, import: &mut ImportBuilder) -> Result<Vec<GoResult<'a>>, Error> {
    let result = pattern!(r"^(Benchmark\S*)\s+(\d+)\s(?:.*\s)?([\d.e+]+) ns/op");
    let decoration = pattern!(r"^(?:goos:|goarch:|pass$|ok\s|Benchmark\S*$)");
    let mut results = Vec::new();
    let mut package = "";
    let mut processor = "";

    for line in lines(text) {
        if let Some(found) = result.captures(line.text) {
            let [name, iterations, ns] = found.extract().1;
            let (name, processes) = without_processes(name);
            let mean_ns = number::printed(ns)
                .ok_or_else(|| import.error(line.number, "its time is not a number"))?;

            results.push(GoResult {
                line: line.number,
                name,
                processes,
                package,
                processor,
                iterations: number::count(iterations),
                mean_ns,
            });
            check_count(results.len()).map_err(|cause| import.error(line.number, cause))?;
        } else if let Some(name) = line.text.strip_prefix("pkg: ") {
            package = name;
        } else if let Some(name) = line.text.strip_prefix("cpu: ") {
            processor = name;
        } else if !decoration.is_match(line.text) {
            continue;
        }
        import.mark_understood(line.number);
    }
    Ok(results)
}

/// Go adds `-N` unless GOMAXPROCS is 1, so the `-65` of `ML-DSA-65` may be part of the name.
fn without_processes(name: &str) -> (&str, u32) {
    let suffix = name.rsplit_once('-').and_then(|(stem, digits)| {
        let processes = digits.parse().ok().filter(|&processes| processes > 1)?;
        Some((stem, processes))
    });
    let Some((stem, processes)) = suffix else {
        return (name, 1);
    };

    let completes_algorithm = names::algorithm_mentioned_in(stem).is_none()
        && names::algorithm_mentioned_in(name).is_some();
    if completes_algorithm {
        (name, 1)
    } else {
        (stem, processes)
    }
}

/// Those of a result's settings in which the results of its name differ. A package that names the
/// algorithm sets its results apart already.
fn variant(result: &GoResult, settings: &HashSet<(&str, &str, u32)>) -> String {
    let mut parts = Vec::new();
    let algorithm = || names::algorithm_mentioned_in(result.package);
    let is_rival = |package: &str| {
        package != result.package
            && (names::algorithm_mentioned_in(result.name).is_some()
                || names::algorithm_mentioned_in(package) == algorithm())
    };
    let others = settings.iter().take(100);

    if others.clone().any(|setting| is_rival(setting.0)) {
        parts.push(result.package.to_owned());
    }
    if others.clone().any(|setting| setting.1 != result.processor) {
        parts.push(result.processor.to_owned());
    }
    if others.clone().any(|setting| setting.2 != result.processes) {
        parts.push(format!("GOMAXPROCS={}", result.processes));
    }
    parts.join(", ")
}
