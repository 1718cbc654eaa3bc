//! What a chart's values show, for its title.

use super::number::short;

/// Words a finding from a chart's extremes.
pub(crate) type Wording = fn(&Extremes) -> String;

/// One value of a chart.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub(super) series: String,
    /// Its row, or its position on the horizontal axis.
    pub(super) place: String,
    pub(super) amount: f64,
}

/// The highest and the lowest value, with those that were left out for want of room.
pub(crate) struct Extremes {
    pub(crate) high: Extreme,
    pub(crate) low: Extreme,
    /// Whether the highest value reaches the chart's reference line.
    pub(crate) reaches_rule: bool,
}

/// A value, ready for a sentence.
pub(crate) struct Extreme {
    pub(crate) series: String,
    /// Its row, or its position on the horizontal axis.
    pub(crate) place: String,
    pub(crate) value: String,
}

impl Extremes {
    pub(super) fn of(values: &[Value], rule: Option<f64>) -> Option<Self> {
        let high = values.iter().max_by(|a, b| a.amount.total_cmp(&b.amount))?;
        let low = values.iter().min_by(|a, b| a.amount.total_cmp(&b.amount))?;
        Some(Self {
            high: Extreme::of(high),
            low: Extreme::of(low),
            reaches_rule: rule.is_some_and(|level| high.amount >= level),
        })
    }

    /// Such as `from 43.4 to 45.1`.
    pub(crate) fn range(&self) -> String {
        format!("from {} to {}", self.low.value, self.high.value)
    }

    /// For a chart of utilisations, whose reference line is at 1.
    pub(crate) fn load(&self) -> String {
        let Extreme { series, value, .. } = &self.high;
        if self.reaches_rule {
            format!("{series} saturates, at up to {value} times the capacity")
        } else {
            format!("Nothing saturates: {series} comes nearest, at {value} of the capacity")
        }
    }
}

impl Extreme {
    fn of(value: &Value) -> Self {
        Self {
            series: value.series.clone(),
            place: value.place.clone(),
            value: short(value.amount),
        }
    }

    /// Its row and its series, as far as they have names.
    pub(crate) fn name(&self) -> String {
        if self.series.is_empty() {
            self.place.clone()
        } else {
            format!("{}, {}", self.place, self.series)
        }
    }
}

/// The sum of each row, for stacked bars.
pub(super) fn totals(values: &[Value]) -> Vec<Value> {
    let mut totals: Vec<Value> = Vec::new();
    for value in values {
        match totals.iter_mut().find(|total| total.place == value.place) {
            Some(total) => total.amount += value.amount,
            None => totals.push(Value {
                series: String::new(),
                ..value.clone()
            }),
        }
    }
    totals
}
