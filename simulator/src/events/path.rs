//! The queues that a route's payments pass with one configuration: its pools, and those of its links
//! on which waiting can matter.
//!
//! The engine treats such a link as a pool of one unit. Links are numbered after the pools.

use super::service_times::ServiceTimes;
use super::staged_route::Stage;
use super::traffic::Traffic;
use crate::network::{Circuit, SizeDelays, Transmission};

/// A link is a plain delay if it is never fuller than this, and sends each message within this share
/// of any deadline. One wait in ten thousand then lasts a thousandth of the deadline.
const PLAIN_UTILISATION: f64 = 0.5;
const PLAIN_SENDING_SHARE: f64 = 1e-4;
/// What an outage held up comes all at once, and takes a link as much longer as it was full.
const PLAIN_UTILISATION_WITH_OUTAGES: f64 = 0.01;

/// One route's queues.
pub(super) struct Path {
    /// In order.
    pub(super) stages: Vec<Stage>,
    /// Each step that waits for a link, with the time for which it then holds that.
    pub(super) sending: Vec<(usize, SizeDelays)>,
    /// What sizes add besides.
    pub(super) size_delays: SizeDelays,
    /// Whether any of its pools is limited by the rate of its devices.
    pub(super) has_devices: bool,
}

impl Path {
    pub(super) fn new(traffic: &Traffic, times: &ServiceTimes, route: usize) -> Self {
        let layout = &traffic.layout;
        let steps = layout.pooled_tasks(route).map(|task| task.step);
        let mut stages: Vec<_> = steps
            .zip(traffic.routes[route].stages.iter().cloned())
            .collect();

        let mut sending = Vec::new();
        let mut size_delays = SizeDelays::default();
        for transmission in times.messages().on_route(route) {
            if !traffic.queues_for(transmission, times) {
                size_delays.add(transmission, |cost| cost.ms);
                continue;
            }

            let mut hold = SizeDelays::default();
            hold.add(transmission, |cost| cost.sending_ms);
            size_delays.add(transmission, |cost| (cost.ms - cost.sending_ms).max(0.0));
            sending.push((transmission.step, hold));
            stages.push((
                transmission.step,
                link_stage(transmission, layout.pools.len()),
            ));
        }
        stages.sort_by_key(|(step, _)| *step);

        let mut pools = layout.pools_on(route).into_iter();
        Self {
            stages: stages.into_iter().map(|(_, stage)| stage).collect(),
            sending,
            size_delays,
            has_devices: pools.any(|pool| times.device_size(pool).is_some()),
        }
    }
}

fn link_stage(transmission: &Transmission, pool_count: usize) -> Stage {
    let mut pools = [0; 256];
    for (slot, circuit) in pools.iter_mut().zip(&transmission.circuit_of) {
        *slot = (pool_count + circuit) as u16;
    }
    Stage {
        endpoint: transmission.link_end,
        pools,
    }
}

impl Traffic<'_> {
    /// Whether a step's messages wait for their link.
    pub(crate) fn queues_for(&self, transmission: &Transmission, times: &ServiceTimes) -> bool {
        let circuits = &times.messages().circuits;
        let mut used = transmission.circuits().into_iter();
        used.any(|circuit| !self.is_plain_delay(&circuits[circuit]))
    }

    fn is_plain_delay(&self, circuit: &Circuit) -> bool {
        let most_utilisation = if self.has_outages() {
            PLAIN_UTILISATION_WITH_OUTAGES
        } else {
            PLAIN_UTILISATION
        };

        let mut sending_ms = 0.0;
        let mut deadline_ms = f64::INFINITY;
        for messages in &circuit.traffic {
            sending_ms = messages.cost.sending_ms.max(sending_ms);
            deadline_ms = deadline_ms.min(self.routes[messages.route].deadline_ms);
        }

        circuit.limit().load(|route| self.peak_per_ms[route]) <= most_utilisation
            && sending_ms <= PLAIN_SENDING_SHARE * deadline_ms
    }
}
