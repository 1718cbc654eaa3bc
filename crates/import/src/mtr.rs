//! The reports of `mtr`, as text, JSON or CSV. Only the last hop is the target: the routers before
//! it answer when they have time.
//!
//! ```text
//! HOST: branch            Loss%   Snt   Last   Avg  Best  Wrst StDev
//!   3.|-- hub.example      2.0%    50   14.9  15.2  14.6  19.8   0.9
//! ```

use std::collections::BTreeMap;

use pqmesh_measurement::{Distribution, Error, Figures, Rtt, build};
use serde::Deserialize;
use serde_json::Value;

use crate::builder::{ImportBuilder, Sender};
use crate::imported::Trace;
use crate::log::Log;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};
use crate::{json, number};

pub(crate) const LOG: Log = Log {
    name: "mtr",
    is_in,
    read,
};

/// What stands for the name of a hop that never answered.
const SILENT: &str = "???";

fn is_in(text: &str) -> bool {
    pattern!(r#"\bLoss%[ ,]+\w|"hubs" *:"#).is_match(text)
}

/// One run, as far as it has been read.
#[derive(Default)]
struct Report {
    source: Option<String>,
    /// The host that was asked for. A report in text does not name it.
    destination: Option<String>,
    /// The line of its last hop.
    line: usize,
    hop: Option<Hop>,
}

struct Hop {
    number: u64,
    /// As `NAME`, or `NAME (ADDRESS)`.
    host: String,
    /// By their headings.
    figures: BTreeMap<String, f64>,
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    if text.contains("\"hubs\"") {
        return read_json(text, import);
    }

    let mut report = Report::default();
    let mut headings: Vec<&str> = Vec::new();
    for line in lines(text) {
        if let Some(found) = pattern!(r"^HOST:? +(\S+)? *\b((?:\w+ +)*Loss%.*)").captures(line.text)
        {
            std::mem::take(&mut report).finish(import)?;
            report.source = found.get(1).map(|source| source.as_str().to_owned());
            headings = line.text[line.text.len() - found[2].len()..]
                .split_whitespace()
                .collect();
        } else if line.text.starts_with("Mtr_Version,") {
            headings = line.text.split(',').take(50).collect();
        } else if line.text.starts_with("MTR.") && !headings.is_empty() {
            read_csv_row(line, &headings, &mut report, import)?;
        } else if let Some(hop) = hop_of_text(line.text, &headings) {
            report.move_on_to(line.number, hop, import);
        } else if pattern!(r"^\d+\.(?:\|--|\s+AS)").is_match(line.text) && !headings.is_empty() {
            return Err(import.error(line.number, "this hop lacks a figure for each heading"));
        } else if !line.text.starts_with("Start: ") {
            continue;
        }
        import.mark_understood(line.number);
    }
    report.finish(import)
}

fn hop_of_text(line: &str, headings: &[&str]) -> Option<Hop> {
    let found = pattern!(r"^(\d+)\.(?:\|--)? +(?:AS\S+ +)?(.*)").captures(line)?;
    let words = Vec::from_iter(found[2].split_whitespace().take(100));
    let is_silent = words
        .first()
        .is_some_and(|word| word.starts_with("(waiting"));

    let mut hop = Hop {
        number: number::count(&found[1])?,
        host: SILENT.into(),
        figures: BTreeMap::new(),
    };
    if !is_silent {
        let (host, figures) = words.split_at(words.len().checked_sub(headings.len())?);
        hop.host = host.join(" ");
        hop.figures = by_heading(headings, figures);
    }

    let is_whole = !hop.host.is_empty() && (is_silent || hop.figures.len() == headings.len());
    (is_whole && !headings.is_empty()).then_some(hop)
}

fn by_heading(headings: &[&str], cells: &[&str]) -> BTreeMap<String, f64> {
    let pairs = headings.iter().zip(cells).filter_map(|(heading, cell)| {
        Some((
            heading.to_string(),
            number::printed(cell.trim_end_matches('%'))?,
        ))
    });
    pairs.collect()
}

fn read_csv_row(
    line: Line,
    headings: &[&str],
    report: &mut Report,
    import: &mut ImportBuilder,
) -> Result<(), Error> {
    let cells = Vec::from_iter(line.text.split(',').take(50));
    let named: BTreeMap<_, _> = headings
        .iter()
        .copied()
        .zip(cells.iter().copied())
        .collect();
    let number = named.get("Hop").and_then(|hop| number::count(hop));
    let Some((number, host)) = number.zip(named.get("Ip")) else {
        return Err(import.error(line.number, "this row lacks its hop or its address"));
    };

    if report
        .hop
        .as_ref()
        .is_some_and(|last| number < last.number || number == 1)
    {
        std::mem::take(report).finish(import)?;
    }
    report.destination = named.get("Host").map(|host| host.to_string());

    let hop = Hop {
        number,
        host: host.to_string(),
        figures: by_heading(headings, &cells),
    };
    report.move_on_to(line.number, hop, import);
    Ok(())
}

#[derive(Deserialize)]
struct Document {
    report: JsonReport,
}

#[derive(Deserialize)]
struct JsonReport {
    mtr: Ends,
    hubs: Vec<BTreeMap<String, Value>>,
}

#[derive(Deserialize)]
struct Ends {
    src: String,
    dst: String,
}

fn read_json(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    for (line, Document { mut report }) in json::documents(text, "\"hubs\"", import)? {
        let hop = report.hubs.pop().map(|hub| Hop {
            number: 0,
            host: hub
                .get("host")
                .and_then(Value::as_str)
                .unwrap_or(SILENT)
                .to_owned(),
            figures: hub
                .into_iter()
                .filter_map(|(key, value)| Some((key, value.as_f64()?)))
                .collect(),
        });
        let report = Report {
            source: Some(report.mtr.src),
            destination: Some(report.mtr.dst),
            line,
            hop,
        };
        report.finish(import)?;
    }
    Ok(())
}

impl Report {
    fn move_on_to(&mut self, line: usize, hop: Hop, import: &mut ImportBuilder) {
        if let Some(earlier) = self.hop.replace(hop) {
            import.skip(self.line, &earlier.host, "a hop on the way");
        }
        self.line = line;
    }

    fn finish(self, import: &mut ImportBuilder) -> Result<(), Error> {
        let Some(hop) = self.hop else {
            return Ok(());
        };
        if hop.host == SILENT {
            let cause = "the last hop never answered, and the hops before it are not the target";
            import.set_aside(self.line, &hop.host, "no answer", cause);
            return Ok(());
        }

        let mut rtt = hop
            .echoes()
            .ok_or_else(|| import.error(self.line, "this hop lacks one of Loss%, Snt and Avg"))?;
        if let Some(Distribution::Figures(figures)) = &mut rtt.latency
            && figures.mean_ns == 0.0
        {
            import.warn("an average of 0.0 ms is taken as 0.025 ms");
            figures.mean_ns = 25e3;
            figures.max_ns = figures.max_ns.filter(|&max| max > 0.0);
        }

        match self.destination {
            Some(destination) => rtt.target = destination,
            None => import.warn("the last hop of each report is taken as its target"),
        }
        let sender = Sender {
            name: self.source.filter(|_| import.options.source.is_none()),
            city: None,
        };
        let trace = Trace::new(self.line, "Avg", "ms").with("SD, min, max: StDev, Best, Wrst (ms)");
        import.add_rtt(trace, sender, 0, rtt)
    }
}

impl Hop {
    fn echoes(&self) -> Option<Rtt> {
        let sent = *self.figures.get("Snt")?;
        let by_loss = self
            .figures
            .get("Loss%")
            .map(|loss| sent * (1.0 - loss / 100.0));
        let received = self.figures.get("Rcv").copied().or(by_loss)?.round() as u64;

        let figures = build!(Figures {
            mean_ns: self.ns("Avg")?,
            count: Some(received),
            sd_ns: self.ns("StDev"),
            min_ns: self.ns("Best"),
            max_ns: self.ns("Wrst"),
            ..Figures::default()
        });
        let (target, address) = self.host.split_once(" (").unwrap_or((&self.host, ""));
        Some(build!(Rtt {
            target: target.to_owned(),
            address: address.trim_end_matches(')').to_owned(),
            sent: Some(sent as u64),
            received: Some(received),
            latency: (received > 0).then_some(Distribution::Figures(figures)),
            ..Rtt::default()
        }))
    }

    fn ns(&self, heading: &str) -> Option<f64> {
        Some(number::scaled(*self.figures.get(heading)?, 1e6))
    }
}
