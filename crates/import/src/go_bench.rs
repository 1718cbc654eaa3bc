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
struct Run<'a> {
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
    let runs = runs(text, import)?;

    // A name that recurs under other headings is of something else.
    let mut settings: HashMap<_, HashSet<_>> = HashMap::new();
    for run in &runs {
        let setting = (run.package, run.processor, run.processes);
        settings.entry(run.name).or_default().insert(setting);
    }

    for run in &runs {
        let variant = variant(run, &settings[run.name]);
        let trace = Trace::new(run.line, "ns/op", "ns");
        let mut benchmark = Benchmark::new("go", run.name, run.mean_ns, run.iterations, trace);
        benchmark.group = run.package;
        benchmark.variant = &variant;
        benchmark.processor = run.processor;

        if pattern!("parallel").is_match(run.name) {
            import.warn(
                "a benchmark with \"parallel\" in its name is taken to run on GOMAXPROCS threads, \
                 so its time is that many times ns/op",
            );
            benchmark.concurrency = run.processes;
            benchmark.figures.mean_ns *= f64::from(run.processes);
        }
        benchmark.add_to(import)?;
    }
    Ok(())
}

fn runs<'a>(text: &'a str, import: &mut ImportBuilder) -> Result<Vec<Run<'a>>, Error> {
    let result = pattern!(r"^(Benchmark\S*)\s+(\d+)\s(?:.*\s)?([\d.e+]+) ns/op");
    let decoration = pattern!(r"^(?:goos:|goarch:|pass$|ok\s|Benchmark\S*$)");
    let mut runs = Vec::new();
    let mut package = "";
    let mut processor = "";

    for line in lines(text) {
        if let Some(found) = result.captures(line.text) {
            let [name, iterations, ns] = found.extract().1;
            let (name, processes) = without_processes(name);
            let mean_ns = number::printed(ns)
                .ok_or_else(|| import.error(line.number, "its time is not a number"))?;

            runs.push(Run {
                line: line.number,
                name,
                processes,
                package,
                processor,
                iterations: number::count(iterations),
                mean_ns,
            });
            check_count(runs.len()).map_err(|cause| import.error(line.number, cause))?;
        } else if let Some(name) = line.text.strip_prefix("pkg: ") {
            package = name;
        } else if let Some(name) = line.text.strip_prefix("cpu: ") {
            processor = name;
        } else if !decoration.is_match(line.text) {
            continue;
        }
        import.mark_understood(line.number);
    }
    Ok(runs)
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

/// Those of a run's settings in which the runs of its name differ. A package that names the
/// algorithm sets its runs apart already.
fn variant(run: &Run, settings: &HashSet<(&str, &str, u32)>) -> String {
    let mut parts = Vec::new();
    let algorithm = || names::algorithm_mentioned_in(run.package);
    let is_rival = |package: &str| {
        package != run.package
            && (names::algorithm_mentioned_in(run.name).is_some()
                || names::algorithm_mentioned_in(package) == algorithm())
    };
    let others = settings.iter().take(100);

    if others.clone().any(|setting| is_rival(setting.0)) {
        parts.push(run.package.to_owned());
    }
    if others.clone().any(|setting| setting.1 != run.processor) {
        parts.push(run.processor.to_owned());
    }
    if others.clone().any(|setting| setting.2 != run.processes) {
        parts.push(format!("GOMAXPROCS={}", run.processes));
    }
    parts.join(", ")
}
