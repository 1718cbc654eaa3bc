//! The tables that need no simulation: where the time goes, the volume, and the load on each pool.

use pqmesh_table::Table;

use super::columns::SharedColumns;
use super::wording::{countable, time_of_day};
use crate::results::{Breakdown, ConfigurationSummary, Demand, HourDemand, HourVolume, PoolDemand};

pub(super) fn breakdown(breakdowns: &[Breakdown]) -> Table {
    let title = "Where the mean payment's time goes";
    Table::of("breakdown", title, breakdowns)
        .subject(|row| &row.subject)
        .column("route", |row| row.route.as_str())
        .column("network_ms", |row| row.network_ms)
        .column("lookup_ms", |row| row.lookup_ms)
        .column("processing_ms", |row| row.processing_ms)
        .column("crypto_ms", |row| row.crypto_ms)
        .column("overhead_ms", |row| row.overhead_ms)
        .column("queue_ms", |row| row.queue_ms)
        .column("total_ms", |row| row.total_ms())
        .finish()
        .into_detail()
}

pub(super) fn volume(volumes: &[HourVolume]) -> Table {
    Table::of("volume", "Payments by hour", volumes)
        .column("scenario", |row| row.scenario.as_str())
        .column("route", |row| row.route.as_str())
        .column("hour", |row| row.hour)
        .column("payments", |row| row.payments)
        .column("per_second", |row| row.per_second())
        .finish()
        .into_detail()
}

/// One pool in one hour.
struct PoolHour<'a> {
    subject: &'a ConfigurationSummary,
    pool: &'a PoolDemand,
    demand: HourDemand,
}

/// Each pool's peak, and the fewest units that keep it stable.
pub(super) fn pool_load(demands: &[Demand]) -> Table {
    let mut rows = Vec::new();
    for Demand { subject, pools } in demands {
        rows.extend(pools.iter().map(|pool| PoolHour {
            subject,
            pool,
            demand: pool.peak,
        }));
    }

    let title = "Each pool in its peak hour, in closed form";
    Table::of("pool_load", title, rows)
        .subject(|row| row.subject)
        .column("pool", |row| row.pool.name.as_str())
        .column("scenario", |row| row.pool.scenario.as_str())
        .column("peak_hour", |row| row.demand.hour)
        .column("peak_start", |row| time_of_day(row.demand.start_ms))
        .column("per_second", |row| row.demand.per_second)
        .column("load_units", |row| row.demand.load_units)
        .column("units", |row| row.pool.units)
        .column("utilisation", |row| row.demand.utilisation)
        .column("saturated_hours", |row| row.pool.saturated_hours)
        .column("units_needed", |row| countable(row.pool.units_needed))
        .finish()
        .into_detail()
}

/// The [notable pools](Demand::notable_pools), hour by hour.
pub(super) fn pool_hours<'a>(demands: impl IntoIterator<Item = &'a Demand>) -> Table {
    let mut rows = Vec::new();
    for demand in demands {
        for pool in demand.notable_pools() {
            rows.extend(pool.hours.iter().map(|&hour| PoolHour {
                subject: &demand.subject,
                pool,
                demand: hour,
            }));
        }
    }

    let title = "Utilisation by hour of the large and the saturated pools, in closed form";
    Table::of("pool_hours", title, rows)
        .subject(|row| row.subject)
        .column("pool", |row| row.pool.name.as_str())
        .column("scenario", |row| row.pool.scenario.as_str())
        .column("hour", |row| row.demand.hour)
        .column("per_second", |row| row.demand.per_second)
        .column("utilisation", |row| row.demand.utilisation)
        .finish()
        .into_detail()
}
