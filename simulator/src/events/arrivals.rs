//! When payments are made: Poisson arrivals whose rate changes through the day, or those of a
//! recorded day.

use std::ops::Range;

use crate::model::{Burst, DAY_MS, Inflow, Model};
use crate::random::{BLOCK, Block, Stream};

pub(super) const MINUTES_PER_DAY: usize = 1440;

/// Intervals with a lower rate are left out, so that the mean gap between arrivals is finite.
const LEAST_PER_MS: f64 = 1e-300;
/// A higher rate saturates any pool just the same, and could make a day's sum infinite.
const MOST_PER_MS: f64 = 1e100;

/// A time of constant arrival rate.
#[derive(Clone, Copy)]
pub(crate) struct RateInterval {
    pub(crate) start_ms: f64,
    pub(crate) end_ms: f64,
    pub(crate) per_ms: f64,
}

impl RateInterval {
    fn expected(&self) -> f64 {
        (self.end_ms - self.start_ms) * self.per_ms
    }
}

/// One route's arrival rate through one day. It is constant within each part of the day, except
/// where a burst starts or ends.
pub(crate) struct ArrivalRate {
    /// The latest comes first. Times without payments have none.
    pub(crate) intervals: Vec<RateInterval>,
    /// Whether each interval has just its expected number of payments. Recorded counts vary by
    /// chance already, and a Poisson draw would add that variation a second time.
    is_recorded: bool,
}

impl ArrivalRate {
    /// `minute_shares` holds the share of a day's payments that comes in each minute, for a route
    /// without a recorded day.
    pub(super) fn new(
        model: &Model,
        minute_shares: &[f64],
        bursts: &[Burst],
        route: usize,
        day: usize,
        scenario: usize,
    ) -> Self {
        let midnight_ms = day as f64 * DAY_MS;
        let inflows = model.inflows(route, scenario);
        let bursts = bursts_near(model, bursts, route, &inflows, day);
        let recorded = model.routes[route].recorded.as_deref();
        let shares = recorded.unwrap_or(minute_shares);
        let part_ms = DAY_MS / shares.len() as f64;

        let mut intervals = Vec::new();
        for edges in rate_changes_ms(midnight_ms, shares.len(), &bursts)
            .windows(2)
            .rev()
        {
            let start_ms = edges[0];
            let share = shares[((start_ms - midnight_ms) / part_ms) as usize];
            let by_inflow = inflows.iter().map(|inflow| {
                let ongoing = bursts.iter().filter(|burst| burst.span.contains(&start_ms));
                let factors = ongoing
                    .filter(|burst| burst.sources.contains(&inflow.source))
                    .map(|burst| burst.factor);
                inflow.per_day * share * factors.product::<f64>()
            });

            let per_ms = by_inflow.sum::<f64>() / part_ms;
            if per_ms > LEAST_PER_MS {
                intervals.push(RateInterval {
                    start_ms,
                    end_ms: edges[1],
                    per_ms: per_ms.min(MOST_PER_MS),
                });
            }
        }

        Self {
            intervals,
            is_recorded: recorded.is_some(),
        }
    }

    /// The expected number of payments.
    pub(super) fn expected(&self) -> f64 {
        self.intervals.iter().map(RateInterval::expected).sum()
    }

    pub(super) fn peak_per_ms(&self) -> f64 {
        let rates = self.intervals.iter().map(|interval| interval.per_ms);
        rates.fold(0.0, f64::max)
    }

    /// The same day as the first of a run, which begins at that time of day and goes round the clock.
    pub(super) fn starting_at(mut self, start_ms: f64) -> Self {
        let mut moved = Vec::new();
        for interval in self.intervals {
            let from_ms = (interval.start_ms - start_ms).rem_euclid(DAY_MS);
            let to_ms = from_ms + (interval.end_ms - interval.start_ms);
            for (start_ms, end_ms) in [(from_ms, to_ms.min(DAY_MS)), (0.0, to_ms - DAY_MS)] {
                if start_ms < end_ms {
                    moved.push(RateInterval {
                        start_ms,
                        end_ms,
                        ..interval
                    });
                }
            }
        }

        moved.sort_by(|a, b| b.start_ms.total_cmp(&a.start_ms));
        self.intervals = moved;
        self
    }

    /// The same rates, each for that share of its time.
    pub(super) fn shortened_to(mut self, share: f64) -> Self {
        for interval in &mut self.intervals {
            interval.start_ms *= share;
            interval.end_ms *= share;
        }
        self
    }
}

/// One occurrence of one of the model's bursts.
struct BurstSpan {
    span: Range<f64>,
    factor: f64,
    /// Those of the inflows that it multiplies.
    sources: Vec<usize>,
}

/// The bursts on a route's inflows that start on that day or the day before. Diverted payments follow
/// a burst on the route that they leave, and one on the route that they join.
fn bursts_near(
    model: &Model,
    bursts: &[Burst],
    route: usize,
    inflows: &[Inflow],
    day: usize,
) -> Vec<BurstSpan> {
    let mut spans = Vec::new();
    for burst in bursts {
        let is_on = |route: usize| {
            let only_route = burst.route.as_ref();
            only_route.is_none_or(|only| only.eq_ignore_ascii_case(&model.routes[route].name))
        };
        let mut sources: Vec<_> = inflows.iter().map(|inflow| inflow.source).collect();
        sources.retain(|&source| is_on(source) || is_on(route));
        if sources.is_empty() {
            continue;
        }

        for start_day in day.saturating_sub(1)..=day {
            if let Some(span) = burst.starting_on(start_day as u32) {
                spans.push(BurstSpan {
                    span,
                    factor: burst.factor,
                    sources: sources.clone(),
                });
            }
        }
    }
    spans
}

/// The times at which a day's rate can change, in order, including both midnights.
fn rate_changes_ms(midnight_ms: f64, parts: usize, bursts: &[BurstSpan]) -> Vec<f64> {
    let part_ms = DAY_MS / parts as f64;
    let part_edges = (0..=parts).map(|part| midnight_ms + part as f64 * part_ms);
    let burst_edges = bursts
        .iter()
        .flat_map(|burst| [burst.span.start, burst.span.end])
        .map(|edge| edge.clamp(midnight_ms, midnight_ms + DAY_MS));

    let mut changes: Vec<_> = part_edges.chain(burst_edges).collect();
    changes.sort_by(f64::total_cmp);
    changes.dedup();
    changes
}

/// Draws one route's arrival times on one day.
pub(super) struct Arrivals<'a> {
    /// Times that are given, in place of all the rest.
    listed_ms: Option<&'a [f64]>,
    /// The rest of the day, latest first.
    remaining: Vec<RateInterval>,
    /// On a recorded day, the payments that each of those intervals still has.
    counts: Option<Vec<u64>>,
    stream: Stream,
}

/// Each interval's expected payments as a whole number. What is rounded off goes on to the next,
/// starting from `carry`, which is from 0 to 1.
fn whole_counts(intervals: &[RateInterval], mut carry: f64) -> Vec<u64> {
    let counts = intervals.iter().map(|interval| {
        let due = carry + interval.expected();
        carry = due.fract();
        due as u64
    });
    counts.collect()
}

impl<'a> Arrivals<'a> {
    pub(super) fn new(rate: ArrivalRate, listed_ms: Option<&'a [f64]>, stream: Stream) -> Self {
        let carry = stream.fork(0).uniform(0);
        Self {
            listed_ms,
            counts: rate
                .is_recorded
                .then(|| whole_counts(&rate.intervals, carry)),
            remaining: rate.intervals,
            stream,
        }
    }

    /// Multiplies the rate of Poisson arrivals.
    pub(super) fn multiply(&mut self, factor: f64) {
        for interval in &mut self.remaining {
            interval.per_ms *= factor;
        }
    }

    /// Fills in the next times and returns their number. Less than a full block means that the day
    /// is over.
    pub(super) fn fill(&mut self, block: u32, times: &mut Block<f64>) -> usize {
        if let Some(listed_ms) = self.listed_ms {
            let next = listed_ms
                .chunks(BLOCK)
                .nth(block as usize)
                .unwrap_or_default();
            times[..next.len()].copy_from_slice(next);
            return next.len();
        }

        // The gaps have mean 1, and each interval scales them to its own rate.
        let mut gaps = [0.0; BLOCK];
        self.stream.fill_exponential(block, &mut gaps);
        if let Some(counts) = &mut self.counts {
            return fill_recorded(&mut self.remaining, counts, &gaps, times);
        }

        let mut count = 0;
        while let Some(interval) = self.remaining.last_mut() {
            let mean_gap_ms = interval.per_ms.recip();
            let mut now = interval.start_ms;
            while count < BLOCK {
                let next = now + f64::from(gaps[count]) * mean_gap_ms;
                if next >= interval.end_ms {
                    break;
                }
                times[count] = next;
                now = next;
                count += 1;
            }

            if count == BLOCK {
                interval.start_ms = now;
                break;
            }

            // What is left of the gap goes on at the next interval's rate.
            let used = (interval.end_ms - now) * interval.per_ms;
            gaps[count] = (f64::from(gaps[count]) - used).max(0.0) as f32;
            self.remaining.pop();
        }
        count
    }
}

/// Spreads each interval's payments over it at random, in order. Returns how many it filled in.
fn fill_recorded(
    remaining: &mut Vec<RateInterval>,
    counts: &mut Vec<u64>,
    exponentials: &Block,
    times: &mut Block<f64>,
) -> usize {
    let mut filled = 0;
    while filled < BLOCK
        && let Some((interval, left)) = remaining.last_mut().zip(counts.last_mut())
    {
        if *left == 0 {
            remaining.pop();
            counts.pop();
            continue;
        }

        // The least of n uniform draws is 1 − exp(−E / n), for an exponential E.
        let share = -(-f64::from(exponentials[filled]) / *left as f64).exp_m1();
        interval.start_ms += share * (interval.end_ms - interval.start_ms);
        times[filled] = interval.start_ms;
        *left -= 1;
        filled += 1;
    }
    filled
}
