//! An axis that ends on round numbers, and is logarithmic where one value would flatten the rest.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::canvas::text_width;
use super::number::short;

/// An axis turns logarithmic when its largest value is this many times its smallest.
const LOG_RATIO: f64 = 15.0;
/// Keeps a rounding error from adding a tick or a decimal.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(super) struct Axis {
    range: Range<f64>,
    scale: Scale,
    ticks: Vec<Tick>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Scale {
    Linear,
    Logarithmic,
}

/// A labelled value on an axis.
#[derive(Clone, Debug)]
pub(super) struct Tick {
    value: f64,
    label: String,
}

impl Tick {
    pub(super) fn new(value: f64, label: impl Into<String>) -> Self {
        let label = label.into();
        Self { value, label }
    }
}

impl Axis {
    /// An axis with exactly these ticks.
    pub(super) fn new(
        range: Range<f64>,
        scale: Scale,
        ticks: impl IntoIterator<Item = Tick>,
    ) -> Self {
        Self {
            range,
            scale,
            ticks: ticks.into_iter().collect(),
        }
    }

    /// An axis of about so many steps that holds all of these finite values. With a zero among
    /// them it is linear.
    pub(super) fn covering(values: impl IntoIterator<Item = f64>, steps: f64) -> Self {
        let mut min = f64::MAX;
        let mut max = f64::MIN;
        let mut all_whole = true;
        for value in values {
            min = min.min(value);
            max = max.max(value);
            all_whole &= value.fract() == 0.0;
        }

        if min > 0.0 && max / min > LOG_RATIO {
            return Self::logarithmic(min..max, steps);
        }

        let range = linear_range(min, max);
        let mut step = round_step((range.end - range.start) / steps);
        if all_whole {
            step = step.max(1.0);
        }
        Self::linear(range, step)
    }

    /// A logarithmic axis of a decade or more that holds all of these positive values.
    pub(super) fn in_decades(values: Vec<f64>, steps: f64) -> Self {
        let min = values.iter().copied().fold(f64::MAX, f64::min);
        let max = values.iter().copied().fold(min * 1.01, f64::max);
        Self::logarithmic(min..max, steps)
    }

    /// Widens the range to powers of ten, and counts its ticks down from the highest.
    fn logarithmic(range: Range<f64>, steps: f64) -> Self {
        let first_power = range.start.log10().floor();
        let last_power = range.end.log10().ceil();
        let powers_per_tick = ((last_power - first_power) / (steps + 1.0)).ceil() as usize;

        let ticks = (first_power as i32..=last_power as i32)
            .rev()
            .step_by(powers_per_tick)
            .map(|power| 10f64.powi(power))
            .map(|value| Tick::new(value, short(value)));
        let range = 10f64.powf(first_power)..10f64.powf(last_power);
        Self::new(range, Scale::Logarithmic, ticks)
    }

    /// Widens the range to multiples of `step`, with a tick at each.
    fn linear(range: Range<f64>, step: f64) -> Self {
        let first = (range.start / step + TOLERANCE).floor();
        let last = (range.end / step - TOLERANCE).ceil();

        let ticks = (0..=(last - first) as u32)
            .map(|index| (first + f64::from(index)) * step)
            .map(|value| Tick::new(value, linear_label(value, step)));
        Self::new(first * step..last * step, Scale::Linear, ticks)
    }

    /// Where a value lies along the axis, from 0 to 1.
    pub(super) fn position(&self, value: f64) -> f64 {
        let start = self.scale.apply(self.range.start);
        let end = self.scale.apply(self.range.end);
        ((self.scale.apply(value) - start) / (end - start)).clamp(0.0, 1.0)
    }

    /// The pixels that the widest tick label needs.
    pub(super) fn label_width(&self) -> i32 {
        text_width(self.ticks.iter().map(|tick| tick.label.as_str()))
    }

    /// The axis's title, which says so if the scale is logarithmic.
    pub(super) fn title(&self, quantity: &str) -> String {
        match self.scale {
            Scale::Linear => quantity.to_owned(),
            Scale::Logarithmic => format!("{quantity}, log scale"),
        }
    }
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Logarithmic => value.max(f64::MIN_POSITIVE).ln(),
        }
    }
}

/// The range of a linear axis: from zero if the values come near it, and never of zero length.
fn linear_range(min: f64, max: f64) -> Range<f64> {
    if min > 0.0 && min < max / 3.0 {
        return 0.0..max;
    }

    let all_equal = max - min <= max.abs() * TOLERANCE;
    if all_equal {
        let end = if max > 0.0 { max * 2.0 } else { 1.0 };
        return min.min(0.0)..end;
    }
    min..max
}

/// Rounds up to 1, 2 or 5 times a power of ten.
fn round_step(rough: f64) -> f64 {
    let decade = 10f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * decade)
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * decade)
}

/// A value with as many decimals as the step has, or in short form if that would be long.
fn linear_label(value: f64, step: f64) -> String {
    let decimals = (-step.log10() - TOLERANCE).ceil().max(0.0) as usize;
    if step >= 5e3 || decimals > 5 {
        short(value)
    } else {
        format!("{value:.decimals$}")
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * self.position(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let wants_minor_ticks = hint.weight().allow_light_points();
        if wants_minor_ticks {
            return Vec::new();
        }
        self.ticks.iter().map(|tick| tick.value).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    /// Only ticks have a label.
    fn format_ext(&self, value: &f64) -> String {
        match self.ticks.iter().find(|tick| tick.value == *value) {
            Some(tick) => tick.label.clone(),
            None => String::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64]) -> String {
        let axis = Axis::covering(values.iter().copied(), 5.0);
        let labels: Vec<_> = axis.ticks.into_iter().map(|tick| tick.label).collect();
        labels.join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct_and_cover_the_values() {
        assert_eq!(labels(&[43.41, 44.95]), "43.0 43.5 44.0 44.5 45.0");
        assert_eq!(labels(&[2026.0, 2029.0]), "2026 2027 2028 2029");
        assert_eq!(labels(&[0.03, 279.0]), "1000 100 10 1 0.1 0.01");
        assert_eq!(labels(&[0.0, 9.5e9]), "0 2bn 4bn 6bn 8bn 10bn");
        assert_eq!(labels(&[0.0]), "0 1");
    }
}
