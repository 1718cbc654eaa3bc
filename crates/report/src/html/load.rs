//! Charts of the day's load: the payments in each hour, and how full they make the pools.

use pqmesh_simulator::results::{Demand, PoolDemand, SampledResults};

use crate::chart::{Chart, Extremes, Kind};

/// The most pools in one chart.
const MAX_POOLS: usize = 7;
/// The multiples of today's peak load at which a pool's utilisation is drawn.
const LOAD_FACTORS: [f64; 3] = [0.1, 1.0, 10.0];

/// The volume of one route, and the utilisation of the pools on one platform.
pub(super) fn charts(results: &SampledResults, route: &str, platform: &str) -> Vec<Chart> {
    let mut charts = vec![volume(results, route)];

    let demands = results.demands_of(platform);
    if let Some((slowest_signer, busiest_pool)) = highest_peak(&demands) {
        charts.extend([
            pool_by_hour(&demands, busiest_pool, platform),
            algorithm_by_hour(slowest_signer),
            pool_by_load(&demands, busiest_pool, platform),
        ]);
    }
    charts
}

fn volume(results: &SampledResults, route: &str) -> Chart {
    let title = format!("{route} payments on each kind of day");
    let mut chart = Chart::new(Kind::Hours, title, "hour", "payments a second").linear();
    for volume in results.volumes.iter().filter(|row| row.route == route) {
        chart.add_point(&volume.scenario, volume.hour as f64, volume.per_second());
    }
    chart.finding(|it| {
        format!(
            "The peak is {} a second, at {}:00 on a {} day",
            it.high.value, it.high.place, it.high.series
        )
    })
}

/// The first algorithm and pool with the highest peak utilisation.
fn highest_peak<'a>(demands: &[&'a Demand]) -> Option<(&'a Demand, &'a PoolDemand)> {
    demands
        .iter()
        .flat_map(|&demand| demand.pools.iter().map(move |pool| (demand, pool)))
        .rev()
        .max_by(|(_, a), (_, b)| a.peak.utilisation.total_cmp(&b.peak.utilisation))
}

/// The busiest pool through the day, with a line for each algorithm.
fn pool_by_hour(demands: &[&Demand], busiest: &PoolDemand, platform: &str) -> Chart {
    let title = format!(
        "The busiest pool, {}, on a {} day on {platform}",
        busiest.name, busiest.scenario
    );

    let mut chart = utilisation_chart(Kind::Hours, title, "hour");
    for demand in demands {
        if let Some(pool) = notable_pool(demand, &busiest.name) {
            add_hours(&mut chart, demand.subject.algorithm.name(), pool);
        }
    }
    chart
}

/// One algorithm through the day, with a line for each of the busiest pools.
fn algorithm_by_hour(demand: &Demand) -> Chart {
    let title = format!(
        "The busiest pools with {}, the slowest signer, on {}",
        demand.subject.algorithm, demand.subject.profile
    );

    // Of pools that are loaded alike, one stands for all.
    let mut busiest: Vec<_> = demand.pools.iter().collect();
    busiest.sort_by(|a, b| b.peak.utilisation.total_cmp(&a.peak.utilisation));
    busiest.dedup_by_key(|pool| pool.peak.utilisation);
    busiest.truncate(MAX_POOLS);

    let mut chart = utilisation_chart(Kind::Hours, title, "hour");
    for pool in busiest {
        if let Some(pool) = notable_pool(demand, &pool.name) {
            add_hours(&mut chart, &pool.name, pool);
        }
    }
    chart
}

/// The busiest pool at less and at more than today's load, with a line for each algorithm.
fn pool_by_load(demands: &[&Demand], busiest: &PoolDemand, platform: &str) -> Chart {
    let title = format!(
        "The pool {} against its load, on {platform}; the middle dot is today's peak",
        busiest.name
    );

    let mut chart = utilisation_chart(Kind::Lines, title, "signatures a second").finding(|it| {
        format!(
            "At ten times the peak, {} needs {} times the capacity",
            it.high.series, it.high.value
        )
    });
    for demand in demands {
        let Some(pool) = demand.pools.iter().find(|pool| pool.name == busiest.name) else {
            continue;
        };
        for factor in LOAD_FACTORS {
            chart.add_point(
                demand.subject.algorithm.name(),
                busiest.peak.per_second * factor,
                pool.peak.utilisation * factor,
            );
        }
    }
    chart
}

/// The hourly charts draw only the pools that the hourly table beneath them lists.
fn notable_pool<'a>(demand: &'a Demand, name: &str) -> Option<&'a PoolDemand> {
    demand.notable_pools().find(|pool| pool.name == name)
}

fn utilisation_chart(kind: Kind, title: String, x_label: &str) -> Chart {
    Chart::new(kind, title, x_label, "utilisation")
        .rule(1.0, "saturated")
        .finding(Extremes::load)
}

fn add_hours(chart: &mut Chart, series: &str, pool: &PoolDemand) {
    for demand in &pool.hours {
        chart.add_point(series, demand.hour as f64, demand.utilisation);
    }
}
