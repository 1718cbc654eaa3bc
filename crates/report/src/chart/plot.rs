//! Lays a chart out: its size, its axes and its grid lines.
//!
//! In a chart with rows, category `n` lies at −`n` on the vertical axis, so the first is on top.

use plotters::prelude::*;

use super::axis::{Axis, Scale, Tick};
use super::canvas::{self, Area, DrawResult, clip, font};
use super::colour::{GRID, INK};
use super::legend::Legend;
use super::marks::{self, Plot};
use super::{Chart, Kind};

/// A category's name gets a character for this many pixels of the chart's width.
const PIXELS_PER_NAME_CHARACTER: u32 = 18;
/// About how many steps an axis has. The values of dots and bars get fewer, to leave room for the
/// categories' names.
const STEPS: f64 = 6.0;
const STEPS_BESIDE_ROWS: f64 = 5.0;

/// The pixels beneath the plot for the horizontal axis's labels.
const X_LABELS_HEIGHT: u32 = 44;

pub(super) fn svg(chart: &Chart) -> String {
    let legend = Legend::of(chart);
    let height = legend.height() as u32 + plot_height(chart) + X_LABELS_HEIGHT + 4;

    canvas::svg((chart.width, height), |area| {
        legend.draw(area)?;
        draw(chart, &area.margin(legend.height(), 2, 4, 20))
    })
}

/// In pixels, without the legend and the labels.
fn plot_height(chart: &Chart) -> u32 {
    let rows = chart.categories.len() as u32;
    match chart.kind {
        Kind::Lines | Kind::Hours | Kind::Percentiles => 220,
        Kind::Bars => rows * 24,
        Kind::Dots => {
            let dot_spacing = if rows > 12 { 3 } else { 5 };
            let row_height = chart.series.len() as u32 * dot_spacing + 8;
            rows * row_height.max(22)
        }
    }
}

fn draw(chart: &Chart, area: &Area) -> DrawResult {
    let horizontal = horizontal_axis(chart);
    let vertical = vertical_axis(chart);

    let x_title = match chart.kind {
        Kind::Dots | Kind::Bars => horizontal.title(&chart.y_label),
        Kind::Lines | Kind::Hours => horizontal.title(&chart.x_label),
        Kind::Percentiles => chart.x_label.clone(),
    };
    let (y_title, y_title_width) = if chart.kind.has_rows() {
        (String::new(), 12)
    } else {
        (vertical.title(&chart.y_label), 32)
    };

    let mut plot = ChartBuilder::on(area)
        .x_label_area_size(X_LABELS_HEIGHT)
        .y_label_area_size(vertical.label_width() + y_title_width)
        .build_cartesian_2d(horizontal, vertical)?;

    let mut grid = plot.configure_mesh();
    grid.label_style(font(&INK))
        .axis_desc_style(font(&INK))
        .axis_style(GRID)
        .bold_line_style(GRID);
    let several_series = chart.series.len() > 1;
    if chart.kind.has_rows() && several_series {
        grid.disable_y_mesh();
    }
    grid.x_desc(x_title).y_desc(y_title).draw()?;

    draw_rule(chart, &mut plot)?;
    if chart.kind == Kind::Dots && several_series {
        draw_row_dividers(chart, &mut plot)?;
    }
    marks::draw(chart, &mut plot)
}

fn draw_rule(chart: &Chart, plot: &mut Plot) -> DrawResult {
    let Some(rule) = &chart.rule else {
        return Ok(());
    };

    let ends = if chart.kind.has_rows() {
        let range = plot.y_range();
        [(rule.level, range.end), (rule.level, range.start)]
    } else {
        let range = plot.x_range();
        [(range.start, rule.level), (range.end, rule.level)]
    };
    plot.draw_series(DashedLineSeries::new(ends, 4, 4, INK.into()))?;
    Ok(())
}

fn draw_row_dividers(chart: &Chart, plot: &mut Plot) -> DrawResult {
    let range = plot.x_range();
    let dividers = (0..chart.categories.len()).map(|row| {
        let top = 0.5 - row as f64;
        PathElement::new([(range.start, top), (range.end, top)], GRID)
    });
    plot.draw_series(dividers)?;
    Ok(())
}

fn horizontal_axis(chart: &Chart) -> Axis {
    match chart.kind {
        Kind::Lines => Axis::covering(chart.points().map(|point| point.x), STEPS),
        Kind::Hours => hour_axis(),
        Kind::Percentiles => percentile_axis(),
        Kind::Dots if chart.logarithmic => Axis::in_decades(values(chart), STEPS_BESIDE_ROWS),
        Kind::Dots => Axis::covering(values(chart), STEPS_BESIDE_ROWS),
        Kind::Bars => Axis::covering(bar_ends(chart), STEPS_BESIDE_ROWS),
    }
}

fn vertical_axis(chart: &Chart) -> Axis {
    if chart.kind.has_rows() {
        category_axis(chart)
    } else {
        Axis::covering(values(chart), STEPS)
    }
}

fn hour_axis() -> Axis {
    let ticks = (0..24)
        .step_by(4)
        .map(|hour| Tick::new(f64::from(hour), format!("{hour:02}:00")));
    Axis::new(0.0..23.0, Scale::Linear, ticks)
}

fn percentile_axis() -> Axis {
    let ticks = [
        Tick::new(2.0, "50"),
        Tick::new(10.0, "90"),
        Tick::new(100.0, "99"),
        Tick::new(1000.0, "99.9"),
    ];
    Axis::new(2.0..1000.0, Scale::Logarithmic, ticks)
}

fn category_axis(chart: &Chart) -> Axis {
    let categories = &chart.categories;
    let max_length = (chart.width / PIXELS_PER_NAME_CHARACTER) as usize;
    let ticks = categories
        .iter()
        .enumerate()
        .map(|(row, name)| Tick::new(-(row as f64), clip(name, max_length)));
    let bottom = 0.5 - categories.len() as f64;
    Axis::new(bottom..0.5, Scale::Linear, ticks)
}

/// Everything that the value axis of lines or dots must cover.
fn values(chart: &Chart) -> Vec<f64> {
    let mut values = Vec::new();
    for point in chart.points() {
        values.push(point.y);
        if let Some((low, high)) = point.interval {
            values.extend([low, high]);
        }
    }

    values.extend(chart.rule.as_ref().map(|rule| rule.level));
    if chart.linear {
        values.push(0.0);
    }
    values
}

/// Everything that the value axis of bars must cover.
fn bar_ends(chart: &Chart) -> Vec<f64> {
    let mut ends = vec![0.0; chart.categories.len()];
    for point in chart.points() {
        ends[point.x as usize] += point.y;
    }

    ends.extend(chart.rule.as_ref().map(|rule| rule.level));
    ends.push(0.0);
    ends
}
