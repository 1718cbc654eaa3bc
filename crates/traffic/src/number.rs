//! Counts and rates as people write them.

/// What a file's delimiter suggests that it writes before a fraction.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

/// What a column's numbers are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    /// The payments from this row's time until the next's.
    Count,
    /// Their mean number in a second.
    PerSecond,
}

/// Whether a cell looks like a number in any notation.
pub(crate) fn is_numeric(text: &str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma]
        .into_iter()
        .any(|mark| parse(text, mark, Quantity::PerSecond).is_ok())
}

/// A number of payments, or why the text is none.
pub(crate) fn parse(text: &str, mark: DecimalMark, quantity: Quantity) -> Result<f64, String> {
    if let Ok(whole) = text.parse::<u64>() {
        return Ok(whole as f64);
    }

    let mut plain = text.replace([' ', '\'', '’', '_', '\u{a0}', '\u{202f}', '\u{2009}'], "");
    if let Some((before, after)) = plain.rsplit_once(['.', ',']) {
        let last = if plain[before.len()..].starts_with('.') {
            DecimalMark::Point
        } else {
            DecimalMark::Comma
        };
        let could_group = after.len() == 3 && is_grouped(before, last);
        let is_only_mark = !before.contains(['.', ',']);

        if could_group && is_only_mark && last == mark && quantity == Quantity::Count {
            return Err(format!(
                "{text:?} could be thousands or a fraction; write whole numbers without separators"
            ));
        }
        plain = if could_group && (last != mark || !is_only_mark) {
            plain.replace(['.', ','], "")
        } else if is_only_mark || is_grouped(before, last.other()) {
            format!("{}.{after}", before.replace(['.', ','], ""))
        } else {
            String::new()
        };
    }

    match plain.parse::<f64>() {
        Ok(number) if number.is_finite() && number >= 0.0 => Ok(number),
        _ => Err(format!("{text:?} is no number of payments")),
    }
}

/// Whether a text is groups of digits, as of thousands or lakhs, with only that mark between them.
fn is_grouped(text: &str, mark: DecimalMark) -> bool {
    let separator = if mark == DecimalMark::Point { '.' } else { ',' };
    let are_digits = text.chars().all(|c| c.is_ascii_digit() || c == separator);
    let mut lengths = text.split(separator).map(str::len);

    are_digits
        && !text.starts_with('0')
        && matches!(lengths.next(), Some(1..=3))
        && lengths.all(|length| matches!(length, 2..=3))
}

impl DecimalMark {
    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}
