//! The scores in each of JMH's formats.

use std::collections::{BTreeMap, HashMap};

use pqmesh_measurement::Error;
use serde::Deserialize;
use serde_json::Value;

use crate::builder::{ImportBuilder, check_count};
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};
use crate::{json, number};

/// One benchmark's result in one mode.
#[derive(Default)]
pub(super) struct Score {
    pub(super) line: usize,
    /// As `PACKAGE.CLASS.METHOD`, or the end of that.
    pub(super) benchmark: String,
    pub(super) parameters: Vec<(String, String)>,
    pub(super) mode: String,
    pub(super) threads: Option<u32>,
    pub(super) samples: Option<u64>,
    pub(super) value: f64,
    /// Such as `us/op` or `ops/s`. The percentiles are in it too.
    pub(super) unit: String,
    pub(super) p50: Option<f64>,
    pub(super) p99: Option<f64>,
}

pub(super) fn scores(text: &str, import: &mut ImportBuilder) -> Result<Vec<Score>, Error> {
    if text.contains("\"primaryMetric\"") {
        return of_json(text, import);
    }

    let mut scores: Vec<Score> = Vec::new();
    let mut table = Table::default();
    for line in lines(text) {
        let Some(score) = table.read_line(line, import) else {
            continue;
        };
        check_count(scores.len()).map_err(|cause| import.error(line.number, cause))?;

        // A percentile has a row of its own, under that of its benchmark.
        let percentile = pattern!(r"[:·]p([01]\.\d+)$").captures(&score.benchmark);
        match (
            percentile.as_ref().map(|found| &found[1]),
            scores.last_mut(),
        ) {
            (Some("0.50"), Some(last)) => last.p50 = Some(score.value),
            (Some("0.99"), Some(last)) => last.p99 = Some(score.value),
            (Some(_), _) => {}
            (None, _) => scores.push(score),
        }
    }
    Ok(scores)
}

/// The state of reading CSV or the console's output.
#[derive(Default)]
struct Table<'a> {
    /// Those of the latest header.
    headings: Vec<String>,
    /// That of CSV; `None` on the console.
    delimiter: Option<u8>,
    /// The count in the console's latest `# Threads:` line.
    last_threads: Option<u32>,
    /// The threads of each benchmark that the console announced, by its method.
    threads: HashMap<&'a str, Option<u32>>,
}

impl<'a> Table<'a> {
    fn read_line(&mut self, line: Line<'a>, import: &mut ImportBuilder) -> Option<Score> {
        let text = line.text.trim_start_matches("[info]").trim_start();
        let header =
            pattern!(r#"^Benchmark +[^,;\t]*\bMode .*\bScore|(?:^|[,;\t]) *"?Score"? *([,;\t])"#);

        let mut score = None;
        if let Some(found) = header.captures(text) {
            self.delimiter = found
                .get(1)
                .map(|delimiter| delimiter.as_str().as_bytes()[0]);
            self.headings = self.cells(text);
        } else if let Some(found) = pattern!(r"^# Threads: (\d{1,6}) ").captures(text) {
            self.last_threads = found[1].parse().ok();
        } else if let Some(name) = text.strip_prefix("# Benchmark: ") {
            self.threads.insert(method_of(name), self.last_threads);
        } else if !pattern!(r"^(?:# |iteration +\d+:)").is_match(text) {
            score = Some(match self.delimiter {
                Some(_) => self.score_of_csv(line, import)?,
                None => self.score_of_console(text)?,
            });
        }

        import.mark_understood(line.number);
        score.map(|score| Score {
            line: line.number,
            ..score
        })
    }

    fn cells(&self, text: &str) -> Vec<String> {
        let Some(delimiter) = self.delimiter else {
            return text
                .split_whitespace()
                .take(200)
                .map(str::to_owned)
                .collect();
        };

        let mut builder = csv::ReaderBuilder::new();
        builder
            .has_headers(false)
            .delimiter(delimiter)
            .buffer_capacity(256);
        let record = builder
            .from_reader(text.as_bytes())
            .into_records()
            .flatten()
            .next();
        let cells = record.iter().flatten().take(200);
        cells
            .map(|cell| cell.trim_matches([' ', '"']).to_owned())
            .collect()
    }

    fn score_of_csv(&self, line: Line, import: &mut ImportBuilder) -> Option<Score> {
        let cells = self.cells(line.text);
        let headings = self.headings.iter().map(|heading| heading.to_lowercase());
        let row: BTreeMap<_, _> = headings.zip(&cells).collect();
        let parameters = row.iter().filter_map(|(heading, value)| {
            let key = heading
                .strip_prefix("param: ")
                .filter(|_| !value.is_empty())?;
            Some((key.to_owned(), value.to_string()))
        });

        let score = row.get("score")?;
        let Some(value) = number::printed(score) else {
            let cause = format!("the score {score:?} is not a number");
            import.set_aside(line.number, line.text, "it gives no figure", &cause);
            return None;
        };
        Some(Score {
            benchmark: row.get("benchmark")?.to_string(),
            parameters: parameters.collect(),
            mode: row.get("mode")?.to_string(),
            threads: row.get("threads").and_then(|threads| threads.parse().ok()),
            samples: row.get("samples").and_then(|count| number::count(count)),
            value,
            unit: row.get("unit")?.to_string(),
            ..Score::default()
        })
    }

    fn score_of_console(&self, text: &str) -> Option<Score> {
        let row = pattern!(
            r"^(?<benchmark>\S+) +(?<parameters>.*?) *\b(?<mode>avgt|thrpt|sample|ss) +",
            r"(?:(?<count>\d+) +)?(?<score>\d+[.,]\d+)(?: +[^\s\d]+ *\S+)? +(?<unit>\S+/\S+)$",
        );
        let found = row.captures(text)?;

        let keys = self
            .headings
            .iter()
            .filter_map(|heading| heading.strip_prefix('('));
        let keys = keys
            .map(|key| key.trim_end_matches(')'))
            .chain(std::iter::repeat(""));
        let values = pattern!(r" {2,}").split(&found["parameters"]);
        let parameters = keys
            .zip(values)
            .filter(|(_, value)| !matches!(*value, "" | "N/A"));

        Some(Score {
            benchmark: found["benchmark"].to_owned(),
            parameters: parameters
                .map(|(key, value)| (key.into(), value.into()))
                .collect(),
            mode: found["mode"].to_owned(),
            threads: self
                .threads
                .get(method_of(&found["benchmark"]))
                .copied()
                .flatten(),
            samples: found
                .name("count")
                .and_then(|count| number::count(count.as_str())),
            value: number::printed(&found["score"])?,
            unit: found["unit"].to_owned(),
            ..Score::default()
        })
    }
}

fn method_of(benchmark: &str) -> &str {
    benchmark
        .rsplit_once('.')
        .map_or(benchmark, |(_, method)| method)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Outcome {
    benchmark: String,
    mode: String,
    threads: Option<u32>,
    #[serde(default)]
    params: BTreeMap<String, String>,
    primary_metric: Metric,
}

/// A figure that is not a number is written as the text `NaN`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Metric {
    score: Value,
    score_unit: String,
    #[serde(default)]
    score_percentiles: BTreeMap<String, Value>,
    /// For each fork and iteration, the times with their counts.
    #[serde(default)]
    raw_data_histogram: Vec<Vec<Vec<(f64, u32)>>>,
}

fn of_json(text: &str, import: &mut ImportBuilder) -> Result<Vec<Score>, Error> {
    let mut scores = Vec::new();
    let named = lines(text).filter(|line| line.text.starts_with("\"benchmark\""));
    let mut name_lines = named.map(|line| line.number);

    for (line, outcomes) in json::documents::<Vec<Outcome>>(text, "\"primaryMetric\"", import)? {
        for outcome in outcomes {
            let metric = outcome.primary_metric;
            let buckets = metric.raw_data_histogram.iter().flatten().flatten();
            let samples = buckets.map(|&(_, count)| u64::from(count)).sum();

            scores.push(Score {
                line: name_lines.next().unwrap_or(line),
                benchmark: outcome.benchmark,
                parameters: outcome.params.into_iter().collect(),
                mode: outcome.mode,
                threads: outcome.threads,
                samples: Some(samples).filter(|&samples| samples > 0),
                value: metric.score.as_f64().unwrap_or(f64::NAN),
                unit: metric.score_unit,
                p50: metric.score_percentiles.get("50.0").and_then(Value::as_f64),
                p99: metric.score_percentiles.get("99.0").and_then(Value::as_f64),
            });
        }
    }
    Ok(scores)
}
