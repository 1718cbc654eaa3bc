//! The heading of a column of figures, read as words in any order: an operation, a statistic and a
//! unit. A heading with any other word is not understood.

use std::collections::HashMap;
use std::sync::LazyLock;

use pqmesh_measurement::Operation;

use crate::names::OPERATIONS;
use crate::unit::Unit;

/// What a figure is of the times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Statistic {
    Mean,
    Sd,
    Min,
    P50,
    P99,
    Max,
    Total,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Word {
    Operation(Operation),
    /// Signing beside a word for time, and otherwise more likely a size.
    Signature,
    Statistic(Statistic),
    /// Of time: so many nanoseconds.
    Unit(f64),
    PerSecond,
    Throughput,
    Time,
    /// A time of one operation or echo.
    Each,
    /// A time of one echo.
    RoundTrip,
    /// A time that is more often that of a whole loop.
    Elapsed,
    /// The `± CI` that follows a mean.
    Interval,
    Filler,
}

/// Spellings after [`crate::unit::normalise`].
const SPELLINGS: [(Word, &str); 25] = [
    (Word::Signature, "signature signatures sig sigs"),
    (Word::Operation(Operation::Keygen), "kg gen"),
    (Word::Operation(Operation::Verify), "ver"),
    (Word::Operation(Operation::Encaps), "enc"),
    (Word::Operation(Operation::Decaps), "dec"),
    (Word::Statistic(Statistic::Mean), "mean avg average"),
    (
        Word::Statistic(Statistic::Sd),
        "sd std stdev stddev stdv popstdev standarddeviation stddeviation mdev σ",
    ),
    (Word::Statistic(Statistic::Min), "min minimum best fastest"),
    (
        Word::Statistic(Statistic::P50),
        "p50 median med 50th 50thpercentile",
    ),
    (Word::Statistic(Statistic::P99), "p99 99th 99thpercentile"),
    (Word::Statistic(Statistic::Max), "max maximum worst slowest"),
    (Word::Statistic(Statistic::Total), "total sum cumulative"),
    (
        Word::Unit(1.0),
        "ns nsec nanos nanosec nanosecond nanoseconds",
    ),
    (
        Word::Unit(1e3),
        "us usec usecs micros microsec microsecond microseconds",
    ),
    (
        Word::Unit(1e6),
        "ms msec msecs millis millisec millisecond milliseconds",
    ),
    (Word::Unit(1e9), "sec secs second seconds"),
    (
        Word::PerSecond,
        "persec persecond asec asecond opsec opssec opsecond opssecond operationssec \
         operationssecond sigssec tps hz",
    ),
    (Word::Throughput, "throughput rate speed"),
    (Word::Time, "time times timing value"),
    (
        Word::Each,
        "latency lat sample perop peroperation periter periteration percall persignature each",
    ),
    (Word::RoundTrip, "rtt roundtrip ping"),
    (Word::Elapsed, "elapsed wall wallclock runtime"),
    (Word::Time, "duration"),
    (Word::Interval, "ci ci95 95ci sem stderr"),
    (
        Word::Filler,
        "in of t op ops operation operations execution exec real taken",
    ),
];

static DICTIONARY: LazyLock<HashMap<&str, Word>> = LazyLock::new(|| {
    let operations = OPERATIONS.map(|(operation, names)| (Word::Operation(operation), names));
    (SPELLINGS.into_iter().chain(operations))
        .flat_map(|(word, names)| names.split(' ').map(move |name| (name, word)))
        .collect()
});

/// No spelling is longer.
const MAX_WORD_BYTES: usize = 24;

/// What a heading's words say that a time covers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Span {
    Each,
    RoundTrip,
    Elapsed,
    #[default]
    Unsaid,
}

/// What a heading says of its figures.
#[derive(Debug, Default)]
pub(super) struct Quantity {
    pub(super) operation: Option<Operation>,
    /// It names both signing and encapsulation, or both verification and decapsulation.
    pub(super) either_family: bool,
    pub(super) statistic: Option<Statistic>,
    pub(super) unit: Option<Unit>,
    pub(super) span: Span,
    pub(super) is_throughput: bool,
    /// What follows a `±` in its cells is an interval of the mean, not an SD.
    pub(super) has_interval: bool,
}

impl Quantity {
    /// Reads a heading that has been normalised.
    pub(super) fn of(name: &str) -> Option<Self> {
        let words = split(name)?;
        let mut quantity = Self {
            is_throughput: words.contains(&Word::Throughput),
            has_interval: words.contains(&Word::Interval),
            ..Self::default()
        };

        for (at, &word) in words.iter().enumerate() {
            let follows_mean = words[..at].contains(&Word::Statistic(Statistic::Mean));
            match word {
                Word::Interval if !follows_mean => return None,
                Word::Statistic(Statistic::Sd) if follows_mean => {}
                Word::Statistic(statistic) => quantity.add_statistic(statistic)?,
                Word::Operation(operation) => quantity.add_operation(operation)?,
                Word::Unit(ns) => quantity.add_unit(Unit::Nanoseconds(ns))?,
                Word::PerSecond => quantity.add_unit(Unit::PerSecond)?,
                Word::Each => quantity.span = Span::Each,
                Word::RoundTrip => quantity.span = Span::RoundTrip,
                Word::Elapsed if quantity.span == Span::Unsaid => quantity.span = Span::Elapsed,
                _ => {}
            }
        }

        let is_timed =
            quantity.unit.is_some() || quantity.span != Span::Unsaid || words.contains(&Word::Time);
        if words.contains(&Word::Signature) && quantity.operation.is_none() {
            quantity.operation = Some(is_timed.then_some(Operation::Sign)?);
        }

        let says_something = is_timed
            || quantity.is_throughput
            || quantity.operation.is_some()
            || quantity.statistic.is_some();
        (says_something && !matches!(name, "times" | "sample" | "lat")).then_some(quantity)
    }

    fn add_statistic(&mut self, statistic: Statistic) -> Option<()> {
        use Statistic::{Mean, Total};

        self.statistic = match (self.statistic, statistic) {
            (None, _) => Some(statistic),
            (Some(Mean), Total) | (Some(Total), Mean) => Some(Total),
            _ => return None,
        };
        Some(())
    }

    fn add_operation(&mut self, operation: Operation) -> Option<()> {
        use Operation::{Decaps, Encaps, Sign, Verify};

        match (*self.operation.get_or_insert(operation), operation) {
            (Sign, Encaps) | (Encaps, Sign) | (Verify, Decaps) | (Decaps, Verify) => {
                self.either_family = true
            }
            (first, second) if first != second => return None,
            _ => {}
        }
        Some(())
    }

    fn add_unit(&mut self, unit: Unit) -> Option<()> {
        (*self.unit.get_or_insert(unit) == unit).then_some(())
    }
}

/// The words that make up all of `name`, preferring long ones.
fn split(name: &str) -> Option<Vec<Word>> {
    let mut words = Vec::new();
    let mut dead_ends = Vec::new();
    extend(name, &mut words, &mut dead_ends).then_some(words)
}

/// Adds the words of `rest`, and returns whether it has none but known ones. `dead_ends` has the
/// lengths of the rests that did not.
fn extend(rest: &str, words: &mut Vec<Word>, dead_ends: &mut Vec<usize>) -> bool {
    if rest.is_empty() || dead_ends.contains(&rest.len()) {
        return rest.is_empty();
    }

    // The slash of "sign/encaps" has become "per".
    if let Some(Word::Operation(_)) = words.last()
        && let Some(after) = rest.strip_prefix("per")
        && ["enc", "dec", "sign", "ver"]
            .iter()
            .any(|op| after.starts_with(op))
    {
        return extend(after, words, dead_ends);
    }

    for length in (1..=rest.len().min(MAX_WORD_BYTES)).rev() {
        if let Some((spelling, after)) = rest.split_at_checked(length)
            && let Some(word) = DICTIONARY.get(spelling)
        {
            words.push(*word);
            if extend(after, words, dead_ends) {
                return true;
            }
            words.pop();
        }
    }
    dead_ends.push(rest.len());
    false
}
