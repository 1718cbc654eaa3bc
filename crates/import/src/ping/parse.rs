//! The kinds of line in a log of `ping`, each read on its own.
//!
//! Translations change the words and keep the shape, so a line is known by its numbers, addresses
//! and punctuation. That also holds in a code page that was decoded as another.

use std::net::IpAddr;

use pqmesh_measurement::{Figures, Histogram, build};

use crate::number;
use crate::pattern::pattern;

/// Milliseconds as translations write them. The last two are `мс` in code pages 866 and 1251, read
/// as Windows-1252.
const MILLISECONDS: [&str; 7] = ["ms", "мс", "毫秒", "ミリ秒", "მწმ", "¬á", "ìñ"];

/// The word before a reply's time, in the commonest languages. In others the line must show by its
/// address or its TTL that it is a reply.
const TIME_WORDS: [&str; 9] = [
    "time", "zeit", "temps", "tiempo", "tempo", "durata", "tijd", "czas", "tid",
];

/// The line with which a run begins.
pub(super) struct Opening {
    pub(super) target: String,
    pub(super) address: String,
    /// iputils counts from 1, and the others from 0.
    pub(super) first_sequence: i64,
    pub(super) on_windows: bool,
}

/// A line about one echo, answered or not.
pub(super) struct Echo {
    pub(super) sequence: Option<i64>,
    pub(super) time: Option<ReplyTime>,
    pub(super) duplicate: bool,
    /// It says that no reply came.
    pub(super) failed: bool,
}

#[derive(Clone, Copy)]
pub(super) struct ReplyTime {
    pub(super) ns: u64,
    /// The log gives only a bound, such as `<1ms`, of which `ns` is half.
    pub(super) from_bound: bool,
}

/// How many echoes a run had.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    pub(super) sent: u64,
    pub(super) received: u64,
    pub(super) duplicates: u64,
}

pub(super) fn opening(line: &str) -> Option<Opening> {
    let unix = pattern!(
        r"(?:\bping|^пінг) +([^\s(]+) ?\((?:[^\s(]+ \()?([^\s()]+)\)+(:?)",
        r".*(?:data bytes|bytes of data|\d ?\(\d+\)|\b\d+ \S+)"
    );
    if let Some(found) = unix.captures(line)
        && (found[2].contains(['.', ':']) || line.contains("bytes"))
    {
        // Only iputils has no colon after the address.
        let is_iputils = found[3].is_empty();
        return Some(Opening {
            target: found[1].into(),
            address: found[2].into(),
            first_sequence: i64::from(is_iputils),
            on_windows: false,
        });
    }

    let macos_ipv6_or_windows = pattern!(
        r"\bping6\(.*--> (\S+)",
        r"|(?:\bpinging|ausgef.hrt f.r|'ping' sur|ping a) +(\S+) +(?:\[(\S+)\] )?",
        r".*\d+ (?:bytes|octets)",
    );
    let Some(found) = macos_ipv6_or_windows.captures(line) else {
        return translated_windows_opening(line);
    };
    let target = found.get(1).or(found.get(2))?;
    let address = found.get(3).unwrap_or(target);
    Some(Opening {
        target: target.as_str().into(),
        address: address.as_str().into(),
        first_sequence: 0,
        on_windows: found.get(1).is_none(),
    })
}

/// A heading with an address, perhaps as `NAME [ADDRESS]`, and the number of bytes.
fn translated_windows_opening(line: &str) -> Option<Opening> {
    let address = heading_address(line)?;
    let named = pattern!(r"([a-z\d][a-z\d._-]*) ?\[").captures(line);
    let target = named.map_or(address, |found| found.extract::<1>().1[0]);

    let rest = line.replacen(address, "", 1).replacen(target, "", 1);
    pattern!(r"\d").is_match(&rest).then(|| Opening {
        target: target.into(),
        address: address.into(),
        first_sequence: 0,
        on_windows: true,
    })
}

/// The address in a line of Windows that opens a run or a summary. Such a line ends in a colon.
fn heading_address(line: &str) -> Option<&str> {
    let is_heading = line.ends_with([':', '：']) && !line.contains('=');
    is_heading.then(|| address_in(line))?
}

/// The first IP address in a line, with its zone if it has one.
fn address_in(line: &str) -> Option<&str> {
    let candidates = pattern!(r"\d+(?:\.\d+){3}|[a-f\d]*:[a-f\d:.]+(?:%[a-z\d]+)?").find_iter(line);
    candidates.map(|found| found.as_str()).find_map(|text| {
        [text, text.strip_suffix(':').unwrap_or(text)]
            .into_iter()
            .find(|text| is_address(text))
    })
}

fn is_address(text: &str) -> bool {
    let without_zone = text.split_once('%').map_or(text, |(address, _)| address);
    without_zone.parse::<IpAddr>().is_ok()
}

/// Whether a line of Windows is a router's answer in the target's place: an address, a colon and a
/// sentence without a figure.
pub(super) fn is_refusal(line: &str) -> bool {
    let after_address = address_in(line).and_then(|address| line.split_once(address));
    after_address.is_some_and(|(_, rest)| pattern!(r"^[^\d=]*[:：][^\d=]{4,}$").is_match(rest))
}

/// Whether a line among the echoes of Windows is a short sentence, as each failure is.
pub(super) fn is_timeout(line: &str) -> bool {
    // "¡£" and "B" end a sentence in the code pages of Chinese and Japanese.
    pattern!(r"^[^\d=>$#]{4,70}(?:[.。]|¡£|\x81B)$").is_match(line)
}

/// `lower` is the line in lower case.
pub(super) fn echo(line: &str, lower: &str) -> Option<Echo> {
    let sequence = sequence(lower);
    let time = reply_time(lower);
    let failed = time.is_none() && is_failure(line);

    (sequence.is_some() || time.is_some() || failed).then(|| Echo {
        sequence,
        time,
        duplicate: lower.contains("(dup"),
        failed,
    })
}

fn is_failure(line: &str) -> bool {
    let failure = pattern!(r"timed out|unreachable|general failure|transmit failed|ttl expired");
    // The same words come in lines that are no echo of their own, and in fping's.
    let other = pattern!(r"bytes from|ping6?:.*(?:sendto|sendmsg|connect)|\[\d+\], |^icmp ");
    failure.is_match(line) && !other.is_match(line)
}

fn sequence(lower: &str) -> Option<i64> {
    let words = ["seq=", "icmp_req=", "icmp_seq =", "icmp_seq ", "pořadí="];
    let (_, rest) = words.iter().find_map(|word| lower.split_once(word))?;
    let digits = rest.split(|c: char| !c.is_ascii_digit()).next()?;
    digits.parse::<u32>().ok().map(i64::from)
}

/// Reads `time=1.5 ms` or `time<1ms`.
fn reply_time(lower: &str) -> Option<ReplyTime> {
    let mut signs = lower.rmatch_indices(['=', '<']).map(|(at, _)| at);
    if let Some(at) = signs.clone().find(|&at| ends_in_time_word(&lower[..at])) {
        return time_after_sign(&lower[at..]);
    }

    // A summary has several times, and a reply one.
    let time = signs.find_map(|at| time_after_sign(&lower[at..]))?;
    let is_only_time = signs.all(|at| time_after_sign(&lower[at..]).is_none());
    let is_reply = lower.contains("ttl") || address_in(lower).is_some();
    (is_only_time && is_reply).then_some(time)
}

/// Reads `=1.5 ms` or `<1ms`.
fn time_after_sign(text: &str) -> Option<ReplyTime> {
    let from_bound = text.starts_with('<');

    let rest = text[1..].trim_start();
    let number_end = rest.find(|c: char| !matches!(c, '0'..='9' | '.' | ','))?;
    let (digits, unit) = rest.split_at(number_end);
    let ns = number::printed(digits)? * if from_bound { 0.5e6 } else { 1e6 };

    let is_time = is_milliseconds(unit) && ns <= Histogram::MAX_NS as f64;
    is_time.then_some(ReplyTime {
        ns: ns.round() as u64,
        from_bound,
    })
}

fn is_milliseconds(text: &str) -> bool {
    let text = text.trim_start();
    MILLISECONDS.iter().any(|unit| text.starts_with(unit))
}

fn ends_in_time_word(text: &str) -> bool {
    let text = text.trim_end();
    TIME_WORDS.iter().any(|word| text.ends_with(word))
}

/// The Unix milliseconds, to the second, that `ping -D` puts before a reply.
pub(super) fn timestamp_ms(line: &str) -> Option<i64> {
    let found = pattern!(r"^\[(\d{10})[.,]\d+\]").captures(line)?;
    Some(found[1].parse::<i64>().ok()? * 1000)
}

/// The name and the address of the host that replied.
pub(super) fn replier(line: &str) -> Option<(&str, &str)> {
    let from = pattern!(r"\b(?:from|von|de|desde|da|van) (\S+?)(?: \((\S+)\))? ?[:,] ");
    let named = pattern!(r"([a-z\d][a-z\d._-]*) \(([a-f\d:.]+)\)");
    let Some(found) = from.captures(line).or_else(|| named.captures(line)) else {
        return address_in(line).map(|address| (address, address));
    };
    let name = found.get(1)?;
    let address = found.get(2).unwrap_or(name);
    Some((name.as_str(), address.as_str()))
}

/// The target that the heading of a summary names; empty if it cannot be told from the words.
pub(super) fn summary_target(line: &str) -> Option<&str> {
    let english = pattern!(r"--- (\S+) ping6? statistics|ping statistics for (\S+):");
    if let Some(found) = english.captures(line) {
        return Some(found.get(1).or(found.get(2))?.as_str());
    }
    if !pattern!(r"^-{2,} .*(?:ping|пінг|პინგ).* -{2,}$").is_match(line) {
        return heading_address(line);
    }

    let name = pattern!(r"[a-z\d_-]+(?:\.[a-z\d_-]*[a-z\d])+|localhost").find(line);
    let target = address_in(line).or(name.map(|name| name.as_str()));
    Some(target.unwrap_or_default())
}

/// The line of a summary that counts the packets. In a translation of iputils, only its place
/// under the heading shows what it is.
pub(super) fn summary_counts(line: &str, follows_heading: bool) -> Option<Counts> {
    let unix = pattern!(
        r"(\d+) packets transmitted, +(\d+) (?:packets )?received(?:, +\+?(\d+) duplicates)?"
    );
    let windows = pattern!(r"[:：][^\d=]+= ?(\d+)[^\d=]+= ?(\d+)[^\d=]+= ?\d+(?:[ ,(（]|$)");
    let translated = pattern!(r"^[^\d=]*(\d+)[^\d=]*[,，][^\d=]*(\d+)[^\d=]*[,，].*%");
    let found = unix
        .captures(line)
        .or_else(|| windows.captures(line))
        .or_else(|| translated.captures(line).filter(|_| follows_heading))?;

    let duplicates = found.get(3).map_or("0", |digits| digits.as_str());
    Some(Counts {
        sent: number::count(&found[1])?,
        received: number::count(&found[2])?,
        duplicates: number::count(duplicates)?,
    })
}

/// The line of a summary that gives the times.
pub(super) fn summary_times(line: &str) -> Option<Figures> {
    let unix = pattern!(
        r"(?:rtt|round-trip) [^=/]+/[^=/]+/[^=]+= ",
        r"(?<min>[\d.,]+)/(?<mean>[\d.,]+)/(?<max>[\d.,]+)(?:/(?<sd>[\d.,]+|nan))?(?<unit>.*)",
    );
    let windows =
        pattern!(r"= (?<min>\d+) ?[^\d=.]+= (?<max>\d+) ?[^\d=.]+= (?<mean>\d+)(?<unit>[^\d=]+)$");
    let found = unix.captures(line).or_else(|| windows.captures(line))?;
    if !is_milliseconds(&found["unit"].to_ascii_lowercase()) {
        return None;
    }

    let [min_ns, mean_ns, max_ns, sd_ns] = ["min", "mean", "max", "sd"].map(|group| {
        let ms = number::printed(found.name(group)?.as_str())?;
        Some(number::scaled(ms, 1e6))
    });
    Some(build!(Figures {
        min_ns,
        mean_ns: mean_ns?,
        max_ns,
        sd_ns,
        ..Figures::default()
    }))
}
