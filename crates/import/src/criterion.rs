//! Criterion's console output, its `bencher` format, which is also that of `cargo bench`, its
//! `estimates.json`, and the messages of `cargo criterion`.
//!
//! ```text
//! ml_dsa_65 sign          time:   [402.10 µs 405.50 µs 409.30 µs]
//! test ml_dsa_65 sign ... bench:     405,500 ns/iter (+/- 3,600)
//! ```
//!
//! Its intervals and deviations are those of batches' means, not of single operations.

use pqmesh_measurement::Error;
use serde::Deserialize;

use crate::builder::ImportBuilder;
use crate::harness::Benchmark;
use crate::imported::Trace;
use crate::log::Log;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};
use crate::unit::nanoseconds_in;
use crate::{json, number};

pub(crate) const LOG: Log = Log {
    name: "Criterion",
    is_in,
    read,
};

fn is_in(text: &str) -> bool {
    pattern!(r"\btime: +\[\d|\.\.\. bench: +\d").is_match(text) || has_json(text)
}

fn has_json(text: &str) -> bool {
    text.contains("\"point_estimate\"") || text.contains("\"benchmark-complete\"")
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    if has_json(text) {
        read_json(text, import)?;
    }

    let decoration = pattern!(
        r"^(?:benchmarking |change:|thrpt:|time: +\[[-+−]|found \d+ outliers|\d+ \([\d.]+%\) ",
        r"|performance has|no change in|change within|(?:slope|mean|median) +\[)",
    );
    let mut previous: Option<Line> = None;
    for line in lines(text) {
        if decoration.is_match(line.text) {
            import.mark_understood(line.number);
        } else if !read_estimate(line, previous, import)? {
            read_bencher_line(line, import)?;
        }
        previous = Some(line);
    }
    Ok(())
}

/// Returns whether the line has an estimate. A long name stands on the line before.
fn read_estimate(
    line: Line,
    previous: Option<Line>,
    import: &mut ImportBuilder,
) -> Result<bool, Error> {
    let estimate = pattern!(r"^(.*?) *time: +\[[\d.]+ \S+ ([\d.]+) (\S+) [\d.]+ \S+\]");
    let Some(found) = estimate.captures(line.text) else {
        return Ok(false);
    };
    let [mut name, value, unit] = found.extract().1;
    if let Some(previous) = previous.filter(|_| name.is_empty()) {
        name = previous.text;
        import.mark_understood(previous.number);
    }

    let unit_ns = if unit == "ps" {
        Some(1e-3)
    } else {
        nanoseconds_in(unit)
    };
    let Some((value, unit_ns)) = number::printed(value).zip(unit_ns) else {
        let cause = format!("\"{value} {unit}\" is not a time");
        import.set_aside(line.number, line.text, "not a time or a rate", &cause);
        return Ok(true);
    };

    let trace = Trace::new(line.number, "time: the middle estimate", unit);
    add(name, number::scaled(value, unit_ns), trace, import)?;
    Ok(true)
}

fn read_bencher_line(line: Line, import: &mut ImportBuilder) -> Result<(), Error> {
    let result = pattern!(r"^test (.*?) +\.\.\. bench: +([\d,.]+) ns/iter");
    let Some(found) = result.captures(line.text) else {
        return Ok(());
    };
    let ns = number::printed(&found[2].replace(',', ""))
        .ok_or_else(|| import.error(line.number, "its time is not a number"))?;

    import.warn("\"ns/iter\" is the median of batches' means, and stands in for the mean");
    add(
        &found[1],
        ns,
        Trace::new(line.number, "ns/iter", "ns"),
        import,
    )
}

/// `estimates.json`, which has no name, or one message.
#[derive(Deserialize)]
struct Document {
    #[serde(default)]
    id: String,
    mean: Estimate,
}

#[derive(Deserialize)]
struct Estimate {
    #[serde(alias = "point_estimate")]
    estimate: f64,
    /// `estimates.json` has none, and is in nanoseconds.
    unit: Option<String>,
}

fn read_json(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    for (line, document) in json::documents::<Document>(text, "\"mean\"", import)? {
        let unit = document.mean.unit.as_deref().unwrap_or("ns");
        let unit_ns = nanoseconds_in(unit)
            .ok_or_else(|| import.error(line, format!("its unit {unit:?} is not one of time")))?;

        let ns = number::scaled(document.mean.estimate, unit_ns);
        add(&document.id, ns, Trace::new(line, "mean", unit), import)?;
    }
    Ok(())
}

fn add(name: &str, mean_ns: f64, trace: Trace, import: &mut ImportBuilder) -> Result<(), Error> {
    Benchmark::new("criterion", name, mean_ns, None, trace).add_to(import)
}
