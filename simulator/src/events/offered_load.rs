//! The work that a whole run offers to each pool and link, in closed form.

use super::offered_day::OfferedDay;
use super::service_times::ServiceTimes;
use super::traffic::Traffic;
use crate::load::{self, LinkLoad, PoolLoad};

/// What one configuration asks over all days of a run.
pub(crate) struct OfferedLoad {
    /// By pool: its load on the day with its highest peak.
    pub(crate) worst_days: Vec<PoolLoad>,
    /// By route: the number of days on which one of its pools or links is saturated.
    pub(crate) saturated_days: Vec<u32>,
}

impl OfferedLoad {
    pub(crate) fn of(traffic: &Traffic, service_times: &ServiceTimes) -> Self {
        let mut saturated_days = vec![0; traffic.model.routes.len()];

        let by_day = (0..traffic.days()).map(|day| {
            let offered = OfferedDay::new(traffic, day);
            let pools = offered.loads(service_times);
            let links = offered.link_loads(service_times);
            for (route, days) in saturated_days.iter_mut().enumerate() {
                *days += u32::from(is_saturated(route, &pools, &links));
            }
            pools
        });
        let worst_days = by_day.reduce(load::worse).expect("a run has a day");

        Self {
            worst_days,
            saturated_days,
        }
    }
}

fn is_saturated(route: usize, pools: &[PoolLoad], links: &[LinkLoad]) -> bool {
    load::busiest(pools, route).is_some_and(PoolLoad::is_saturated)
        || load::busiest_link(links, route).is_some_and(LinkLoad::is_saturated)
}
