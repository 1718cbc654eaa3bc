//! Times as people and programs write them.
//!
//! A date only tells one day from another, so it is kept as text. Whether 01/02 is in January or in
//! February then never has to be guessed.

use std::borrow::Cow;

use jiff::Timestamp;
use jiff::tz::Offset;

pub(crate) const DAY_S: u32 = 86_400;
/// Excel's number for the first of January 1970.
const EXCEL_EPOCH_DAYS: f64 = 25_569.0;

/// When a payment was made, or a period starts.
#[derive(Debug, PartialEq)]
pub(crate) struct Stamp<'a> {
    /// Empty if there is none.
    pub(crate) date: Cow<'a, str>,
    /// Since midnight, on the clock as it is written.
    pub(crate) second: u32,
    /// What follows the time to name its zone, such as `+10:00`. Empty if nothing does.
    pub(crate) zone: &'a str,
}

/// How a column gives times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Notation {
    /// Such as `10:30`, `2026-03-01T10:30:05.2Z` or `1/3/26 10:30 PM`.
    Clock,
    /// Seconds since 1970, or thousandths, millionths or billionths of them; or Excel's days.
    Serial,
    /// A number of periods of so many seconds since midnight.
    Index(u32),
}

impl Notation {
    pub(crate) fn parse(self, text: &str) -> Option<Stamp<'_>> {
        match self {
            Self::Clock => clock(text),
            Self::Serial => serial(text),
            Self::Index(period_s) => {
                let periods = text.replacen(',', ".", 1).parse::<f64>().ok()?;
                let second = periods * f64::from(period_s);
                let is_in_day = (0.0..=f64::from(DAY_S)).contains(&second);
                is_in_day.then(|| undated((second + 1e-6) as u32))
            }
        }
    }
}

/// A day that counts from 1 ends with 24:00, which takes the place of 00:00.
fn undated(second: u32) -> Stamp<'static> {
    Stamp {
        date: "".into(),
        second: second % DAY_S,
        zone: "",
    }
}

/// The number at the start of a text, if it has one or two digits, and what follows it.
fn field(text: &str) -> Option<(u32, &str)> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (number, rest) = text.split_at(digits);
    (digits <= 2).then_some((number.parse().ok()?, rest))
}

/// Where the hour starts: at the first one or two digits that come before a colon.
fn hour_position(text: &str) -> Option<usize> {
    text.match_indices(':').find_map(|(colon, _)| {
        let digits = text[..colon]
            .bytes()
            .rev()
            .take_while(u8::is_ascii_digit)
            .count();
        matches!(digits, 1..=2).then_some(colon - digits)
    })
}

fn clock(text: &str) -> Option<Stamp<'_>> {
    let (date, time) = text.split_at(hour_position(text)?);
    let date = date
        .trim_end_matches([' ', 'T', ',', ':', '_', '@'])
        .trim_start_matches(['[', '\'']);
    // Every way of writing a date has two numbers or a month's name, and a label has more words.
    let letters = date.bytes().filter(u8::is_ascii_alphabetic).count();
    if !date.is_empty() && (letters > 18 || date.contains(':') || !date.contains(char::is_numeric))
    {
        return None;
    }

    let (hour, rest) = field(time)?;
    let (minute, mut rest) = field(rest.strip_prefix(':')?)?;
    let mut second = 0;
    if let Some(after_colon) = rest.strip_prefix(':') {
        (second, rest) = field(after_colon)?;
        if let Some(fraction) = rest.strip_prefix(['.', ',']) {
            rest = fraction.trim_start_matches(|c: char| c.is_ascii_digit());
        }
    }

    let (hour, rest) = in_24_hours(hour, rest.trim_start())?;
    // A fraction after two fields is Excel's minutes and seconds, which have lost their hour.
    let is_rest_plain = !rest.contains([',', ';', '\t', '|', '.']);
    // A leap second counts as the one before it.
    let since_midnight = hour * 3600 + minute * 60 + second.min(59);
    if !is_rest_plain || minute >= 60 || second > 60 || since_midnight > DAY_S {
        return None;
    }

    // After a time with no date, a dash starts the end of a period.
    let zone = if date.is_empty() { "" } else { rest.trim() };
    Some(Stamp {
        date: date.into(),
        second: since_midnight % DAY_S,
        zone,
    })
}

/// Applies an AM or PM at the start of `rest`, and returns what follows it.
fn in_24_hours(hour: u32, rest: &str) -> Option<(u32, &str)> {
    for (mark, offset) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if let Some((start, after)) = rest.split_at_checked(mark.len())
            && start.eq_ignore_ascii_case(mark)
        {
            return (hour <= 12).then_some((hour % 12 + offset, after));
        }
    }
    Some((hour, rest))
}

/// The size of the number tells its unit, for any time from 1973 to 2096.
fn serial(text: &str) -> Option<Stamp<'static>> {
    let number = text.replacen(',', ".", 1).parse::<f64>().ok()?;
    // A spreadsheet's fraction of a day may fall a little short of its second.
    let excel_s = number * f64::from(DAY_S) + 0.05;
    let unix_s = match number {
        0.0..1.0 => return Some(undated(excel_s as u32)),
        27e3..72e3 => excel_s - EXCEL_EPOCH_DAYS * f64::from(DAY_S),
        1e8..4e9 => number,
        1e11..4e12 => number / 1e3,
        1e14..4e15 => number / 1e6,
        1e17..4e18 => number / 1e9,
        _ => return None,
    };

    let moment = Offset::UTC.to_datetime(Timestamp::from_second(unix_s as i64).ok()?);
    Some(Stamp {
        date: moment.date().to_string().into(),
        second: (unix_s as u64 % u64::from(DAY_S)) as u32,
        zone: "",
    })
}
