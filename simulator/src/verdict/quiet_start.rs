//! When in the day a verdict's run starts.
//!
//! A run starts with empty queues. If that were in the middle of a peak, a burst or an outage, its
//! second half would not inherit the backlog of the first. A pool that is saturated in no 60 minutes
//! works any backlog off within that time, so a quiet hour either side of the start is enough.

use std::ops::Range;

use crate::load::ROUNDING;
use crate::model::DAY_MS;

/// Midnight if that is quiet, as in the event engine's own runs. Otherwise it is the middle of the
/// quietest two hours.
///
/// `rates` is by route and then by slice of the day, and is empty for the routes that do not count.
pub(super) fn quiet_start_ms(rates: &[Vec<f64>], outages_ms: &[Range<f64>]) -> f64 {
    let pressure = pressure(rates, outages_ms);
    let slices = pressure.len();
    let hour = slices / 24;

    let around_midnight = pressure[slices - hour..].iter().chain(&pressure[..hour]);
    if around_midnight.clone().all(|&here| here <= 1.0 + ROUNDING) {
        return 0.0;
    }

    let mut sum: f64 = around_midnight.sum();
    let mut quietest = (0, sum);
    for start in 1..slices {
        sum +=
            pressure[(start + hour - 1) % slices] - pressure[(start + slices - hour - 1) % slices];
        if sum < quietest.1 - 1e-6 {
            quietest = (start, sum);
        }
    }
    quietest.0 as f64 * (DAY_MS / slices as f64)
}

/// By slice: the highest rate of any route over that route's mean, and more during an outage.
fn pressure(rates: &[Vec<f64>], outages_ms: &[Range<f64>]) -> Vec<f64> {
    let slices = rates
        .iter()
        .map(Vec::len)
        .max()
        .expect("a model has a route");
    let mut pressure = vec![0.0; slices];
    for rates in rates {
        let mean = rates.iter().sum::<f64>() / slices as f64;
        for (highest, rate) in pressure.iter_mut().zip(rates).filter(|_| mean > 0.0) {
            *highest = f64::max(*highest, rate / mean);
        }
    }

    // One slice of an outage outweighs two hours of mean traffic.
    let slice_ms = DAY_MS / slices as f64;
    for outage in outages_ms {
        let first = (outage.start / slice_ms) as usize;
        let end = (outage.end / slice_ms).ceil() as usize;
        for here in &mut pressure[first.min(slices)..end.min(slices)] {
            *here += slices as f64 / 12.0;
        }
    }
    pressure
}
