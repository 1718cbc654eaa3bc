//! The output of `fping -C` and `fping -c`: a line for each echo unless it was quiet, then one for
//! each target.
//!
//! ```text
//! hub : [0], 64 bytes, 10.0 ms (10.0 avg, 0% loss)             an echo
//! hub : 10.0 - 13.0                                            the summary of -C
//! hub : xmt/rcv/%loss = 3/2/33%, min/avg/max = 10.0/11.5/13.0  the summary of -c
//! ```

use std::collections::BTreeMap;

use pqmesh_measurement::{Distribution, Error, Figures, Histogram, Rtt, build};
use regex::Captures;

use crate::builder::{ImportBuilder, Sender, check_count};
use crate::imported::Trace;
use crate::log::{Log, NO_SUMMARY};
use crate::number;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};

pub(crate) const LOG: Log = Log {
    name: "fping",
    is_in,
    read,
};

fn is_in(text: &str) -> bool {
    pattern!(
        r"^[ \t]*(?:\[[\d.,]+\] )?\S+(?: \(\S+\))? +: ",
        r"(?:\[\d+\], |xmt/rcv|(?:(?:\d+[.,]\d+|\d{3,}|-)[ \t]*)+$)",
    )
    .is_match(text)
}

/// The echoes to one target that no summary has closed yet.
#[derive(Default)]
struct Echoes {
    first_line: usize,
    /// By sequence number; `None` for one that timed out.
    times_ns: BTreeMap<u32, Option<u64>>,
    duplicates: u64,
}

/// What one line turned out to be.
enum Outcome {
    Echo,
    Summary(Box<Rtt>),
    NotFping,
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let mut open = BTreeMap::new();
    for line in lines(text) {
        if import.is_understood(line.number) {
            continue;
        }
        match read_line(line, &mut open).map_err(|cause| import.error(line.number, cause))? {
            Outcome::Echo => {}
            Outcome::Summary(rtt) => add(line.number, *rtt, import)?,
            Outcome::NotFping => continue,
        }
        import.mark_understood(line.number);
    }

    for (target, echoes) in open {
        import.warn(NO_SUMMARY);

        let sent = echoes.sequence_span();
        let mut rtt = rtt_of(target, echoes.times_ns.into_values(), echoes.duplicates);
        rtt.sent = sent;
        add(echoes.first_line, rtt, import)?;
    }
    Ok(())
}

fn add(line: usize, rtt: Rtt, import: &mut ImportBuilder) -> Result<(), Error> {
    let trace = Trace::of_echoes(line, &rtt);
    import.add_rtt(trace, Sender::default(), 0, rtt)
}

/// Adds an echo to its target's in `open`, or closes those with a summary.
fn read_line<'a>(line: Line<'a>, open: &mut BTreeMap<&'a str, Echoes>) -> Result<Outcome, String> {
    let Some((target, rest)) = split_target(line.text) else {
        return Ok(Outcome::NotFping);
    };
    check_count(open.len())?;

    let echo = pattern!(r"^(duplicate for )?\[(\d{1,9})\], (?:\d+ bytes, (\S+) ms|timed out)");
    if let Some(echo) = echo.captures(rest) {
        let echoes = open.entry(target).or_insert_with(|| Echoes {
            first_line: line.number,
            ..Echoes::default()
        });
        echoes.add(&echo)?;
        return Ok(Outcome::Echo);
    }

    if let Some(counts) = pattern!(r"^xmt/rcv/%\w+ = (\d{1,12})/(\d{1,12})/").captures(rest) {
        let echoes = open.remove(target).unwrap_or_default();
        let rtt = echoes.close_with_counts(target, &counts, rest)?;
        return Ok(Outcome::Summary(rtt.into()));
    }

    if pattern!(r"^(?:\d[\d.,]*|-)(?:\s|$)").is_match(rest) && target.split(' ').count() <= 2 {
        let echoes = open.remove(target).unwrap_or_default();
        let rtt = echoes.close_with_times(target, rest)?;
        return Ok(Outcome::Summary(rtt.into()));
    }

    if rest.starts_with('[') && !line.is_last {
        return Err("this echo has no readable time with its unit".into());
    }
    Ok(Outcome::NotFping)
}

/// Splits `[TIMESTAMP] TARGET : REST`, in which the timestamp is optional.
fn split_target(line: &str) -> Option<(&str, &str)> {
    let (start, rest) = line.split_once(" : ")?;
    let target = start.split_once("] ").map_or(start, |(_, target)| target);
    Some((target.trim(), rest.trim()))
}

impl Echoes {
    /// Adds an echo, from its mark as a duplicate, its sequence number and its milliseconds.
    fn add(&mut self, echo: &Captures) -> Result<(), &'static str> {
        let sequence = echo[2].parse().expect("nine digits fit");
        let time_ns = self.times_ns.entry(sequence).or_default();

        if echo.get(1).is_some() {
            self.duplicates += 1;
        } else if time_ns.is_some() {
            return Err("a run begins again, but the one before has no summary");
        } else if let Some(ms) = echo.get(3) {
            *time_ns = Some(ms_to_ns(ms.as_str()).ok_or("the time is not a number")?);
        }
        Ok(())
    }

    /// How many echoes the sequence numbers show to have been sent.
    fn sequence_span(&self) -> Option<u64> {
        let (first, _) = self.times_ns.first_key_value()?;
        let (last, _) = self.times_ns.last_key_value()?;
        Some(u64::from(last - first) + 1)
    }

    /// The summary of `-c`. Its figures count only where the log lacks some of the replies.
    fn close_with_counts(
        self,
        target: &str,
        counts: &Captures,
        summary: &str,
    ) -> Result<Rtt, &'static str> {
        let sent = number::count(&counts[1]);
        let received = number::count(&counts[2]).min(sent);

        let mut rtt = rtt_of(target, self.times_ns.into_values(), self.duplicates);
        rtt.sent = sent;
        if rtt.received < received {
            let figures = summary_figures(summary, received)
                .ok_or("it counts replies, but gives no time for them")?;
            rtt.received = received;
            rtt.latency = Some(Distribution::Figures(figures));
        }
        Ok(rtt)
    }

    /// The summary of `-C`, which lists every time. If it is cut short, the echoes' lines count.
    fn close_with_times(self, target: &str, summary: &str) -> Result<Rtt, String> {
        let mut times_ns = summary
            .split_whitespace()
            .map(listed_time)
            .collect::<Result<Vec<_>, _>>()?;
        if times_ns.len() < self.times_ns.len() {
            times_ns = self.times_ns.into_values().collect();
        }
        Ok(rtt_of(target, times_ns.into_iter(), self.duplicates))
    }
}

fn summary_figures(summary: &str, count: Option<u64>) -> Option<Figures> {
    let times = pattern!(r"min/avg/max = ([\d.,]+)/([\d.,]+)/([\d.,]+)").captures(summary)?;
    let [min_ns, mean_ns, max_ns] = [1, 2, 3].map(|group| Some(ms_to_ns(&times[group])? as f64));

    Some(build!(Figures {
        mean_ns: mean_ns?,
        min_ns,
        max_ns,
        count,
        ..Figures::default()
    }))
}

/// One time in the summary of `-C`; `None` for a lost echo.
fn listed_time(word: &str) -> Result<Option<u64>, String> {
    if word == "-" {
        return Ok(None);
    }
    let ns = ms_to_ns(word).ok_or_else(|| format!("{word:?} is neither a time nor \"-\""))?;
    Ok(Some(ns))
}

fn ms_to_ns(ms: &str) -> Option<u64> {
    let ns = (number::printed(ms)? * 1e6).round() as u64;
    (ns <= Histogram::MAX_NS).then_some(ns)
}

/// The round trips with these times, of which `None` is a lost echo.
fn rtt_of(
    target: &str,
    times_ns: impl ExactSizeIterator<Item = Option<u64>>,
    duplicates: u64,
) -> Rtt {
    // `fping -A -n` writes a target as `name (address)`.
    let (target, address) = target.split_once(" (").unwrap_or((target, ""));
    let sent = Some(times_ns.len() as u64);
    let latency = Histogram::of(times_ns.flatten()).map(Distribution::Histogram);

    build!(Rtt {
        target: target.into(),
        address: address.trim_end_matches(')').into(),
        sent,
        received: latency.as_ref().map_or(Some(0), Distribution::count),
        duplicates: Some(duplicates),
        latency,
        ..Rtt::default()
    })
}
