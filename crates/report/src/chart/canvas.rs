//! The SVG surface that every chart is drawn on, and the text on it.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::printable;

/// A chart's width in pixels: narrow enough to be read on a phone.
pub(super) const WIDTH: u32 = 480;
/// The width of a chart that has the page to itself.
pub(super) const PAGE_WIDTH: u32 = 900;
/// A generous width in pixels for one character, since the reader's font is not known.
const CHARACTER_WIDTH: i32 = 8;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type DrawResult = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The SVG of whatever `draw` puts on an area of that width and height.
pub(super) fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> DrawResult) -> String {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        draw(&area)
            .and_then(|()| area.present())
            .expect("drawing into a string cannot fail");
    }

    // plotters repeats this default on every element.
    svg.replace(" opacity=\"1\"", "")
}

/// The one font of the charts.
pub(super) fn font(colour: &RGBColor) -> TextStyle<'static> {
    ("sans-serif", 15.5).into_font().color(colour)
}

/// The font for text that is centred vertically on its position, and aligned horizontally so.
pub(super) fn aligned_font(colour: &RGBColor, alignment: HPos) -> TextStyle<'static> {
    font(colour).pos(Pos::new(alignment, VPos::Center))
}

/// The pixels that the longest of these texts needs.
pub(super) fn text_width<'a>(texts: impl IntoIterator<Item = &'a str>) -> i32 {
    let lengths = texts.into_iter().map(|text| text.chars().count());
    lengths.fold(0, usize::max) as i32 * CHARACTER_WIDTH
}

/// Shortens a name to `max_length` characters by cutting out its middle, since names often differ
/// only at the end.
pub(super) fn clip(name: &str, max_length: usize) -> String {
    let characters: Vec<char> = printable(name).chars().collect();
    if characters.len() <= max_length {
        return String::from_iter(characters);
    }

    let head_length = max_length / 2;
    let tail_length = max_length - head_length - 1;
    let head = String::from_iter(&characters[..head_length]);
    let tail = String::from_iter(&characters[characters.len() - tail_length..]);
    format!("{head}…{tail}")
}
