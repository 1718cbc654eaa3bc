//! Which decimal mark a table uses.

use pqmesh_measurement::Error;

use super::cell::Cell;
use super::grid::Delimiter;
use super::header::Header;
use super::layout::Layout;
use crate::number::{DecimalMark, Number};

/// How `1,234` or `1.234` reads in one table.
#[derive(Clone, Copy)]
pub(super) enum Marks {
    /// The user or the table's other numbers say that this is the decimal mark.
    Known(DecimalMark),
    /// Nothing in the table shows it, but this mark is the decimal one wherever its delimiter is
    /// used.
    Usual(DecimalMark),
    /// The table uses both.
    Mixed,
}

impl Marks {
    /// As the table's numbers that read one way only show it.
    pub(super) fn of_table(header: &Header, layout: &Layout) -> Result<Self, Error> {
        let mut point = false;
        let mut comma = false;

        header.for_each_row(|row| {
            for cell in layout.figure_cells(row.cells) {
                // Parsing is slow. Once a point is seen, only a comma or a second point can be
                // news.
                let telling_points = if point { 2 } else { 1 };
                if !cell.contains(',') && cell.matches('.').count() < telling_points {
                    continue;
                }

                let cell = Cell::of(cell);
                for figure in [Some(cell.value), cell.spread].into_iter().flatten() {
                    match Number::parse(figure.digits) {
                        Some(Number::Plain(_, Some(DecimalMark::Point))) => point = true,
                        Some(Number::Plain(_, Some(DecimalMark::Comma))) => comma = true,
                        _ => {}
                    }
                }
            }
            Ok(())
        })?;

        Ok(match (point, comma) {
            (true, true) => Self::Mixed,
            (true, false) => Self::Known(DecimalMark::Point),
            (false, true) => Self::Known(DecimalMark::Comma),
            (false, false) if header.grid.delimiter == Delimiter::Byte(b';') => {
                Self::Usual(DecimalMark::Comma)
            }
            (false, false) => Self::Usual(DecimalMark::Point),
        })
    }

    /// Whether `mark` is the decimal mark; `None` if that cannot be told.
    pub(super) fn is_decimal(self, mark: DecimalMark) -> Option<bool> {
        match self {
            Self::Known(decimal) => Some(mark == decimal),
            Self::Usual(decimal) if mark == decimal => Some(true),
            Self::Usual(_) | Self::Mixed => None,
        }
    }
}
