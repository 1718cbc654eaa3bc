//! Google Benchmark's console, JSON and CSV output. The wall time counts.
//!
//! ```text
//! Benchmark                 Time       CPU   Iterations
//! BM_MLDSA65_Sign         466 us    465 us         1500
//! BM_MLDSA65_Sign_mean    466 us    465 us            3
//! ```
//!
//! An aggregate is of the repetitions' means: its count and its SD are not those of operations.

use std::collections::HashSet;

use pqmesh_measurement::Error;
use serde::Deserialize;

use crate::builder::{ImportBuilder, check_count};
use crate::harness::Benchmark;
use crate::imported::Trace;
use crate::log::Log;
use crate::pattern::pattern;
use crate::text_lines::lines;
use crate::unit::nanoseconds_in;
use crate::{json, number};

pub(crate) const LOG: Log = Log {
    name: "Google Benchmark",
    is_in,
    read,
};

fn is_in(text: &str) -> bool {
    let console = pattern!(
        r"^[ \t]*\S.* [\d.e+]+ (?:[nuµm]?s) +[\d.e+]+ (?:[nuµm]?s) +\d+(?: |$)",
        r"|^name,iterations,real_time,cpu_time,time_unit",
    );
    let has_sign = pattern!(r"\bCPU +Iterations|^[ \t]*BM_|,real_time,").is_match(text);
    has_json(text) || (has_sign && console.is_match(text))
}

fn has_json(text: &str) -> bool {
    pattern!(r#""real_time" *:|"run_name" *:"#).is_match(text)
}

#[derive(Deserialize)]
struct Report {
    #[serde(default)]
    context: Context,
    benchmarks: Vec<GoogleResult>,
}

#[derive(Default, Deserialize)]
struct Context {
    /// Given from 1.8.4 on.
    library_version: Option<String>,
}

/// One row of the report. Messages call it a `Run`, as Google Benchmark does.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "struct Run")]
struct GoogleResult {
    #[serde(skip)]
    line: usize,
    name: String,
    iterations: u64,
    real_time: Option<f64>,
    time_unit: String,
    error_occurred: bool,
    /// Whether the time of several threads is divided by their number; `None` if that is unknown.
    #[serde(skip)]
    is_divided: Option<bool>,
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let results = if has_json(text) {
        // It writes the CV of a counter that is zero as NaN, which JSON does not have.
        let json = pattern!(r#"": -?(?:NaN|Infinity)\b"#).replace_all(text, "\": null");
        results_of_json(&json, import)?
    } else {
        results_of_lines(text, import)?
    };

    let repeated: HashSet<_> = results.iter().map(|result| result.name.as_str()).collect();
    for result in &results {
        let aggregate = pattern!(r"^(.*)_(mean|median|stddev|cv|min|max|BigO|RMS)$");
        let found = aggregate.captures(&result.name);
        match found.map(|found| found.extract().1) {
            None => add(result, &result.name, Some(result.iterations), import)?,
            Some([name, "mean"]) if !repeated.contains(name) => add(result, name, None, import)?,
            Some(_) => import.skip(result.line, &result.name, "a summary of other rows"),
        }
    }
    Ok(())
}

fn results_of_json(text: &str, import: &mut ImportBuilder) -> Result<Vec<GoogleResult>, Error> {
    let mut results = Vec::new();
    let named = lines(text).filter(|line| line.text.starts_with("\"name\""));
    let mut name_lines = named.map(|line| line.number);

    for (line, report) in json::documents::<Report>(text, "\"benchmarks\"", import)? {
        let is_divided = divides_by_threads(report.context.library_version.as_deref());
        for mut result in report.benchmarks {
            result.line = name_lines.next().unwrap_or(line);
            result.is_divided = is_divided;
            results.push(result);
        }
    }
    Ok(results)
}

/// Until 1.9, the time of a benchmark on several threads was divided by their number.
fn divides_by_threads(version: Option<&str>) -> Option<bool> {
    let Some(version) = version else {
        return Some(true);
    };
    let found = pattern!(r"^v?([1-9]\d?)\.(\d{1,3})").captures(version)?;
    Some((number::count(&found[1])?, number::count(&found[2])?) < (1, 9))
}

fn results_of_lines(text: &str, import: &mut ImportBuilder) -> Result<Vec<GoogleResult>, Error> {
    let console = pattern!(
        r"^(?<name>\S.*?) +(?<time>[\d.e+]+) (?<unit>[nuµm]?s) +[\d.e+]+ [nuµm]?s +",
        r"(?<count>\d+)(?: |$)",
    );
    let csv = pattern!(r#"^"(?<name>.+?)",(?<count>\d+),(?<time>[\d.e+-]+),[^,]*,(?<unit>\w+),"#);
    let decoration = pattern!(r"^(?:-+$|benchmark +time|name,iterations,)|_cv +[\d.]+ %");
    let mut results = Vec::new();

    for line in lines(text) {
        if let Some(found) = console.captures(line.text).or(csv.captures(line.text)) {
            if line.is_unterminated && line.text.ends_with(&found["count"]) {
                import.warn("its last line is unfinished, so that count may have lost digits");
            }
            results.push(GoogleResult {
                line: line.number,
                name: found["name"].to_owned(),
                iterations: number::count(&found["count"]).unwrap_or(0),
                real_time: number::printed(&found["time"]),
                time_unit: found["unit"].to_owned(),
                ..GoogleResult::default()
            });
            check_count(results.len()).map_err(|cause| import.error(line.number, cause))?;
        } else if line.text.contains("ERROR OCCURRED") {
            import.set_aside(line.number, line.text, "a failure", "the benchmark failed");
        } else if decoration.is_match(line.text) {
            import.mark_understood(line.number);
        }
    }
    Ok(results)
}

fn add(
    result: &GoogleResult,
    name: &str,
    count: Option<u64>,
    import: &mut ImportBuilder,
) -> Result<(), Error> {
    let time = result.real_time.zip(nanoseconds_in(&result.time_unit));
    let Some((value, unit_ns)) = time.filter(|_| !result.error_occurred) else {
        let cause = format!("{name:?} failed, or has no time with a unit");
        import.set_aside(result.line, name, "a failure", &cause);
        return Ok(());
    };

    let threads = pattern!(r"/threads:([1-9]\d{0,5})").captures(name);
    let threads = threads.map_or(1, |found| found[1].parse().expect("six digits fit"));
    let factor = match result.is_divided {
        _ if threads == 1 => 1.0,
        Some(true) => f64::from(threads),
        Some(false) => 1.0,
        None => {
            let cause = "whether a time on several threads is divided by their number depends on \
                         the library's version; import the output of --benchmark_format=json";
            import.set_aside(result.line, name, "several threads", cause);
            return Ok(());
        }
    };

    let settings = pattern!(
        r"/(?:(?:threads|iterations|repeats|min_time|min_warmup_time):[^/]*",
        r"|real_time|manual_time|process_time)",
    );
    let name = settings.replace_all(name, "");
    let mean_ns = number::scaled(value, unit_ns * factor);
    let trace = Trace::new(result.line, "real_time", &result.time_unit);

    let mut benchmark = Benchmark::new("google-benchmark", &name, mean_ns, count, trace);
    benchmark.concurrency = threads;
    benchmark.add_to(import)
}
