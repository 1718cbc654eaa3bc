//! The capacity search's output: the units that each pool needs, and what they cost.

use std::fmt;

use pqmesh_table::{Builder, Output, Table};

use super::Tabulate;
use super::columns::{SharedColumns, any_caveats};
use super::inputs::what_ifs;
use super::wording::link_load;
use crate::model::Model;
use crate::results::{CapacityPlan, CapacitySearch, Obstacle, PoolPlan};

/// The tables are `capacity`, for the pool that each party has for all routes; `route_pools`, for
/// those that a route keeps to itself; and `totals`.
impl Tabulate for CapacitySearch {
    fn output(&self) -> Output {
        let model = &self.model;
        let plans = &self.results.plans;

        let (shared, by_route): (Vec<_>, Vec<_>) =
            pool_rows(plans).partition(|row| row.pool.shared);
        let shared = Table::of("capacity", self.title(), shared);
        let by_route = Table::of(
            "route_pools",
            "Pools that a route keeps to itself",
            by_route,
        );
        let show_machines = plans.iter().any(|plan| plan.machines().is_some());
        let show_caveats = any_caveats(plans.iter().map(|plan| &plan.subject));

        let mut output = self.warnings.output();
        output.tables = vec![
            pool_columns(shared, model, show_caveats, show_machines),
            pool_columns(by_route, model, show_caveats, show_machines).into_detail(),
            totals(model, plans),
        ];

        let feasible = plans.iter().filter(|plan| plan.obstacle.is_none());
        output.summary.extend(what_ifs(model));
        output.summary.extend(feasible.map(describe_plan));
        output
    }
}

impl CapacitySearch {
    /// What was planned for, as a heading: the target, the model, the kind of day and the year.
    pub fn title(&self) -> String {
        let model = &self.model;
        let day = match self.scenario {
            Some(index) => format!("a {} day", model.scenarios[index].name),
            None => "each route's busiest day".into(),
        };
        format!(
            "Units for a share of {} on time: {}, {day} in {}",
            model.target_share,
            model.name,
            model.year()
        )
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::TooManyUnits => {
                write!(f, "a pool would need more than {} units", Model::MAX_UNITS)
            }
            Self::Link(link) => write!(f, "in its busiest 60 minutes {}", link_load(link)),
            Self::Deadline {
                route,
                deadline_ms,
                target_share,
                signatures,
                verify_and_sign_ms,
            } => {
                write!(
                    f,
                    "however many there are, fewer than a share of {target_share} of payments \
                     meet the deadline ({deadline_ms} ms on {route})"
                )?;
                if let Some(ms) = verify_and_sign_ms {
                    write!(
                        f,
                        "; a sign and a verify take {ms:.1} ms, and a payment has {signatures}"
                    )?;
                }
                Ok(())
            }
        }
    }
}

fn describe_plan(plan: &CapacityPlan) -> String {
    let profile = &plan.subject.profile;
    let algorithm = &plan.subject.algorithm;
    let needs = match (plan.units(), plan.largest_pool()) {
        (Some(total), Some((pool, units))) if units > 1 => {
            format!("{total} units in all, {units} of them at {pool}")
        }
        _ => "one unit in each pool".into(),
    };

    let library = plan.subject.provenance.library();
    format!("{profile}: {algorithm} needs {needs}, with the times of {library}.")
}

struct PoolRow<'a> {
    plan: &'a CapacityPlan,
    pool: &'a PoolPlan,
}

fn pool_rows(plans: &[CapacityPlan]) -> impl Iterator<Item = PoolRow<'_>> {
    plans
        .iter()
        .flat_map(|plan| plan.pools.iter().map(move |pool| PoolRow { plan, pool }))
}

fn pool_columns(
    table: Builder<PoolRow>,
    model: &Model,
    show_caveats: bool,
    show_machines: bool,
) -> Table {
    table
        .subject(|row| &row.plan.subject)
        .column("pool", |row| row.pool.name.as_str())
        .column("units", |row| row.pool.units())
        .column("units_with_spare", |row| row.pool.units_with_spare())
        .shown_if(show_machines, "machines", |row| {
            Some(row.pool.machines()?.count)
        })
        .shown_if(show_machines, "machines_basis", |row| {
            Some(if row.pool.machines()?.is_measured {
                "measured"
            } else {
                "linear"
            })
        })
        .detail("within_sla", |row| row.pool.sizing?.within_sla)
        .detail("payments", |row| Some(row.pool.sizing?.payments))
        .detail("peak_per_second", |row| row.pool.peak_per_second)
        .column("utilisation", |row| Some(row.pool.sizing?.utilisation))
        .column("saturates_per_second", |row| {
            row.pool.sizing?.saturates_per_second
        })
        .column("saturation_year", |row| row.pool.sizing?.saturation_year)
        .column("cost", |row| cost(model, row.pool.units()?))
        .detail("cost_with_spare", |row| {
            cost(model, row.pool.units_with_spare()?)
        })
        .detail("currency", |_| model.currency.as_str())
        .detail("reason", |row| {
            Some(row.plan.obstacle.as_ref()?.to_string())
        })
        .caveats(show_caveats, |row| &row.plan.subject)
        .provenance(|row| &row.plan.subject)
        .finish()
}

fn totals(model: &Model, plans: &[CapacityPlan]) -> Table {
    let mut title = String::from("All pools, with those that a route keeps to itself");
    if let Some(price) = model.unit_price {
        title += &format!(", at {} {price} a unit", model.currency);
    }

    Table::of("totals", title, plans)
        .subject(|plan| &plan.subject)
        .column("pools", |plan| plan.pools.len())
        .column("units", |plan| plan.units())
        .column("units_with_spare", |plan| plan.units_with_spare())
        .detail("machines", |plan| plan.machines())
        .column("saturation_year", |plan| plan.saturation_year())
        .column("cost", |plan| cost(model, plan.units()?))
        .column("cost_with_spare", |plan| {
            cost(model, plan.units_with_spare()?)
        })
        .detail("unit_price", |_| model.unit_price)
        .detail("currency", |_| model.currency.as_str())
        .finish()
}

/// `None` if the model gives no price.
fn cost(model: &Model, units: u32) -> Option<f64> {
    Some(f64::from(units) * model.unit_price?)
}
