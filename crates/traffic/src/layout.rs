//! Finds a table's header, and what each column holds.

use csv::StringRecord;

use crate::Options;
use crate::number::{Quantity, is_numeric};
use crate::stamp::Notation;

/// The header must be among so many rows.
pub(crate) const HEAD_ROWS: usize = 100;
/// The rows below a header by which its columns are judged.
const SAMPLE_ROWS: usize = 30;

pub(crate) const NO_TABLE: &str = "no column of times was found; give a header such as \
    `time,count` above rows such as `10:30,1200`, or one time stamp for each payment";

const TIME_WORDS: [&str; 9] = [
    "time",
    "timestamp",
    "datetime",
    "date",
    "ts",
    "epoch",
    "at",
    "created",
    "start",
];
const COUNT_WORDS: [&str; 13] = [
    "count",
    "cnt",
    "payments",
    "transactions",
    "txns",
    "txn",
    "tx",
    "volume",
    "n",
    "requests",
    "messages",
    "transfers",
    "total",
];
/// With one of these, a heading is about something else than how many payments there were.
const OTHER_WORDS: [&str; 15] = [
    "id",
    "no",
    "ref",
    "reference",
    "amount",
    "value",
    "ms",
    "failed",
    "rejected",
    "cumulative",
    "running",
    "aud",
    "eur",
    "gbp",
    "usd",
];

/// A column of numbers of payments.
pub(crate) struct CountColumn {
    pub(crate) index: usize,
    /// The route whose name is its heading, if any, by its position.
    pub(crate) route: Option<usize>,
}

/// Where a table has what. Columns are given by their positions.
pub(crate) struct Layout {
    /// The position among the first rows of the one after the header; 0 if there is no header.
    pub(crate) first_row: usize,
    /// Empty if there is no header.
    pub(crate) headings: Vec<String>,
    /// The time is their sum: one column, or the hour, the minute and the second.
    pub(crate) times: Vec<(usize, Notation)>,
    pub(crate) date: Option<usize>,
    pub(crate) route: Option<usize>,
    /// Empty if each row is one payment.
    pub(crate) counts: Vec<CountColumn>,
    pub(crate) quantity: Quantity,
    /// The headings of the columns of numbers that are not read.
    pub(crate) unread_numbers: Vec<String>,
}

/// A row that may be the header, and the rows below it.
struct Candidate<'a> {
    first_row: usize,
    headings: Vec<&'a str>,
    samples: Vec<&'a StringRecord>,
}

impl Layout {
    /// The layout of a table that starts with those rows, or why it is ambiguous. `None` if there
    /// is no table.
    pub(crate) fn find(head: &[StringRecord], options: &Options) -> Option<Result<Self, String>> {
        Some(Candidate::find(head)?.layout(options))
    }

    /// How many columns that table has.
    pub(crate) fn width(head: &[StringRecord]) -> Option<usize> {
        let candidate = Candidate::find(head)?;
        Some(match candidate.headings.len() {
            0 => candidate.samples[0].len(),
            headings => headings,
        })
    }
}

pub(crate) fn is_blank(row: &StringRecord) -> bool {
    row.iter().all(|cell| cell.trim().is_empty())
}

/// A cell without the spaces and quotes around it; empty if the row is too short to have it.
pub(crate) fn cell(row: &StringRecord, column: usize) -> &str {
    row.get(column).unwrap_or("").trim().trim_matches('"')
}

/// The lower-case words of a heading such as `createdAt` or `Payment count (n)`.
fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut is_after_lower = false;
    for c in heading.chars() {
        if is_after_lower && c.is_uppercase() {
            spaced.push(' ');
        }
        is_after_lower = c.is_lowercase();
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn has_word(heading: &str, wanted: &[&str]) -> bool {
    words(heading)
        .iter()
        .any(|word| wanted.contains(&word.as_str()))
}

/// The seconds in what a heading such as `hour` or `minute of day` numbers.
fn period_s(heading: &str) -> Option<u32> {
    let mut words = words(heading);
    words.retain(|word| !["of", "the", "day", "time", "utc", "local"].contains(&word.as_str()));
    match words.concat().as_str() {
        "hour" | "hours" | "hr" | "h" => Some(3600),
        "minute" | "minutes" | "min" => Some(60),
        "second" | "seconds" | "sec" | "s" => Some(1),
        _ => None,
    }
}

fn is_rate(heading: &str) -> bool {
    let words = words(heading).join(" ");
    has_word(heading, &["tps", "rps"])
        || words.contains("per sec")
        || heading.ends_with("/s")
        || heading.contains("/sec")
}

impl<'a> Candidate<'a> {
    /// Of the rows that could head a table, the one with the most headings; of equals the last, as
    /// titles come first. Without any, the table has no header.
    fn find(head: &'a [StringRecord]) -> Option<Self> {
        let mut best: Option<Self> = None;
        for (index, row) in head.iter().enumerate() {
            let headings: Vec<_> = (0..row.len()).map(|column| cell(row, column)).collect();
            let is_data = headings
                .iter()
                .any(|text| is_numeric(text) || Notation::Clock.parse(text).is_some());
            let candidate = Self::new(head, index + 1, headings);
            if is_data && best.is_some() && !candidate.is_above_a_header() {
                break;
            }

            let is_better = best
                .as_ref()
                .is_none_or(|best| candidate.merit() >= best.merit());
            if !is_data && is_better && candidate.starts_a_table() {
                best = Some(candidate);
            }
        }

        let headless = Self::new(head, 0, Vec::new());
        let starts_with_data = headless.starts_a_table() && !headless.is_above_a_header();
        if starts_with_data && headless.has_time(headless.samples[0]) {
            return Some(headless);
        }
        best
    }

    fn new(head: &'a [StringRecord], first_row: usize, headings: Vec<&'a str>) -> Self {
        let below = head[first_row..].iter().filter(|row| !is_blank(row));
        Self {
            first_row,
            headings,
            samples: below.take(SAMPLE_ROWS).collect(),
        }
    }

    /// Whether a heading that names a time is yet to come.
    fn is_above_a_header(&self) -> bool {
        let cells = self.samples.iter().take(5).flat_map(|row| row.iter());
        let mut short =
            cells.filter(|text| !text.contains(char::is_numeric) && words(text).len() <= 3);
        short.any(|text| has_word(text, &TIME_WORDS) || period_s(text).is_some())
    }

    /// Whether it names a count, and then how many headings it has.
    fn merit(&self) -> (bool, usize) {
        let headings = self.headings.iter().filter(|text| !text.is_empty());
        let names_a_count = headings
            .clone()
            .any(|text| has_word(text, &COUNT_WORDS) || is_rate(text));
        let count = headings.count();
        (names_a_count && count > 1, count)
    }

    fn starts_a_table(&self) -> bool {
        !self.times().is_empty()
    }

    fn has_time(&self, row: &StringRecord) -> bool {
        self.times()
            .iter()
            .all(|&(column, notation)| notation.parse(cell(row, column)).is_some())
    }

    fn columns(&self) -> std::ops::Range<usize> {
        match self.headings.len() {
            0 => 0..self.samples.first().map_or(0, |row| row.len()),
            headings => 0..headings,
        }
    }

    fn heading(&self, column: usize) -> &str {
        self.headings.get(column).copied().unwrap_or("")
    }

    /// Whether most of a column's samples are of some kind.
    fn holds(&self, column: usize, is_of_kind: impl Fn(&str) -> bool) -> bool {
        let matching = self
            .samples
            .iter()
            .filter(|row| is_of_kind(cell(row, column)));
        2 * matching.count() > self.samples.len()
    }

    fn holds_times(&self, column: usize, notation: Notation) -> bool {
        self.holds(column, |text| notation.parse(text).is_some())
    }

    /// A workbook gives a date as its midnight.
    fn holds_midnights(&self, column: usize) -> bool {
        let mut stamps = self
            .samples
            .iter()
            .filter_map(|row| Notation::Clock.parse(cell(row, column)));
        stamps.all(|stamp| stamp.second == 0)
    }

    /// See [`Layout::times`]. Empty if no column has any.
    fn times(&self) -> Vec<(usize, Notation)> {
        let clocks: Vec<_> = self
            .columns()
            .filter(|&column| self.holds_times(column, Notation::Clock))
            .collect();
        if let Some(&column) = clocks.iter().find(|&&column| !self.holds_midnights(column)) {
            return vec![(column, Notation::Clock)];
        }

        let mut indices: Vec<_> = self
            .columns()
            .filter_map(|column| Some((column, Notation::Index(period_s(self.heading(column))?))))
            .collect();
        indices.retain(|&(column, notation)| self.holds_times(column, notation));
        if !indices.is_empty() {
            return indices;
        }

        let is_lone = self.headings.is_empty() && self.columns().len() == 1;
        let serial = self.columns().find(|&column| {
            let is_named = is_lone
                || has_word(self.heading(column), &TIME_WORDS)
                || period_s(self.heading(column)).is_some();
            is_named && self.holds_times(column, Notation::Serial)
        });

        // A busy log may have its first rows all in the day's first second.
        let clock = clocks.last().map(|&column| (column, Notation::Clock));
        Vec::from_iter(serial.map(|column| (column, Notation::Serial)).or(clock))
    }

    fn layout(&self, options: &Options) -> Result<Layout, String> {
        let times = self.times();
        let mut others: Vec<_> = self.columns().collect();
        others.retain(|column| times.iter().all(|(time, _)| time != column));

        let date = others.iter().copied().find(|&column| {
            let heading = self.heading(column);
            has_word(heading, &["date", "day", "datum"])
                && !has_word(heading, &["value", "settlement", "birth", "due"])
                && !has_word(heading, &COUNT_WORDS)
        });
        let route = others
            .iter()
            .copied()
            .find(|&column| words(self.heading(column)) == ["route"]);
        others.retain(|&column| Some(column) != date && Some(column) != route);

        let counts = self.count_columns(&others, options)?;
        let has_rates = counts
            .iter()
            .any(|column| is_rate(self.heading(column.index)));
        let numbers = others
            .iter()
            .filter(|&&column| self.holds(column, is_numeric));

        Ok(Layout {
            first_row: self.first_row,
            headings: self.headings.iter().map(|&text| text.to_owned()).collect(),
            times,
            date,
            route,
            counts,
            quantity: if has_rates {
                Quantity::PerSecond
            } else {
                Quantity::Count
            },
            unread_numbers: numbers
                .map(|&column| self.heading(column).to_owned())
                .collect(),
        })
    }

    /// `columns` are those that hold nothing else.
    fn count_columns(
        &self,
        columns: &[usize],
        options: &Options,
    ) -> Result<Vec<CountColumn>, String> {
        let mut columns = columns.to_vec();
        if let Some(wanted) = &options.column {
            let mut named = columns
                .into_iter()
                .filter(|&column| words(self.heading(column)) == words(wanted));
            let index = named
                .next()
                .ok_or_else(|| format!("there is no column {wanted:?} beside the times"))?;
            return Ok(vec![CountColumn {
                index,
                route: route_named(self.heading(index), options),
            }]);
        }

        if self.headings.is_empty() {
            columns.retain(|&column| self.holds(column, |text| !text.is_empty()));
            if !columns.is_empty() {
                return Err("the columns have no header; add one, such as `time,count`".into());
            }
        }

        let by_route = columns.iter().map(|&index| CountColumn {
            index,
            route: route_named(self.heading(index), options),
        });
        let by_route: Vec<_> = by_route.filter(|column| column.route.is_some()).collect();
        if !by_route.is_empty() {
            return Ok(by_route);
        }

        columns.retain(|&column| self.names_a_count(column));
        match columns[..] {
            [] => Ok(Vec::new()),
            [index] => Ok(vec![CountColumn { index, route: None }]),
            [first, second, ..] => Err(format!(
                "both {:?} and {:?} could be the payments; choose with --traffic-column",
                self.heading(first),
                self.heading(second)
            )),
        }
    }

    fn names_a_count(&self, column: usize) -> bool {
        let heading = self.heading(column);
        let is_named = has_word(heading, &COUNT_WORDS) || is_rate(heading);
        // A bare `total` or `txn` is as often an amount or an identifier.
        let is_vague = matches!(
            words(heading).concat().as_str(),
            "total" | "tx" | "txn" | "txnnumber"
        );
        let is_text = self.holds(column, |text| {
            text.contains(char::is_alphabetic) && !text.starts_with(char::is_numeric)
        });
        is_named && !is_vague && !is_text && !has_word(heading, &OTHER_WORDS)
    }
}

/// The position of the route with that name, in any case.
pub(crate) fn route_named(name: &str, options: &Options) -> Option<usize> {
    options
        .routes
        .iter()
        .position(|route| route.eq_ignore_ascii_case(name))
}
