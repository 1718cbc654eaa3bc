//! Units of time and of rate, in any spelling.

use std::fmt;
use std::str::FromStr;

use crate::pattern::pattern;

/// What a figure counts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Unit {
    /// A time, of which one unit is this many nanoseconds.
    Nanoseconds(f64),
    /// A rate of operations.
    PerSecond,
}

impl Unit {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::of_normalised(&normalise(text))
    }

    /// The unit of a name that has been through [`normalise`].
    pub(crate) fn of_normalised(name: &str) -> Option<Self> {
        let name = name
            .strip_suffix("perop")
            .or(name.strip_suffix("peroperation"))
            .or(name.strip_suffix("periter"))
            .unwrap_or(name);
        // "milliseconds" becomes "millisec".
        let short = name
            .strip_suffix("onds")
            .or(name.strip_suffix("ond"))
            .unwrap_or(name);

        match short {
            "ns" | "nsec" | "nanos" | "nanosec" => Some(Self::Nanoseconds(1.0)),
            "us" | "usec" | "usecs" | "micros" | "microsec" => Some(Self::Nanoseconds(1e3)),
            "ms" | "msec" | "msecs" | "millis" | "millisec" => Some(Self::Nanoseconds(1e6)),
            "sec" | "secs" => Some(Self::Nanoseconds(1e9)),
            _ => is_rate(name).then_some(Self::PerSecond),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Nanoseconds(1.0) => f.pad("ns"),
            Self::Nanoseconds(1e3) => f.pad("µs"),
            Self::Nanoseconds(1e6) => f.pad("ms"),
            Self::Nanoseconds(1e9) => f.pad("s"),
            Self::Nanoseconds(ns) => write!(f, "{ns} ns"),
            Self::PerSecond => f.pad("ops/s"),
        }
    }
}

impl FromStr for Unit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text).ok_or_else(|| format!("the unit {text:?} is not ns, µs, ms, s or ops/s"))
    }
}

/// The nanoseconds in a unit of time.
pub(crate) fn nanoseconds_in(unit: &str) -> Option<f64> {
    match Unit::parse(unit)? {
        Unit::Nanoseconds(ns) => Some(ns),
        Unit::PerSecond => None,
    }
}

/// The bytes in a size such as `32`, `32 B` or `1KiB`. A kilobyte is 1,024 bytes.
pub(crate) fn bytes_in(size: &str) -> Option<u64> {
    let (digits, suffix) = split_unit(size);
    let factor = match suffix.trim().to_ascii_lowercase().as_str() {
        "" | "b" | "byte" | "bytes" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        _ => return None,
    };
    crate::number::count(digits)?.checked_mul(factor)
}

fn is_rate(name: &str) -> bool {
    pattern!(
        r"^(?:(?:ops?|operations?|sigs?|signatures?|signs?)?(?:per|a)(?:sec|second)",
        r"|(?:ops?|operations)(?:sec|second)|tps|hz)$",
    )
    .is_match(name)
}

/// Lower case without punctuation. A lone `s` is spelt out, so that "times" is not a time in
/// seconds.
pub(crate) fn normalise(text: &str) -> String {
    // "Âµ" is a "µ" in UTF-8 that some program has read as Windows-1252.
    let text = text
        .to_lowercase()
        .replace(['µ', 'μ'], "u")
        .replace("âu", "u")
        .replace("î¼", "u")
        .replace('/', " per ");

    text.split(|c: char| !c.is_alphanumeric())
        .map(|word| if word == "s" { "sec" } else { word })
        .collect()
}

/// Splits `45 µs` into its number and what follows.
pub(crate) fn split_unit(cell: &str) -> (&str, &str) {
    let last_digit = cell.rfind(|c: char| c.is_ascii_digit());
    cell.split_at(last_digit.map_or(0, |last| last + 1))
}
