//! The work that each signing pool is offered, hour by hour, in closed form.

use super::summary::ConfigurationSummary;
use crate::load::{HourLoad, PoolLoad};
use crate::model::Model;

/// The demand on every pool with one profile and algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Demand {
    /// The profile and the algorithm.
    pub subject: ConfigurationSummary,
    /// Each pool, on the kind of day that loads it most.
    pub pools: Vec<PoolDemand>,
}

/// The demand on one pool through one day.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PoolDemand {
    /// The pool's name.
    pub name: String,
    /// The signing units that it has.
    pub units: u32,
    /// The kind of day, by the name of its scenario.
    pub scenario: String,
    /// The 24 hours, from midnight.
    pub hours: Vec<HourDemand>,
    /// The first 60 minutes with the highest utilisation, wherever they start.
    pub peak: HourDemand,
    /// The hours in which it is offered as much as it can do, or more. It is 1 if that holds only
    /// for 60 minutes across two of them.
    pub saturated_hours: usize,
    /// The fewest units that no 60 minutes saturate. Meeting a deadline may take more.
    pub units_needed: u64,
}

/// The demand on one pool in one hour.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct HourDemand {
    /// From 0 to 23. For a peak, it is the hour in which its middle lies.
    pub hour: usize,
    /// Signatures asked for in a second.
    pub per_second: f64,
    /// The offered load: how many units' worth of work that is.
    pub load_units: f64,
    /// The work offered over what the units in service can do, or their devices if that is less.
    /// Infinite if there is work and no unit.
    pub utilisation: f64,
    /// Since midnight.
    pub(crate) start_ms: f64,
    /// Whether the utilisation is that of the devices' rate.
    pub(crate) is_of_devices: bool,
}

impl Demand {
    pub(super) fn of(model: &Model, subject: ConfigurationSummary, loads: &[PoolLoad]) -> Self {
        let pools = loads
            .iter()
            .map(|load| PoolDemand::of(model, load))
            .collect();
        Self { subject, pools }
    }

    /// The pools worth showing hour by hour: those that saturate, and those that make at least a
    /// tenth as many signatures as the largest.
    pub fn notable_pools(&self) -> impl Iterator<Item = &PoolDemand> {
        let signatures = self.pools.iter().map(PoolDemand::total_rate);
        let threshold = signatures.fold(0.0, f64::max) / 10.0;
        self.pools
            .iter()
            .filter(move |pool| pool.total_rate() >= threshold || pool.is_saturated())
    }
}

impl PoolDemand {
    pub(super) fn of(model: &Model, load: &PoolLoad) -> Self {
        Self {
            name: load.pool.name.clone(),
            units: load.pool.units,
            scenario: model.scenarios[load.scenario].name.clone(),
            hours: load.hours.iter().map(HourDemand::of).collect(),
            peak: HourDemand::of(&load.peak),
            saturated_hours: load.saturated_hours(),
            units_needed: load.stable_units,
        }
    }

    /// Whether its queue grows without end in some hour.
    pub fn is_saturated(&self) -> bool {
        self.saturated_hours > 0
    }

    /// How many times its peak load would fill it; `None` if it has no load.
    pub fn headroom(&self) -> Option<f64> {
        Some(self.peak.utilisation.recip()).filter(|times| times.is_finite())
    }

    /// The sum of its hourly rates, which is in proportion to its signatures in a day.
    fn total_rate(&self) -> f64 {
        self.hours.iter().map(|hour| hour.per_second).sum()
    }
}

impl HourDemand {
    fn of(load: &HourLoad) -> Self {
        Self {
            hour: load.hour(),
            per_second: load.per_second,
            load_units: load.erlangs,
            utilisation: load.utilisation,
            start_ms: load.start_ms,
            is_of_devices: load.is_of_devices,
        }
    }
}
