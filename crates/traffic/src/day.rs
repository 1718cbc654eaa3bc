//! Picks one day from a file's payments, and cuts it into equal parts.

use std::collections::BTreeSet;

use pqmesh_measurement::suggestion;

use crate::Options;
use crate::layout::Layout;
use crate::number::Quantity;
use crate::stamp::DAY_S;
use crate::tally::{Routes, Seconds, Tally};

const HOUR_S: u32 = 3600;

/// One day of payments.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecordedDay {
    /// Each route that the day has rows for.
    pub routes: Vec<RouteCounts>,
    /// What was left out or assumed in reading it.
    pub warnings: Vec<String>,
}

/// One route's payments through a day.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RouteCounts {
    /// One of [`Options::routes`].
    pub route: String,
    /// The payments in each part of the day, from midnight. The parts are as short as the file
    /// allows, and a whole number of them make an hour.
    pub counts: Vec<f64>,
}

impl RouteCounts {
    /// The route, the total and the peak, as a clause.
    pub fn describe(&self) -> String {
        let part_s = DAY_S / self.counts.len() as u32;
        let total: f64 = self.counts.iter().sum();
        // Of equals, `max_by` keeps the last.
        let parts = self.counts.iter().enumerate().rev();
        let (part, most) = parts
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .expect("a day has parts");

        format!(
            "{} has {total:.0} payments, and at most {most:.0} in {part_s} s, from {}",
            self.route,
            clock(part as u32 * part_s)
        )
    }
}

fn clock(second: u32) -> String {
    format!(
        "{:02}:{:02}:{:02}",
        second / 3600,
        second / 60 % 60,
        second % 60
    )
}

/// The day that the options ask for, or why there is none.
pub(crate) fn choose(
    tally: &Tally,
    layout: &Layout,
    options: &Options,
) -> Result<RecordedDay, String> {
    let mut warnings = Vec::new();
    let routes = one_day(tally, options, &mut warnings)?;
    let times: BTreeSet<u32> = routes.values().flat_map(Seconds::keys).copied().collect();
    let times = Vec::from_iter(times);

    let part_s = if layout.counts.is_empty() {
        check_stamps(tally, &times, layout)?;
        times
            .iter()
            .fold(HOUR_S, |divisor, &time| gcd(divisor, time))
    } else {
        period_s(&times)?
    };
    warnings.extend(doubts(tally, layout, &times, part_s));

    let factor = if layout.quantity == Quantity::PerSecond {
        f64::from(part_s)
    } else {
        1.0
    };
    let mut recorded = Vec::new();
    for (&route, seconds) in &routes {
        let route = options
            .routes
            .get(route)
            .ok_or("there is no route to give it to")?;
        let counts = in_parts(seconds, times[0] % part_s, part_s);
        recorded.push(RouteCounts {
            route: route.clone(),
            counts: counts.iter().map(|count| factor * count).collect(),
        });
    }
    Ok(RecordedDay {
        routes: recorded,
        warnings,
    })
}

/// The date that was asked for; or the two halves of 24 hours; or the date with the most payments.
fn one_day(tally: &Tally, options: &Options, warnings: &mut Vec<String>) -> Result<Routes, String> {
    let dates = &tally.dates;
    if let Some(date) = &options.date {
        let routes = dates.get(date).cloned();
        return routes.ok_or_else(|| {
            format!(
                "it has no date {date:?}; {}",
                suggestion(date, dates.keys().take(31))
            )
        });
    }

    if let [first, second] = Vec::from_iter(dates.values())[..]
        && (ends_before(first, second) || ends_before(second, first))
    {
        let mut joined = first.clone();
        for (&route, seconds) in second {
            joined.entry(route).or_default().extend(seconds);
        }
        return Ok(joined);
    }

    let busiest = date_with_most(tally, DAY_S).ok_or("it has no row with a time")?;
    if dates.len() > 1 {
        let mut warning = format!(
            "of its {} dates, {busiest} has the most payments and is used; \
             --traffic-date chooses another",
            dates.len()
        );
        if let Some(sharpest) = date_with_most(tally, 60).filter(|&date| date != busiest) {
            warning += &format!(", such as {sharpest}, which has the busiest minute");
        }
        warnings.push(warning);
    }
    Ok(dates[busiest].clone())
}

/// Whether every time of day in one is before every time of day in the other.
fn ends_before(one: &Routes, other: &Routes) -> bool {
    let last = one
        .values()
        .filter_map(|seconds| seconds.keys().next_back())
        .max();
    let first = other
        .values()
        .filter_map(|seconds| seconds.keys().next())
        .min();
    last < first
}

/// The first date with the most payments in one period of that length.
fn date_with_most(tally: &Tally, period_s: u32) -> Option<&String> {
    let peaks = tally.dates.iter().rev().map(|(date, routes)| {
        let mut periods = vec![0.0; (DAY_S / period_s) as usize];
        for (second, payments) in routes.values().flatten() {
            periods[(second / period_s) as usize] += payments;
        }
        (date, periods.into_iter().fold(0.0, f64::max))
    });
    Some(peaks.max_by(|(_, a), (_, b)| a.total_cmp(b))?.0)
}

/// Refuses rows that were taken for single payments, but look like periods with their counts.
fn check_stamps(tally: &Tally, times: &[u32], layout: &Layout) -> Result<(), String> {
    let is_by_minute = times.iter().all(|time| time % 60 == 0);
    let is_periodic = is_by_minute || (tally.repeats == 0 && regular_gap_s(times).is_some());

    match layout.unread_numbers.first() {
        Some(heading) if is_periodic => Err(format!(
            "its times are evenly spaced, so its rows may be counts; if {heading:?} or another \
             column has them, name it with --traffic-column, and if each row is one payment, \
             remove the columns of numbers"
        )),
        _ => Ok(()),
    }
}

/// The gap that nine in ten of these times have from the one before, to within a tenth.
fn regular_gap_s(times: &[u32]) -> Option<u32> {
    let mut gaps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    let median = *gaps.get(gaps.len() / 2)?;

    // A shorter gap is finer detail, which must not be averaged away.
    let regular = gaps
        .iter()
        .filter(|gap| gap.abs_diff(median) <= median / 10)
        .count();
    (gaps[0] >= median - median / 10 && 10 * regular >= 9 * gaps.len()).then_some(median)
}

/// The length of the periods that start at these times.
fn period_s(times: &[u32]) -> Result<u32, String> {
    if times.len() == 1 {
        let cause = "it has counts for one time only, so their period is unknown; \
                     give a row for each hour, minute or second";
        return Err(cause.into());
    }
    let Some(gap_s) = regular_gap_s(times) else {
        return Ok(times
            .iter()
            .fold(HOUR_S, |divisor, time| gcd(divisor, time - times[0])));
    };

    // A monitor's clock may drift by a second or two.
    let divisors = (1..=HOUR_S).filter(|&divisor| HOUR_S.is_multiple_of(divisor));
    let nearest = divisors.min_by_key(|divisor| divisor.abs_diff(gap_s));
    nearest
        .filter(|divisor| divisor.abs_diff(gap_s) <= gap_s / 20)
        .ok_or_else(|| {
            format!("its rows are {gap_s} s apart; give counts by the hour or an equal part of one")
        })
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Puts each time in the part whose start is nearest, once `offset_s` is taken off.
fn in_parts(seconds: &Seconds, offset_s: u32, part_s: u32) -> Vec<f64> {
    let parts = DAY_S / part_s;
    let mut counts = vec![0.0; parts as usize];
    for (second, payments) in seconds {
        let part = (second - offset_s + part_s / 2) / part_s;
        counts[(part % parts) as usize] += payments;
    }
    counts
}

/// What a reader of the results must know about the file.
fn doubts(tally: &Tally, layout: &Layout, times: &[u32], part_s: u32) -> Vec<String> {
    let mut doubts = Vec::new();
    let parts = (DAY_S / part_s) as usize;
    let has_counts = !layout.counts.is_empty();
    let first = times[0];
    let last = times[times.len() - 1];

    if has_counts && times.len() < parts {
        doubts.push(format!(
            "it has rows for {} of the day's {parts} periods of {part_s} s, \
             and the others count as empty",
            times.len()
        ));
    } else if last - first < DAY_S / 2 {
        doubts.push(format!(
            "it reaches from {} to {}, and the rest of the day counts as empty",
            clock(first),
            clock(last)
        ));
    }
    if has_counts && tally.repeats > 0 {
        doubts.push(format!(
            "rows that repeat a time are added up: {}",
            tally.repeats
        ));
    }
    if part_s > 60 {
        doubts.push(format!(
            "its times are {part_s} s apart, so a shorter burst cannot be seen"
        ));
    }
    if tally.has_mixed_zones {
        doubts.push("its times name different zones, and each is taken as it is written".into());
    }
    doubts
}
