//! Numbers as people write them: with decimal commas, thousands separators and exponents.

/// What may stand between thousands. The last is a thin space.
const GROUP_SEPARATORS: [char; 7] = ['.', ',', ' ', '\'', '’', '_', '\u{2009}'];

/// What stands between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

impl DecimalMark {
    fn of(separator: char) -> Self {
        if separator == '.' {
            Self::Point
        } else {
            Self::Comma
        }
    }

    fn other(self) -> Self {
        if self == Self::Point {
            Self::Comma
        } else {
            Self::Point
        }
    }
}

/// A number that is finite and not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    /// It reads one way only, and may show which mark its writer uses.
    Plain(f64, Option<DecimalMark>),
    /// Such as `1,234`: `fraction` if `mark` is the decimal mark, and `whole` if it separates
    /// thousands.
    Ambiguous {
        mark: DecimalMark,
        fraction: f64,
        whole: f64,
    },
}

impl Number {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Ok(whole) = text.parse::<u32>() {
            return Some(Self::Plain(whole.into(), None));
        }

        let text = text.strip_prefix('+').unwrap_or(text);
        let (digits, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
        let (whole, fraction, mark) = split_at_mark(digits);

        let groups: Vec<_> = whole.split(GROUP_SEPARATORS).collect();
        if !is_well_grouped(&groups) || !is_digits(fraction) {
            return None;
        }

        let plain = [&groups.concat(), ".", fraction, exponent].concat();
        let value = plain
            .parse::<f64>()
            .ok()
            .filter(|value| value.is_finite())?;

        let could_be_thousands =
            groups.len() == 1 && can_lead(whole) && fraction.len() == 3 && exponent.is_empty();
        match mark {
            Some(mark) if could_be_thousands => Some(Self::Ambiguous {
                mark,
                fraction: value,
                whole: [whole, fraction].concat().parse().ok()?,
            }),
            _ => Some(Self::Plain(value, mark)),
        }
    }
}

/// The whole part, the fraction, and the decimal mark that the digits imply.
fn split_at_mark(digits: &str) -> (&str, &str, Option<DecimalMark>) {
    let Some(at) = digits.rfind(['.', ',']) else {
        return (digits, "", None);
    };
    let separator = char::from(digits.as_bytes()[at]);
    let mark = DecimalMark::of(separator);

    // A separator that comes twice is between thousands, so the other one is the decimal mark.
    if digits[..at].contains(separator) {
        (digits, "", Some(mark.other()))
    } else {
        (&digits[..at], &digits[at + 1..], Some(mark))
    }
}

/// Whether these are the groups of a whole number. Indian grouping has pairs before the last three
/// digits.
fn is_well_grouped(groups: &[&str]) -> bool {
    let lengths_fit = match groups {
        [first, middle @ .., last] => {
            can_lead(first)
                && middle.iter().all(|group| matches!(group.len(), 2 | 3))
                && last.len() == 3
        }
        _ => true,
    };
    lengths_fit && groups.iter().all(|group| is_digits(group))
}

/// Whether a group can stand before the first thousands separator.
fn can_lead(group: &str) -> bool {
    (1..=3).contains(&group.len()) && !group.starts_with('0')
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number that a tool printed. Tools do not separate thousands, so a lone mark is the decimal
/// one.
pub(crate) fn printed(text: &str) -> Option<f64> {
    match Number::parse(text)? {
        Number::Plain(value, _) => Some(value),
        Number::Ambiguous { fraction, .. } => Some(fraction),
    }
}

/// Each word as [`printed`] reads it; `None` if any is not a number.
pub(crate) fn all_printed(words: &[&str]) -> Option<Vec<f64>> {
    words.iter().map(|word| printed(word)).collect()
}

/// A whole number, in which a lone mark before three digits separates thousands.
pub(crate) fn count(text: &str) -> Option<u64> {
    let value = match Number::parse(text)? {
        Number::Plain(value, _) => value,
        Number::Ambiguous { whole, .. } => whole,
    };
    (value.fract() == 0.0 && value < 1e15).then_some(value as u64)
}

/// A product without the error of its last bit, so that 0.045 ms and 45 µs are the same number of
/// nanoseconds.
pub(crate) fn scaled(value: f64, unit_ns: f64) -> f64 {
    format!("{:.14e}", value * unit_ns)
        .parse()
        .unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_locale_reads_alike() {
        for text in [
            "1234567.5",
            "1,234,567.5",
            "1.234.567,5",
            "1 234 567,5",
            "1'234'567.5",
            "12,34,567.5",
            "1,2345675E+06",
        ] {
            assert!(
                matches!(
                    Number::parse(text),
                    Some(Number::Plain(1_234_567.5, Some(_)))
                ),
                "{text}"
            );
        }
    }

    #[test]
    fn only_three_digits_after_a_short_whole_part_are_ambiguous() {
        let ambiguous = Number::Ambiguous {
            mark: DecimalMark::Comma,
            fraction: 1.234,
            whole: 1234.0,
        };
        assert_eq!(Number::parse("1,234"), Some(ambiguous));
        for text in ["0,234", "1234,567", "1,23", "1,2345", "1.234e3"] {
            assert!(
                matches!(Number::parse(text), Some(Number::Plain(..))),
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_not_a_number_is_not_read_as_one() {
        for text in [
            "", ".", "-1", "nan", "inf", "1e999", "1.2.3", "12 34", "1,2,3", "0x10", "4 5",
            "10.0.0.1",
        ] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }
}
