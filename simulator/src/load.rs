//! The work that a day offers to each pool and link, in closed form.

use crate::device::DeviceSize;
use crate::model::{DAY_MS, HOUR_MS, Pool};

/// A utilisation within this of 1 is 1, but for rounding.
pub(crate) const ROUNDING: f64 = 1e-9;

/// Whether that utilisation leaves nothing to spare.
pub(crate) fn is_full(utilisation: f64) -> bool {
    utilisation >= 1.0 - ROUNDING
}

/// Something that can fill, and the work that it gets.
pub(crate) struct Limit {
    pub(crate) servers: Servers,
    /// For each route that uses it: the mean time of one server that a payment takes.
    pub(crate) work_ms: Vec<(usize, f64)>,
}

/// What does the work of a [`Limit`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Servers {
    /// A pool's units.
    Units,
    /// The devices of which those are the sessions.
    Devices(DeviceSize),
    /// One link.
    Link,
}

impl Limit {
    /// `work_ms` has the parts of each route's work next to each other.
    pub(crate) fn new(servers: Servers, work_ms: impl Iterator<Item = (usize, f64)>) -> Self {
        let mut by_route: Vec<(usize, f64)> = Vec::new();
        for (route, ms) in work_ms {
            match by_route.last_mut() {
                Some((last, sum_ms)) if *last == route => *sum_ms += ms,
                _ => by_route.push((route, ms)),
            }
        }
        Self {
            servers,
            work_ms: by_route,
        }
    }

    /// How many servers it keeps busy. `per_ms` gives a route's rate of payments.
    pub(crate) fn load(&self, per_ms: impl Fn(usize) -> f64) -> f64 {
        let by_route = self.work_ms.iter().map(|&(route, ms)| per_ms(route) * ms);
        by_route.fold(0.0, |sum, load| sum + load)
    }

    pub(crate) fn routes(&self) -> Vec<usize> {
        self.work_ms.iter().map(|&(route, _)| route).collect()
    }
}

impl Servers {
    /// How many there are while so many units are in service.
    pub(crate) fn count(&self, units: u64) -> f64 {
        match self {
            Self::Units => units as f64,
            Self::Devices(size) => size.devices(units),
            Self::Link => 1.0,
        }
    }

    /// The fewest units with which they keep up with a steady load.
    pub(crate) fn stable_units(&self, load: f64) -> u64 {
        let load = load / (1.0 - ROUNDING);
        let units = match self {
            Self::Units => load,
            Self::Devices(size) => size.units_for(load),
            Self::Link => 0.0,
        };
        crate::queueing::stable_units(units)
    }
}

/// One pool on one kind of day.
#[derive(Clone, Debug)]
pub(crate) struct PoolLoad {
    pub(crate) pool: Pool,
    /// The day's scenario, by its position in the model.
    pub(crate) scenario: usize,
    /// The routes that pass through it.
    pub(crate) routes: Vec<usize>,
    /// The hours of the clock.
    pub(crate) hours: [HourLoad; 24],
    /// The first 60 minutes with the highest utilisation, wherever they start.
    pub(crate) peak: HourLoad,
    /// The fewest units that no 60 minutes saturate. Meeting a deadline may take more.
    pub(crate) stable_units: u64,
}

/// One pool in 60 minutes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HourLoad {
    /// Since midnight.
    pub(crate) start_ms: f64,
    /// The payments that come to it. One that comes twice counts twice.
    pub(crate) per_second: f64,
    /// The offered load: how many units it would keep busy.
    pub(crate) erlangs: f64,
    /// The work offered over what the pool can do: 1 or more is saturated.
    pub(crate) utilisation: f64,
    /// Whether it is its devices that are so full, and not its units.
    pub(crate) is_of_devices: bool,
}

impl HourLoad {
    /// The hour of the clock in which its middle lies.
    pub(crate) fn hour(&self) -> usize {
        ((self.start_ms + HOUR_MS / 2.0) % DAY_MS / HOUR_MS) as usize
    }

    /// The rate of payments that would fill the pool then; `None` if none comes.
    pub(crate) fn full_per_second(&self) -> Option<f64> {
        (self.utilisation > 0.0).then(|| self.per_second / self.utilisation)
    }
}

impl PoolLoad {
    pub(crate) fn peak_utilisation(&self) -> f64 {
        self.peak.utilisation
    }

    /// Whether any 60 minutes are saturated.
    pub(crate) fn is_saturated(&self) -> bool {
        is_full(self.peak.utilisation)
    }

    /// The hours of the clock that are saturated, or 1 if only 60 minutes across two of them are.
    pub(crate) fn saturated_hours(&self) -> usize {
        let full = self.hours.iter().filter(|hour| is_full(hour.utilisation));
        full.count().max(self.is_saturated().into())
    }
}

/// One link in the busiest 60 minutes of one kind of day.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkLoad {
    pub(crate) name: String,
    pub(crate) mbit_per_s: f64,
    /// The day's scenario, by its position in the model.
    pub(crate) scenario: usize,
    /// The routes that send messages on it.
    pub(crate) routes: Vec<usize>,
    /// What it is offered over its bandwidth.
    pub(crate) utilisation: f64,
}

impl LinkLoad {
    pub(crate) fn is_saturated(&self) -> bool {
        is_full(self.utilisation)
    }

    pub(crate) fn offered_mbit_per_s(&self) -> f64 {
        self.utilisation * self.mbit_per_s
    }
}

/// For each pool, the day with the higher peak; the first if they are equal.
pub(crate) fn worse(first_day: Vec<PoolLoad>, second_day: Vec<PoolLoad>) -> Vec<PoolLoad> {
    first_day
        .into_iter()
        .zip(second_day)
        .map(|(first, second)| {
            if second.peak_utilisation() > first.peak_utilisation() {
                second
            } else {
                first
            }
        })
        .collect()
}

/// The first pool on a route with the highest peak; `None` if the route passes through no pool.
pub(crate) fn busiest(loads: &[PoolLoad], route: usize) -> Option<&PoolLoad> {
    // Of equals, `max_by` keeps the last.
    loads
        .iter()
        .rev()
        .filter(|load| load.routes.contains(&route))
        .max_by(|a, b| a.peak_utilisation().total_cmp(&b.peak_utilisation()))
}

/// The same among links; `None` if the route sends no message.
pub(crate) fn busiest_link(loads: &[LinkLoad], route: usize) -> Option<&LinkLoad> {
    loads
        .iter()
        .rev()
        .filter(|load| load.routes.contains(&route))
        .max_by(|a, b| a.utilisation.total_cmp(&b.utilisation))
}
