//! Draws a chart's data as lines, dots or bars.

use plotters::prelude::*;

use super::axis::Axis;
use super::canvas::DrawResult;
use super::{Chart, Kind, Point, colour};

/// The most points of a line that are each marked with a dot.
const MAX_MARKED_POINTS: usize = 8;

/// The area within the axes, in the data's coordinates.
pub(super) type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;

pub(super) fn draw(chart: &Chart, plot: &mut Plot) -> DrawResult {
    match chart.kind {
        Kind::Lines | Kind::Hours | Kind::Percentiles => lines(chart, plot),
        Kind::Dots => dots(chart, plot),
        Kind::Bars => bars(chart, plot),
    }
}

fn lines(chart: &Chart, plot: &mut Plot) -> DrawResult {
    for (index, series) in chart.series.iter().enumerate() {
        let colour = colour::of_series(&series.name, index);
        let stroke = colour.stroke_width(2);
        let points = series.points.iter().map(|point| (point.x, point.y));

        if series.dashed {
            plot.draw_series(DashedLineSeries::new(points.clone(), 7, 4, stroke))?;
        } else {
            plot.draw_series(LineSeries::new(points.clone(), stroke))?;
        }

        // A lone point makes no line, so it is always marked.
        let marked = match chart.kind {
            Kind::Percentiles => series.points.len() == 1,
            _ => series.points.len() <= MAX_MARKED_POINTS,
        };
        if marked {
            plot.draw_series(points.map(|centre| Circle::new(centre, 3, colour.filled())))?;
        }
    }
    Ok(())
}

fn dots(chart: &Chart, plot: &Plot) -> DrawResult {
    let area = plot.plotting_area();
    let series_count = chart.series.len();
    let radius = if series_count > 3 { 3 } else { 4 };

    for (index, series) in chart.series.iter().enumerate() {
        // The series are spread over the middle four fifths of each row's height.
        let offset = 0.8 * (index as f64 + 0.5) / series_count as f64;

        for point in &series.points {
            let colour = colour_in_row(chart, index, point);
            let height = 0.4 - point.x - offset;
            if let Some((low, high)) = point.interval {
                let ends = [(low, height), (high, height)];
                area.draw(&PathElement::new(ends, colour.stroke_width(2)))?;
            }
            area.draw(&Circle::new((point.y, height), radius, colour.filled()))?;
        }
    }
    Ok(())
}

fn bars(chart: &Chart, plot: &Plot) -> DrawResult {
    const HALF_HEIGHT: f64 = 0.35;
    let area = plot.plotting_area();
    let mut lengths = vec![0.0; chart.categories.len()];

    for (index, series) in chart.series.iter().enumerate() {
        for point in &series.points {
            let length = &mut lengths[point.x as usize];
            let top_left = (*length, HALF_HEIGHT - point.x);
            *length += point.y;
            let bottom_right = (*length, -HALF_HEIGHT - point.x);

            let colour = colour_in_row(chart, index, point);
            area.draw(&Rectangle::new([top_left, bottom_right], colour.filled()))?;
        }
    }
    Ok(())
}

/// The series' colour, except that an unnamed series takes the colour of its row's algorithm.
fn colour_in_row(chart: &Chart, series_index: usize, point: &Point) -> RGBColor {
    let series = &chart.series[series_index].name;
    let category = &chart.categories[point.x as usize];
    match colour::of_algorithm(category) {
        Some(colour) if series.is_empty() => colour,
        _ => colour::of_series(series, series_index),
    }
}
