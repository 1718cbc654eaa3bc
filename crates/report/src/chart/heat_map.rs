//! A heat map of round trips, with a figure in each tile so that colour is never the only sign.

use std::collections::{BTreeMap, BTreeSet};

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Figure;
use super::axis::Axis;
use super::canvas::{self, Area, DrawResult, aligned_font, clip, text_width};
use super::colour::{self, INK, LOSS};
use super::number::short;

const MAX_NAME_LENGTH: usize = 22;

// In pixels.
const TILE_HEIGHT: i32 = 36;
const NARROW_TILE_WIDTH: i32 = 52;
/// The width that the tiles may share before the targets' names are turned on end.
const TILES_WIDTH: i32 = 400;

/// The round trips from one source to one target.
pub(crate) struct Tile {
    /// `None` if no echo came back.
    pub(crate) mean_ms: Option<f64>,
    /// The share of echoes that were lost, if it is known.
    pub(crate) loss: Option<f64>,
}

/// A row for each source, and a column for each target.
pub(crate) struct HeatMap<'a> {
    /// By source and target.
    pub(crate) tiles: BTreeMap<(&'a str, &'a str), Tile>,
}

impl HeatMap<'_> {
    pub(crate) fn draw(&self, title: String) -> Figure {
        let layout = Layout::of(self);
        let width = (layout.right() as u32 + 8).max(canvas::WIDTH);
        let height = layout.bottom() as u32 + 34;

        let svg = canvas::svg((width, height), |area| {
            layout.draw_captions(area)?;
            layout.draw_targets(area)?;
            self.draw_rows(area, &layout)
        });
        Figure {
            title,
            finding: self.finding(),
            svg,
            width,
        }
    }

    fn finding(&self) -> String {
        let tiles = self.tiles.iter();
        let means = tiles.filter_map(|(ends, tile)| Some((ends, tile.mean_ms?)));
        match means.max_by(|(_, a), (_, b)| a.total_cmp(b)) {
            Some(((source, target), ms)) => format!(
                "The longest round trip is from {source} to {target}: {} ms",
                short(ms)
            ),
            None => "No echo came back".into(),
        }
    }

    fn draw_rows(&self, area: &Area, layout: &Layout) -> DrawResult {
        // With 1 ms on the scale, a map of only very short round trips stays pale.
        let means_ms = self.tiles.values().filter_map(|tile| tile.mean_ms);
        let scale = Axis::covering(means_ms.chain([1.0]), 5.0);
        let name_font = aligned_font(&INK, HPos::Right);

        for (row, &source) in layout.sources.iter().enumerate() {
            let y = layout.row_top(row);
            let name_end = (layout.left - 6, y + TILE_HEIGHT / 2);
            area.draw_text(&clip(source, MAX_NAME_LENGTH), &name_font, name_end)?;

            for (column, &target) in layout.targets.iter().enumerate() {
                if let Some(tile) = self.tiles.get(&(source, target)) {
                    let corner = (layout.column_left(column), y);
                    tile.draw(area, corner, layout.tile_width, &scale)?;
                }
            }
        }
        Ok(())
    }
}

impl Tile {
    fn draw(&self, area: &Area, (x, y): (i32, i32), width: i32, scale: &Axis) -> DrawResult {
        let (mean, depth) = match self.mean_ms {
            Some(ms) => (short(ms), scale.position(ms)),
            None => ("none".into(), 0.0),
        };
        let shade = colour::shade(depth);
        let corners = [(x + 2, y + 2), (x + width - 1, y + TILE_HEIGHT - 1)];
        area.draw(&Rectangle::new(corners, shade.fill.filled()))?;

        let font = aligned_font(&shade.text, HPos::Center);
        let centre_x = x + width / 2;
        let centre_y = y + TILE_HEIGHT / 2;
        match self.loss {
            Some(loss) if loss > 0.0 => {
                area.draw_text(&mean, &font, (centre_x, centre_y - 6))?;
                area.draw_text(&percent(loss), &font, (centre_x, centre_y + 8))?;
                area.draw(&Rectangle::new(corners, LOSS.stroke_width(2)))
            }
            _ => area.draw_text(&mean, &font, (centre_x, centre_y)),
        }
    }
}

fn percent(share: f64) -> String {
    if share < 1e-3 {
        "<0.1%".into()
    } else {
        format!("{}%", (share * 1e3).round() / 10.0)
    }
}

/// Where the rows and columns go, in pixels.
struct Layout<'a> {
    sources: BTreeSet<&'a str>,
    targets: BTreeSet<&'a str>,
    /// The edges of the first tile.
    left: i32,
    top: i32,
    tile_width: i32,
    /// Whether the targets' names read upwards, as they do not fit side by side.
    targets_rotated: bool,
}

impl<'a> Layout<'a> {
    fn of(map: &HeatMap<'a>) -> Self {
        let sources: BTreeSet<_> = map.tiles.keys().map(|&(source, _)| source).collect();
        let targets: BTreeSet<_> = map.tiles.keys().map(|&(_, target)| target).collect();

        let target_width = widest_name(&targets);
        let width_needed = target_width + 10;
        let width_available = TILES_WIDTH / targets.len().max(1) as i32;
        let targets_rotated = width_needed > width_available.max(NARROW_TILE_WIDTH);

        let (top, tile_width) = if targets_rotated {
            (target_width + 30, NARROW_TILE_WIDTH)
        } else {
            (44, width_needed.max(60))
        };
        Self {
            left: widest_name(&sources) + 30,
            top,
            tile_width,
            targets_rotated,
            sources,
            targets,
        }
    }

    fn column_left(&self, column: usize) -> i32 {
        self.left + self.tile_width * column as i32
    }

    fn row_top(&self, row: usize) -> i32 {
        self.top + TILE_HEIGHT * row as i32
    }

    fn right(&self) -> i32 {
        self.column_left(self.targets.len())
    }

    fn bottom(&self) -> i32 {
        self.row_top(self.sources.len())
    }

    fn draw_captions(&self, area: &Area) -> DrawResult {
        let centred = aligned_font(&INK, HPos::Center);
        let rotated = centred.transform(FontTransform::Rotate270);
        area.draw_text("target", &centred, ((self.left + self.right()) / 2, 10))?;
        area.draw_text("source", &rotated, (10, (self.top + self.bottom()) / 2))?;

        area.draw_text(
            "Mean in ms, darker for longer; an orange frame gives the loss.",
            &aligned_font(&INK, HPos::Left),
            (8, self.bottom() + 20),
        )
    }

    fn draw_targets(&self, area: &Area) -> DrawResult {
        let (font, y) = if self.targets_rotated {
            let font = aligned_font(&INK, HPos::Left).transform(FontTransform::Rotate270);
            (font, self.top - 6)
        } else {
            (aligned_font(&INK, HPos::Center), self.top - 12)
        };

        for (column, target) in self.targets.iter().enumerate() {
            let x = self.column_left(column) + self.tile_width / 2;
            area.draw_text(&clip(target, MAX_NAME_LENGTH), &font, (x, y))?;
        }
        Ok(())
    }
}

fn widest_name(names: &BTreeSet<&str>) -> i32 {
    let clipped: Vec<_> = names
        .iter()
        .map(|name| clip(name, MAX_NAME_LENGTH))
        .collect();
    text_width(clipped.iter().map(String::as_str))
}
