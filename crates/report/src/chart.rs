//! Charts as SVG. What a chart shows is plain data here; the child modules draw it with plotters.

mod axis;
mod canvas;
mod colour;
mod finding;
mod heat_map;
mod legend;
mod marks;
mod number;
mod plot;

pub(crate) use finding::Extremes;
use finding::{Value, Wording};
pub(crate) use heat_map::{HeatMap, Tile};
pub(crate) use number::short;

/// More series than this cannot be told apart.
const MAX_SERIES: usize = 12;
const MAX_CATEGORIES: usize = 60;

/// How a chart shows its values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// A line for each series.
    Lines,
    /// Lines over the hour of the day, from 0 to 23.
    Hours,
    /// Lines over the percentile, with each further nine as wide as the one before.
    /// `x` is 1 / (1 − share), so the 99th percentile is at 100.
    Percentiles,
    /// A row for each category, with a dot for each series.
    Dots,
    /// A row for each category, with the series stacked end to end.
    Bars,
}

impl Kind {
    /// Whether categories run down the side, and the values across.
    fn has_rows(self) -> bool {
        matches!(self, Self::Dots | Self::Bars)
    }
}

/// A chart that is being filled. A value that is not finite is left out.
#[derive(Clone, Debug)]
pub(crate) struct Chart {
    /// What it is about.
    title: String,
    wording: Option<Wording>,
    /// Every value, even if there is no room to draw it.
    values: Vec<Value>,
    /// In pixels.
    width: u32,
    kind: Kind,
    x_label: String,
    /// What the values are. In a chart with rows, this labels the horizontal axis.
    y_label: String,
    categories: Vec<String>,
    series: Vec<Series>,
    rule: Option<Rule>,
    /// Whether a series or a category was left out for want of room.
    truncated: bool,
    /// Whether the value axis must include zero, which rules out a logarithmic scale.
    linear: bool,
    /// Whether the value axis is logarithmic, however close the values are.
    logarithmic: bool,
}

#[derive(Clone, Debug)]
struct Series {
    /// A series with an empty name has no entry in the legend.
    name: String,
    points: Vec<Point>,
    dashed: bool,
}

#[derive(Clone, Copy, Debug)]
struct Point {
    /// In a chart with rows, the position of the category.
    x: f64,
    y: f64,
    /// The low and the high end of a range around `y`.
    interval: Option<(f64, f64)>,
}

/// A dashed reference line at one value.
#[derive(Clone, Debug)]
struct Rule {
    level: f64,
    name: String,
}

/// A finished chart.
pub(crate) struct Figure {
    /// What it is about.
    pub(crate) title: String,
    /// What it shows.
    pub(crate) finding: String,
    pub(crate) svg: String,
    /// In pixels.
    pub(crate) width: u32,
}

impl Chart {
    /// An empty chart. Dots and bars do not show `x_label`.
    pub(crate) fn new(kind: Kind, title: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        Self {
            title: title.into(),
            wording: None,
            values: Vec::new(),
            width: canvas::WIDTH,
            kind,
            x_label: x_label.into(),
            y_label: y_label.into(),
            categories: Vec::new(),
            series: Vec::new(),
            rule: None,
            truncated: false,
            linear: false,
            logarithmic: false,
        }
    }

    /// Adds a point to a line.
    pub(crate) fn add_point(&mut self, series: &str, x: f64, y: f64) {
        if x.is_finite() && y.is_finite() {
            self.note(series, short(x), y);
            let interval = None;
            self.push(series, Point { x, y, interval });
        }
    }

    /// Adds a dot, or a part of a bar, to the row of a category.
    pub(crate) fn add_value(&mut self, category: &str, series: &str, value: f64) {
        self.add_estimate(category, series, value, None);
    }

    /// Adds a dot with a line from the low to the high end of its interval.
    pub(crate) fn add_estimate(
        &mut self,
        category: &str,
        series: &str,
        value: f64,
        interval: Option<(f64, f64)>,
    ) {
        if !value.is_finite() {
            return;
        }
        self.note(series, category.into(), value);
        let Some(row) = self.row_of(category) else {
            self.truncated = true;
            return;
        };

        let point = Point {
            x: row as f64,
            y: value,
            interval: interval.filter(|(low, high)| low.is_finite() && high.is_finite()),
        };
        self.push(series, point);
    }

    /// Adds a series with a value for each category, unless all of its values are zero.
    pub(crate) fn add_series<'a>(
        &mut self,
        series: &str,
        values: impl IntoIterator<Item = (&'a str, f64)>,
    ) {
        let values: Vec<_> = values
            .into_iter()
            .filter(|(_, value)| value.is_finite())
            .collect();
        if values.iter().all(|&(_, value)| value == 0.0) {
            return;
        }

        for (category, value) in values {
            self.add_value(category, series, value);
        }
    }

    /// Draws the line of that name dashed, if it has any points by now.
    pub(crate) fn dash(&mut self, series: &str) {
        if let Some(series) = self.series.iter_mut().find(|known| known.name == series) {
            series.dashed = true;
        }
    }

    /// Marks a value, such as a limit, with a named reference line.
    pub(crate) fn rule(mut self, level: f64, name: &str) -> Self {
        let name = name.into();
        self.rule = Some(Rule { level, name });
        self
    }

    /// Keeps the value axis linear, with zero on it.
    pub(crate) fn linear(mut self) -> Self {
        self.linear = true;
        self
    }

    /// Makes the value axis logarithmic. Every value must be above zero.
    pub(crate) fn logarithmic(mut self) -> Self {
        self.logarithmic = true;
        self
    }

    /// Makes it as wide as the page of a desktop.
    pub(crate) fn wide(mut self) -> Self {
        self.width = canvas::PAGE_WIDTH;
        self
    }

    /// Heads it with what its values show.
    pub(crate) fn finding(mut self, wording: Wording) -> Self {
        self.wording = Some(wording);
        self
    }

    /// Lays the chart out; `None` if it has nothing to show.
    pub(crate) fn draw(mut self) -> Option<Figure> {
        if self.series.is_empty() {
            return None;
        }

        for series in &mut self.series {
            series.points.sort_by(|a, b| a.x.total_cmp(&b.x));
        }
        let svg = plot::svg(&self);

        let values = match self.kind {
            Kind::Bars => finding::totals(&self.values),
            _ => self.values,
        };
        let extremes = Extremes::of(&values, self.rule.map(|rule| rule.level))?;

        let mut title = self.title;
        if self.truncated {
            title += " (only the first that fit; the table has all)";
        }
        Some(Figure {
            title,
            finding: self.wording.map_or(String::new(), |word| word(&extremes)),
            svg,
            width: self.width,
        })
    }

    fn note(&mut self, series: &str, place: String, amount: f64) {
        self.values.push(Value {
            series: series.into(),
            place,
            amount,
        });
    }

    /// The position of a category, which is added if it is new. `None` if there is no room for it.
    fn row_of(&mut self, category: &str) -> Option<usize> {
        if let Some(row) = self.categories.iter().position(|known| known == category) {
            return Some(row);
        }
        if self.categories.len() == MAX_CATEGORIES {
            return None;
        }

        self.categories.push(category.into());
        Some(self.categories.len() - 1)
    }

    fn push(&mut self, series: &str, point: Point) {
        match self.series.iter().position(|known| known.name == series) {
            Some(index) => self.series[index].points.push(point),
            None if self.series.len() == MAX_SERIES => self.truncated = true,
            None => self.series.push(Series {
                name: series.into(),
                points: vec![point],
                dashed: false,
            }),
        }
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }
}
