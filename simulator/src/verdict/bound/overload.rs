//! The time of day during which queues pile up, with work taken as a fluid.

use std::ops::Range;

use crate::events::ServiceTimes;
use crate::verdict::route_day::RouteDay;

/// From the first outage or overload until the last backlog is gone.
pub(super) fn overload_ms(
    day: &RouteDay,
    times: &ServiceTimes,
    units: &[u32],
) -> Option<Range<f64>> {
    // What one pool's outage held up floods the others afterwards, as if they had stopped too.
    let outages = day.outages_ms();
    let slice_ms = day.slice_ms();

    let mut overload_ms = None;
    for (limit, servers) in day.limits(times, units) {
        if outages.is_empty() && limit.load(|route| day.peak_rates[route]) < servers {
            continue;
        }

        let mut backlog_ms = 0.0;
        for slice in 0..day.slices() {
            let span = slice as f64 * slice_ms..(slice + 1) as f64 * slice_ms;
            let is_out = outages
                .iter()
                .any(|out| out.start < span.end && span.start < out.end);
            let servers_up = if is_out { 0.0 } else { servers };
            let load = limit.load(|route| day.rates[route][slice]);

            if is_out || backlog_ms > 0.0 || load >= servers_up {
                overload_ms = Some(hull(overload_ms, &span));
            }
            backlog_ms = (backlog_ms + (load - servers_up) * slice_ms).max(0.0);
        }
    }
    overload_ms
}

/// The shortest span that holds both.
pub(in crate::verdict) fn hull(span: Option<Range<f64>>, other: &Range<f64>) -> Range<f64> {
    match span {
        Some(span) => span.start.min(other.start)..span.end.max(other.end),
        None => other.clone(),
    }
}
