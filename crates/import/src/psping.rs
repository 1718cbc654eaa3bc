//! Sysinternals' `psping`, by TCP or by ICMP. The warm-up does not count.
//!
//! ```text
//! TCP connect to 192.0.2.60:443:
//! 4 iterations (warmup 1) ping test:
//! Connecting to 192.0.2.60:443 (warmup): from 192.0.2.5:50110: 19.90ms
//! Connecting to 192.0.2.60:443: from 192.0.2.5:50111: 12.40ms
//! TCP connect statistics for 192.0.2.60:443:
//!   Sent = 3, Received = 3, Lost = 0 (0% loss),
//!   Minimum = 12.10ms, Maximum = 13.00ms, Average = 12.50ms
//! ```

use pqmesh_measurement::{Distribution, Error, Figures, Histogram, Rtt, build};

use crate::builder::{ImportBuilder, Sender};
use crate::imported::Trace;
use crate::log::{Log, NO_SUMMARY};
use crate::number;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};

pub(crate) const LOG: Log = Log {
    name: "psping",
    is_in,
    read,
};

fn is_in(text: &str) -> bool {
    pattern!(r"\(warmup(?: \d+)?\)|tcp connect statistics for|^[ \t]*connecting to \S+: from ")
        .is_match(text)
}

/// The echoes to one host or port, and their summary.
#[derive(Default)]
struct PspingTest {
    line: usize,
    host: String,
    /// That of TCP; `None` for ICMP.
    port: Option<String>,
    /// How many of the next echoes are of the warm-up. ICMP's are not marked.
    warm_ups_left: u64,
    /// `None` for an echo that was lost.
    times_ns: Vec<Option<u64>>,
    /// The summary's sent and received.
    counts: Option<(u64, u64)>,
    summary: Option<Figures>,
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let mut open: Option<PspingTest> = None;
    let mut lines = lines(text).peekable();

    while let Some(line) = lines.next() {
        let next = lines.peek().map_or("", |next| next.text);
        if let Some(test) = begun_by(line, next, open.as_ref()) {
            let previous = open.replace(test);
            previous.map_or(Ok(()), |test| test.finish(import))?;
            import.mark_understood(line.number);
        }

        let Some(test) = &mut open else {
            continue;
        };
        if test.read_line(line) {
            import.mark_understood(line.number);
        }
        // The lines of another tool may follow.
        let is_over = test.counts.is_some() && !next.starts_with("Minimum");
        if let Some(test) = open.take_if(|_| is_over) {
            test.finish(import)?;
        }
    }
    open.map_or(Ok(()), |test| test.finish(import))
}

/// The run that a line opens, or that it belongs to if that is not the open one.
fn begun_by(line: Line, next: &str, open: Option<&PspingTest>) -> Option<PspingTest> {
    let icmp = pattern!(r"^pinging (\S+) with").captures(line.text);
    if let Some(found) = icmp.filter(|_| next.contains("(warmup")) {
        return Some(PspingTest {
            line: line.number,
            host: found[1].to_owned(),
            ..PspingTest::default()
        });
    }

    let tcp = pattern!(
        r"^(tcp connect to|connecting to|tcp connect statistics for) \[?(\S+?)\]?:(\d+)",
        r"(?::| \(warmup\):)(?: |$)",
    );
    let [words, host, port] = tcp.captures(line.text)?.extract().1;
    let continues =
        open.is_some_and(|test| test.host == host && test.port.as_deref() == Some(port));
    (!continues || words.eq_ignore_ascii_case("tcp connect to")).then(|| PspingTest {
        line: line.number,
        host: host.to_owned(),
        port: Some(port.to_owned()),
        ..PspingTest::default()
    })
}

impl PspingTest {
    /// Returns whether the line is psping's.
    fn read_line(&mut self, line: Line) -> bool {
        let text = line.text;
        let counts = pattern!(r"^sent = (\d+), received = (\d+),");
        let summary = pattern!(r"^minimum = (\S+)ms, maximum = (\S+)ms, average = (\S+)ms");
        let icmp_echo = pattern!(r"^reply from |timed out|timeout|unreachable|^error due");

        if let Some(found) = pattern!(r"iterations \(warmup (\d+)\)").captures(text) {
            self.warm_ups_left = number::count(&found[1]).unwrap_or(0);
        } else if pattern!(r"^connecting to ").is_match(text) {
            let is_cut_short = line.is_unterminated && time_ns(text).is_none();
            if !text.contains("(warmup)") && !is_cut_short {
                self.times_ns.push(time_ns(text));
            }
        } else if self.port.is_none() && icmp_echo.is_match(text) {
            match self.warm_ups_left {
                0 => self.times_ns.push(time_ns(text)),
                _ => self.warm_ups_left -= 1,
            }
        } else if let Some(found) = counts.captures(text) {
            self.counts = number::count(&found[1]).zip(number::count(&found[2]));
        } else if let Some(found) = summary.captures(text) {
            let [min_ns, max_ns, mean_ns] = found.extract().1.map(ms_to_ns);
            self.summary = mean_ns.map(|mean_ns| {
                build!(Figures {
                    mean_ns,
                    min_ns,
                    max_ns,
                    ..Figures::default()
                })
            });
        } else {
            return pattern!(r"statistics for |timeout period|refused the|^control-c")
                .is_match(text);
        }
        true
    }

    fn finish(self, import: &mut ImportBuilder) -> Result<(), Error> {
        let replies = self.times_ns.iter().flatten().count() as u64;
        let (sent, received) = self.counts.unwrap_or((self.times_ns.len() as u64, replies));
        if sent == 0 {
            import.warn(format!(
                "line {}: this run has no echo, and is left out",
                self.line
            ));
            return Ok(());
        }
        if self.counts.is_none() {
            import.warn(NO_SUMMARY);
        }
        if self.port.is_some() {
            import.warn("the time of a TCP connection is taken as one round trip");
        }

        let latency = if replies == received {
            Histogram::of(self.times_ns.into_iter().flatten()).map(Distribution::Histogram)
        } else {
            let mut figures = self.summary.ok_or_else(|| {
                import.error(
                    self.line,
                    "the run that begins here lacks replies that it counts",
                )
            })?;
            figures.count = Some(received);
            Some(Distribution::Figures(figures))
        };

        // The port keeps connections apart from echoes, and from those to another service.
        let address = match &self.port {
            Some(port) if self.host.contains(':') => format!("[{}]:{port}", self.host),
            Some(port) => format!("{}:{port}", self.host),
            None => self.host.clone(),
        };
        let rtt = build!(Rtt {
            target: self.host,
            address,
            sent: Some(sent),
            received: Some(received),
            latency,
            ..Rtt::default()
        });
        import.add_rtt(Trace::of_echoes(self.line, &rtt), Sender::default(), 0, rtt)
    }
}

/// The time that ends the line of an echo.
fn time_ns(line: &str) -> Option<u64> {
    let found = pattern!(r": ([\d.,]+) ?ms$").captures(line)?;
    Some(ms_to_ns(&found[1])?.round() as u64).filter(|&ns| ns <= Histogram::MAX_NS)
}

fn ms_to_ns(ms: &str) -> Option<f64> {
    Some(number::scaled(number::printed(ms)?, 1e6))
}
