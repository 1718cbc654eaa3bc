//! The legend above a chart: a key for each named series, and one for the reference line.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Chart;
use super::canvas::{Area, DrawResult, aligned_font, clip, text_width};
use super::colour::{self, INK};

const MAX_NAME_LENGTH: usize = 44;

// In pixels.
const LEFT: i32 = 8;
const TOP: i32 = 10;
const LINE_HEIGHT: i32 = 18;
/// What a key takes besides its name: the symbol, and the gap to the next key.
const KEY_PADDING: i32 = 30;

pub(super) struct Legend {
    /// That of the chart.
    width: i32,
    keys: Vec<Key>,
}

struct Key {
    /// The left edge.
    x: i32,
    /// The vertical centre.
    y: i32,
    width: i32,
    symbol: Symbol,
    name: String,
}

enum Symbol {
    Square(RGBColor),
    Dashes,
}

impl Legend {
    pub(super) fn of(chart: &Chart) -> Self {
        let mut legend = Self {
            width: chart.width as i32,
            keys: Vec::new(),
        };
        for (index, series) in chart.series.iter().enumerate() {
            if !series.name.is_empty() {
                let colour = colour::of_series(&series.name, index);
                legend.push(Symbol::Square(colour), &series.name);
            }
        }
        if let Some(rule) = &chart.rule {
            legend.push(Symbol::Dashes, &rule.name);
        }
        legend
    }

    /// The pixels to leave free above the plot.
    pub(super) fn height(&self) -> i32 {
        self.keys.last().map_or(8, |key| key.y + LINE_HEIGHT + 2)
    }

    pub(super) fn draw(&self, area: &Area) -> DrawResult {
        self.keys.iter().try_for_each(|key| key.draw(area))
    }

    /// Places a key after the last one, or on a new line if it does not fit there.
    fn push(&mut self, symbol: Symbol, name: &str) {
        let name = clip(name, MAX_NAME_LENGTH);
        let width = KEY_PADDING + text_width([name.as_str()]);

        let (x, y) = match self.keys.last() {
            None => (LEFT, TOP),
            Some(last) if last.x + last.width + width > self.width => (LEFT, last.y + LINE_HEIGHT),
            Some(last) => (last.x + last.width, last.y),
        };
        self.keys.push(Key {
            x,
            y,
            width,
            symbol,
            name,
        });
    }
}

impl Key {
    fn draw(&self, area: &Area) -> DrawResult {
        let Self { x, y, .. } = *self;
        match self.symbol {
            Symbol::Square(colour) => {
                let corners = [(x, y - 5), (x + 11, y + 6)];
                area.draw(&Rectangle::new(corners, colour.filled()))?;
            }
            Symbol::Dashes => {
                for start in [x, x + 8] {
                    area.draw(&PathElement::new([(start, y), (start + 4, y)], INK))?;
                }
            }
        }

        area.draw_text(&self.name, &aligned_font(&INK, HPos::Left), (x + 16, y))
    }
}
