//! The figures in one cell, such as `45`, `**45 µs**` or `0.58 ± 0.31 ms`.

use crate::number::Number;
use crate::pattern::pattern;
use crate::unit::split_unit;

/// How people write that there is no figure.
const ABSENT: [&str; 10] = [
    "-", "--", "–", "—", "n/a", "na", "#n/a", "null", "none", "nan",
];

/// A number as it is written, and what follows it.
#[derive(Clone, Copy)]
pub(super) struct Figure<'a> {
    pub(super) digits: &'a str,
    /// Empty if the cell gives none.
    pub(super) unit: &'a str,
}

pub(super) struct Cell<'a> {
    pub(super) value: Figure<'a>,
    /// What follows a `±`.
    pub(super) spread: Option<Figure<'a>>,
}

impl<'a> Cell<'a> {
    pub(super) fn of(text: &'a str) -> Self {
        if is_plain_number(text) {
            let value = Figure {
                digits: text,
                unit: "",
            };
            return Self {
                value,
                spread: None,
            };
        }

        let sign = pattern!(r"\(? *(?:Â?±|\+/?-|\$?\\pm\$?|&plusmn;)");
        let Some(sign) = sign.find(text) else {
            return Self {
                value: Figure::of(text),
                spread: None,
            };
        };

        // A unit after either number holds for both.
        let mut value = Figure::of(&text[..sign.start()]);
        let mut spread = Figure::of(&text[sign.end()..]);
        if value.unit.is_empty() && spread.unit != "%" {
            value.unit = spread.unit;
        } else if spread.unit.is_empty() {
            spread.unit = value.unit;
        }
        Self {
            value,
            spread: Some(spread),
        }
    }
}

impl<'a> Figure<'a> {
    /// Leaves out emphasis, a sign for "about", and a remark in brackets such as `(1.2x)`.
    fn of(text: &'a str) -> Self {
        let marks = ['*', '`', '~', '≈', '\'', ' ', '†', ')'];
        let text = text.trim().trim_start_matches('(');
        let before_remark = match text.split_once('(') {
            Some((figure, remark)) if remark.contains(|c: char| c.is_ascii_digit()) => figure,
            _ => text,
        };

        let (digits, unit) = split_unit(before_remark.trim_matches(marks));
        Self {
            digits,
            unit: unit.trim_matches(marks).trim_start_matches(['.', '(']),
        }
    }
}

pub(super) fn is_absent(text: &str) -> bool {
    ABSENT.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a cell holds a number, with or without a unit.
pub(super) fn is_figure(text: &str) -> bool {
    let may_begin_one = |c: char| c.is_ascii_digit() || "*`~≈'(.,+".contains(c);
    let text = text.trim();
    is_plain_number(text)
        || (text.starts_with(may_begin_one) && Number::parse(Cell::of(text).value.digits).is_some())
}

/// Whether a text is only digits, perhaps with a point between them, as most cells are.
fn is_plain_number(text: &str) -> bool {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    !whole.is_empty()
        && whole
            .bytes()
            .chain(fraction.bytes())
            .all(|byte| byte.is_ascii_digit())
}
