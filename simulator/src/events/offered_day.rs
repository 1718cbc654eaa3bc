//! The work that one day offers in any 60 minutes, wherever they start, with its bursts and outages.

use std::ops::Range;

use super::service_times::ServiceTimes;
use super::slices::Slices;
use super::traffic::Traffic;
use crate::load::{self, HourLoad, Limit, LinkLoad, PoolLoad, Servers};
use crate::model::{HOUR_MS, Pool};

/// One day, and the hour after it.
pub(crate) struct OfferedDay {
    /// By its position in the model.
    pub(crate) scenario: usize,
    pools: Vec<Pool>,
    slices: Slices,
    /// By route, then by slice: the payments before it.
    payments_before: Vec<Vec<f64>>,
    /// By route: the slice with which its busiest 60 minutes start.
    busiest_start: Vec<usize>,
    /// By pool, then by slice: the units that are out of service. Empty if none ever is.
    units_down: Vec<Vec<u32>>,
}

/// How full one limit is in the 60 minutes from one slice on.
#[derive(Clone, Copy)]
struct Window {
    start: usize,
    utilisation: f64,
    is_of_devices: bool,
}

impl OfferedDay {
    pub(crate) fn new(traffic: &Traffic, day: usize) -> Self {
        let routes = 0..traffic.model.routes.len();
        let rates: Vec<_> = routes
            .map(|route| [traffic.rate(route, day), traffic.rate_after(route, day)])
            .collect();
        let outages = traffic.outages_around(day);
        let slices = Slices::fitting(rates.iter().flatten(), outages.iter().flatten());

        let mut payments_before = Vec::new();
        for [today, tomorrow] in &rates {
            let mut per_ms = slices.rates(today);
            per_ms.extend(&slices.rates(tomorrow)[..slices.per_hour()]);
            payments_before.push(running_sums(per_ms.iter().map(|rate| rate * slices.ms())));
        }

        let mut offered = Self {
            scenario: traffic.calendar[day],
            pools: traffic.layout.pools.clone(),
            slices,
            payments_before,
            busiest_start: Vec::new(),
            units_down: outages.iter().map(|own| slices.units_down(own)).collect(),
        };
        offered.busiest_start = (0..rates.len())
            .map(|route| {
                offered
                    .first_highest(|start| offered.per_ms(route, start))
                    .0
            })
            .collect();
        offered
    }

    /// The work that it offers to one pool, which has so many units.
    pub(crate) fn load(&self, pool: usize, units: u32, times: &ServiceTimes) -> PoolLoad {
        let limits = times.limits(pool);
        let down = &self.units_down[pool];
        let visits = times
            .jobs(pool)
            .iter()
            .map(|job| (job.route, job.per_payment));
        let visits = Limit::new(Servers::Units, visits);

        let hour_load = |window: Window| HourLoad {
            start_ms: window.start as f64 * self.slices.ms(),
            per_second: 1e3 * self.mean_load(&visits, window.start),
            erlangs: self.mean_load(&limits[0], window.start),
            utilisation: window.utilisation,
            is_of_devices: window.is_of_devices,
        };
        let hours = std::array::from_fn(|hour| {
            let start = hour * self.slices.per_hour();
            let windows = limits
                .iter()
                .map(|limit| self.window(limit, units.into(), down, start));
            hour_load(fullest(windows))
        });
        let peaks = limits
            .iter()
            .map(|limit| self.peak(limit, units.into(), down));
        let stable = limits.iter().map(|limit| self.stable_units(limit, down));

        PoolLoad {
            pool: Pool {
                units,
                ..self.pools[pool].clone()
            },
            scenario: self.scenario,
            routes: visits.routes(),
            hours,
            peak: hour_load(fullest(peaks)),
            stable_units: stable.max().expect("a pool has units"),
        }
    }

    /// The same for every pool, with the model's units.
    pub(crate) fn loads(&self, times: &ServiceTimes) -> Vec<PoolLoad> {
        let pools = self.pools.iter().enumerate();
        pools
            .map(|(index, pool)| self.load(index, pool.units, times))
            .collect()
    }

    /// The work that it offers to each link.
    pub(crate) fn link_loads(&self, times: &ServiceTimes) -> Vec<LinkLoad> {
        let loads = times.messages().circuits.iter().map(|circuit| {
            let limit = circuit.limit();
            LinkLoad {
                name: circuit.name.clone(),
                mbit_per_s: circuit.mbit_per_s,
                scenario: self.scenario,
                routes: limit.routes(),
                utilisation: self.peak(&limit, 1, &[]).utilisation,
            }
        });
        loads.collect()
    }

    /// Whether a pool with so many units is saturated. Searches ask this often.
    pub(crate) fn saturates_pool(&self, pool: usize, units: u32, times: &ServiceTimes) -> bool {
        let mut limits = times.limits(pool).into_iter();
        limits.any(|limit| self.saturates(&limit, units.into(), &self.units_down[pool]))
    }

    /// Whether any link of a route is saturated.
    pub(crate) fn saturates_a_link(&self, route: usize, times: &ServiceTimes) -> bool {
        let limits = times
            .messages()
            .circuits
            .iter()
            .map(|circuit| circuit.limit());
        let mut on_route = limits.filter(|limit| limit.routes().contains(&route));
        on_route.any(|limit| self.saturates(&limit, 1, &[]))
    }

    fn saturates(&self, limit: &Limit, units: u64, down: &[u32]) -> bool {
        // No 60 minutes have more than every route's busiest, nor fewer servers than the fewest.
        let most_load = limit.load(|route| self.per_ms(route, self.busiest_start[route]));
        let fewest_servers = limit.servers.count(units.saturating_sub(most_down(down)));
        load::is_full(utilisation(most_load, fewest_servers))
            && load::is_full(self.peak(limit, units, down).utilisation)
    }

    /// The fewest units with which a limit is saturated in no 60 minutes.
    fn stable_units(&self, limit: &Limit, down: &[u32]) -> u64 {
        let busiest = self.peak(limit, 1, &[]);
        let without_outages = limit
            .servers
            .stable_units(self.mean_load(limit, busiest.start));

        let mut too_few = without_outages - 1;
        let mut enough = without_outages.saturating_add(most_down(down));
        while too_few + 1 < enough {
            let units = too_few.midpoint(enough);
            if self.saturates(limit, units, down) {
                too_few = units;
            } else {
                enough = units;
            }
        }
        enough
    }

    /// The first 60 minutes in which a limit is fullest.
    fn peak(&self, limit: &Limit, units: u64, down: &[u32]) -> Window {
        if let ([(only_route, _)], []) = (&limit.work_ms[..], down) {
            return self.window(limit, units, down, self.busiest_start[*only_route]);
        }

        let per_hour = self.slices.per_hour();
        let servers_before = running_sums(servers_by_slice(limit, units, down));
        let (start, utilisation) = self.first_highest(|start| {
            let servers = match down {
                [] => limit.servers.count(units),
                _ => (servers_before[start + per_hour] - servers_before[start]) / per_hour as f64,
            };
            utilisation(self.mean_load(limit, start), servers)
        });

        Window {
            start,
            utilisation,
            is_of_devices: limit.servers != Servers::Units,
        }
    }

    /// The 60 minutes from one slice on.
    fn window(&self, limit: &Limit, units: u64, down: &[u32], start: usize) -> Window {
        let servers = match down.get(self.hour_from(start)) {
            Some(down) => servers_by_slice(limit, units, down).sum::<f64>() / down.len() as f64,
            None => limit.servers.count(units),
        };
        Window {
            start,
            utilisation: utilisation(self.mean_load(limit, start), servers),
            is_of_devices: limit.servers != Servers::Units,
        }
    }

    /// The servers that a limit's work keeps busy in the 60 minutes from one slice on.
    fn mean_load(&self, limit: &Limit, start: usize) -> f64 {
        limit.load(|route| self.per_ms(route, start))
    }

    /// A route's mean rate in the 60 minutes from one slice on.
    fn per_ms(&self, route: usize, start: usize) -> f64 {
        let hour = self.hour_from(start);
        let before = &self.payments_before[route];
        (before[hour.end] - before[hour.start]) / HOUR_MS
    }

    fn hour_from(&self, start: usize) -> Range<usize> {
        start..start + self.slices.per_hour()
    }

    /// The first slice of the day at which a figure is highest but for rounding, and that figure.
    fn first_highest(&self, figure: impl Fn(usize) -> f64) -> (usize, f64) {
        let mut highest = (0, figure(0));
        for start in 1..self.slices.per_day() {
            let here = figure(start);
            if here > highest.1 * (1.0 + load::ROUNDING / 10.0) {
                highest = (start, here);
            }
        }
        highest
    }
}

/// Infinite if there is work and no server.
fn utilisation(load: f64, servers: f64) -> f64 {
    if load > 0.0 { load / servers } else { 0.0 }
}

/// Of equals it is the first.
fn fullest(windows: impl DoubleEndedIterator<Item = Window>) -> Window {
    let fullest = windows
        .rev()
        .max_by(|a, b| a.utilisation.total_cmp(&b.utilisation));
    fullest.expect("a pool has units")
}

fn servers_by_slice(limit: &Limit, units: u64, down: &[u32]) -> impl Iterator<Item = f64> {
    let units_up = down
        .iter()
        .map(move |&down| units.saturating_sub(down.into()));
    units_up.map(|units| limit.servers.count(units))
}

fn most_down(down: &[u32]) -> u64 {
    down.iter().copied().max().unwrap_or(0).into()
}

/// The sum of the values before each, and then of all.
fn running_sums(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    for value in values {
        sums.push(sums[sums.len() - 1] + value);
    }
    sums
}
