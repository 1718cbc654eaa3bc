//! JMH's results as JSON, as CSV, or as the table that ends its console output.
//!
//! Its error is the interval of the score, and its count is that of iterations, so neither says
//! anything of single operations. Only the mode `sample` times those.

mod formats;

use std::collections::HashMap;

use pqmesh_measurement::Error;

use self::formats::Score;
use crate::builder::ImportBuilder;
use crate::harness::Benchmark;
use crate::imported::Trace;
use crate::log::Log;
use crate::pattern::pattern;
use crate::unit::nanoseconds_in;
use crate::{names, number};

pub(crate) const LOG: Log = Log {
    name: "JMH",
    is_in,
    read,
};

/// Of a benchmark that ran in several modes, the earliest here is read.
const MODES: [&str; 4] = ["sample", "avgt", "thrpt", "ss"];

fn is_in(text: &str) -> bool {
    pattern!(
        r#""primaryMetric"|[,;\t] *"?Score Error \(|^"?Benchmark"?[,;\t]"?Mode"?[,;\t]"#,
        r"|\b(?:avgt|thrpt|sample|ss) .*\d +(?:ops/\w+|\w+/op)[ \t]*$",
    )
    .is_match(text)
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let scores = formats::scores(text, import)?;

    let mut best_modes = HashMap::new();
    let mut classes: HashMap<_, Vec<_>> = HashMap::new();
    for score in &scores {
        let best = best_modes.entry(identity(score)).or_insert(usize::MAX);
        *best = rank(score).min(*best);

        let (class, method) = class_and_method(score);
        let of_method = classes.entry((method, &score.parameters)).or_default();
        if of_method.len() < 100 && !of_method.contains(&class) {
            of_method.push(class);
        }
    }

    for score in &scores {
        let (_, method) = class_and_method(score);
        if pattern!(r"[:·]").is_match(&score.benchmark) {
            import.skip(score.line, &score.benchmark, "a secondary result");
        } else if rank(score) != best_modes[&identity(score)] {
            import.skip(score.line, &score.benchmark, "another mode of a benchmark");
        } else {
            add(score, &classes[&(method, &score.parameters)], import)?;
        }
    }
    Ok(())
}

fn identity(score: &Score) -> (&str, &[(String, String)], Option<u32>) {
    (&score.benchmark, &score.parameters, score.threads)
}

fn rank(score: &Score) -> usize {
    let position = MODES.iter().position(|mode| *mode == score.mode);
    position.unwrap_or(MODES.len())
}

/// The class without its package, which the console leaves out, and the method.
fn class_and_method(score: &Score) -> (&str, &str) {
    let mut parts = score.benchmark.rsplit('.');
    let method = parts.next().unwrap_or_default();
    (parts.next().unwrap_or_default(), method)
}

/// `classes` are all that have a method of its name.
fn add(score: &Score, classes: &[&str], import: &mut ImportBuilder) -> Result<(), Error> {
    let threads = score.threads.or(import.options.processes);
    let Some(mean_ns) = mean_ns(score, threads.unwrap_or(1)) else {
        let cause = format!("{:?} has no score in a unit of time", score.benchmark);
        import.set_aside(score.line, &score.benchmark, "not a time or a rate", &cause);
        return Ok(());
    };
    if threads.is_none() && score.mode == "thrpt" {
        import.warn("a throughput is taken as that of one thread; if it is not, give --processes");
    }

    let (class, _) = class_and_method(score);
    let name = name(score);
    let of_class = names::algorithm_mentioned_in(class);
    let has_rival = (classes.iter())
        .any(|other| *other != class && names::algorithm_mentioned_in(other) == of_class);
    let variants = [(has_rival, class), (score.mode == "ss", "single shot")];
    let variant = Vec::from_iter(variants.iter().filter(|v| v.0).map(|v| v.1)).join(", ");

    let trace = Trace::new(score.line, "Score", &score.unit);
    let mut benchmark = Benchmark::new("jmh", &name, mean_ns, None, trace);
    benchmark.group = class;
    benchmark.variant = &variant;
    benchmark.concurrency = threads.unwrap_or(1);

    if score.mode == "sample" {
        let unit_ns = mean_ns / score.value;
        benchmark.figures.count = score.samples;
        benchmark.figures.p50_ns = score.p50.map(|value| number::scaled(value, unit_ns));
        // A lognormal cannot have every p99 that a sample can.
        let mut with_tail = benchmark.figures;
        with_tail.p99_ns = score.p99.map(|value| number::scaled(value, unit_ns));
        if with_tail.check().is_ok() {
            benchmark.figures = with_tail;
            benchmark.trace = benchmark.trace.with("p50, p99: the percentiles");
        }
    }
    benchmark.add_to(import)
}

/// The method with its parameters. A class such as `DilithiumBench` with `level=3` has half of the
/// algorithm's name.
fn name(score: &Score) -> String {
    let (class, method) = class_and_method(score);
    let parameters =
        score
            .parameters
            .iter()
            .map(|(key, value)| match names::algorithm_mentioned_in(value) {
                Some(_) => value.clone(),
                None => format!("{key}={value}"),
            });
    let name = format!("{method} {}", Vec::from_iter(parameters).join(" "));

    let with_class = format!("{class} {name}");
    let needs_class = [class, &name].map(names::algorithm_mentioned_in) == [None, None]
        && names::algorithm_mentioned_in(&with_class).is_some();
    if needs_class { with_class } else { name }
}

/// A throughput is the sum over the threads.
fn mean_ns(score: &Score, threads: u32) -> Option<f64> {
    let unit_ns = |unit| {
        if unit == "min" {
            Some(60e9)
        } else {
            nanoseconds_in(unit)
        }
    };
    let ns = match score.unit.split_once('/')? {
        ("ops", unit) => unit_ns(unit)? * f64::from(threads) / score.value,
        (unit, "op") => number::scaled(score.value, unit_ns(unit)?),
        _ => return None,
    };
    ns.is_finite().then_some(ns)
}
