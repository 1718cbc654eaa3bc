//! One value in a table, and how it reads to a person.

use std::fmt;

/// One value. An unknown is `Null`, never a placeholder number.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Unknown, or not applicable.
    Null,
    /// Yes or no.
    Flag(bool),
    /// A count or a size.
    Integer(i64),
    /// Finite, and unrounded.
    Number(f64),
    /// Any text, unescaped.
    Text(String),
}

impl From<bool> for Cell {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        if value.is_finite() {
            Self::Number(value)
        } else {
            Self::Null
        }
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// Text for a cell, which is unknown if it is empty.
pub fn known(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.to_owned())
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Cell {
            fn from(value: $integer) -> Self {
                i64::try_from(value).map_or(Self::Number(value as f64), Self::Integer)
            }
        }
    )*};
}
from_integers!(u8, u16, u32, u64, usize, i32, i64);

/// The rounded form for people. Text is not escaped.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("-"),
            Self::Flag(flag) => f.write_str(if *flag { "yes" } else { "no" }),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Text(text) => f.write_str(text),
            Self::Number(value) => write_rounded(f, *value),
        }
    }
}

/// Three significant digits. A whole number, such as a year or a count, keeps all of its own.
fn write_rounded(f: &mut fmt::Formatter<'_>, value: f64) -> fmt::Result {
    let size = value.abs();
    if size == 0.0 {
        return f.write_str("0");
    }
    if !(1e-4..1e15).contains(&size) {
        return write!(f, "{value:.2e}");
    }
    if value.fract() == 0.0 {
        return write!(f, "{value:.0}");
    }

    let rounded: f64 = format!("{value:.2e}").parse().map_err(|_| fmt::Error)?;
    if size < 1.0 && rounded.abs() >= 1.0 {
        // A share just short of 1 is a missed deadline, and must not read as 1.
        let decimals = (-(1.0 - size).log10()).ceil().min(16.0) as usize;
        return write!(f, "{value:.decimals$}");
    }

    let decimals = (2.0 - rounded.abs().log10().floor()).max(0.0) as usize;
    write!(f, "{rounded:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_for_people_but_never_to_a_false_one_or_zero() {
        for (value, shown) in [
            (43.3912, "43.4"),
            (0.0021, "0.00210"),
            (99.96, "100"),
            (0.999_999_2, "0.9999992"),
            (3e-7, "3.00e-7"),
            (121_316.1, "121000"),
            (2026.0, "2026"),
            (1.234e100, "1.23e100"),
        ] {
            assert_eq!(Cell::from(value).to_string(), shown);
        }
    }

    #[test]
    fn a_number_that_is_not_finite_is_unknown() {
        assert_eq!(
            [f64::NAN, f64::INFINITY].map(Cell::from),
            [Cell::Null, Cell::Null]
        );
    }
}
