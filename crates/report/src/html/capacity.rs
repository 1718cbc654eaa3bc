//! The signing units that each pool needs.

use std::cmp::Reverse;

use pqmesh_simulator::Model;
use pqmesh_simulator::results::SampledResults;

use super::contents::Capacity;
use super::grid::{Entry, Grid};
use super::{Contents, Page, distinct_names};

pub(super) fn add(report: &Contents, page: &mut Page) {
    page.heading("Capacity");
    match (&report.capacity, report.results) {
        (Some(capacity), _) => add_searched(report, capacity, page),
        (None, Some(results)) => add_closed_form(results, &report.focus.name, page),
        (None, None) => page.missing(
            "Find the units that meet the deadline with",
            "pqmesh capacity",
        ),
    }

    if report.results.is_some() {
        page.folded_tables(&report.simulation, &["pool_load"]);
    }
}

/// The units that meet the deadline, as the capacity search found them.
fn add_searched(report: &Contents, capacity: &Capacity, page: &mut Page) {
    let output = &capacity.output;
    let Some((title, results)) = &capacity.results else {
        page.untyped(output);
        page.findings(&output.summary);
        page.warnings(&output.warnings, 2);
        return;
    };

    let mut needs = Vec::new();
    for plan in &results.plans {
        let shared_pools = plan.pools.iter().filter(|pool| pool.shared);
        needs.extend(shared_pools.map(|pool| Need {
            algorithm: plan.subject.algorithm.name(),
            pool: &pool.name,
            units: pool.units().map(u64::from),
        }));
    }

    let title = format!("{title}, on {}", report.focus.name);
    page.grid(&grid(&title, &needs));
    page.findings(&output.summary);
    page.warnings(&output.warnings, 2);
    for table in &output.tables {
        page.folded_table(table);
    }
}

/// The units that keep up with the peak hour.
fn add_closed_form(results: &SampledResults, platform: &str, page: &mut Page) {
    let mut needs = Vec::new();
    for demand in results.demands_of(platform) {
        needs.extend(demand.pools.iter().map(|pool| Need {
            algorithm: demand.subject.algorithm.name(),
            pool: &pool.name,
            units: Some(pool.units_needed).filter(|&units| units <= Model::MAX_UNITS.into()),
        }));
    }

    let title = format!("The fewest signing units that keep up on {platform}");
    page.grid(&grid(&title, &needs));
    page.missing(
        "These counts are in closed form. Find those that also meet the deadline with",
        "pqmesh capacity",
    );
}

/// What one pool needs with one algorithm.
struct Need<'a> {
    algorithm: &'a str,
    pool: &'a str,
    /// `None` if no number is enough.
    units: Option<u64>,
}

/// Pools that need the same with every algorithm, and so share a column.
struct Column<'a> {
    first_pool: &'a str,
    other_pools: usize,
    /// By algorithm.
    units: Vec<Option<u64>>,
}

/// A row for each algorithm, and a column for each group of pools.
fn grid(title: &str, needs: &[Need]) -> Grid {
    let algorithms = distinct_names(needs.iter().map(|need| need.algorithm));
    let columns = columns(needs, &algorithms);

    let mut headings = vec![Entry::text("algorithm")];
    if columns.len() == 1 {
        headings.push(Entry::text("each pool"));
    } else {
        headings.extend(columns.iter().map(Column::heading));
    }

    let mut rows = Vec::new();
    for (index, algorithm) in algorithms.iter().enumerate() {
        let mut row = vec![Entry::text(algorithm)];
        row.extend(columns.iter().map(|column| column.entry(index)));
        rows.push(row);
    }
    Grid::new(title, headings, rows)
}

/// The pools that need the most come first.
fn columns<'a>(needs: &[Need<'a>], algorithms: &[&str]) -> Vec<Column<'a>> {
    let mut pools = distinct_names(needs.iter().map(|need| need.pool));
    pools.sort_by_cached_key(|&pool| {
        let own = needs.iter().filter(|need| need.pool == pool);
        Reverse(own.filter_map(|need| need.units).max())
    });

    let mut columns: Vec<Column> = Vec::new();
    for pool in pools {
        let units: Vec<_> = algorithms
            .iter()
            .map(|algorithm| units_of(needs, algorithm, pool))
            .collect();
        match columns.iter_mut().find(|column| column.units == units) {
            Some(column) => column.other_pools += 1,
            None => columns.push(Column {
                first_pool: pool,
                other_pools: 0,
                units,
            }),
        }
    }
    columns
}

fn units_of(needs: &[Need], algorithm: &str, pool: &str) -> Option<u64> {
    needs
        .iter()
        .find(|need| need.algorithm == algorithm && need.pool == pool)
        .expect("every algorithm is simulated with the same pools")
        .units
}

impl Column<'_> {
    fn heading(&self) -> Entry {
        let name = Entry::text(self.first_pool);
        match self.other_pools {
            0 => name,
            others => name.with_note(format!("and {others} more, each")),
        }
    }

    fn entry(&self, algorithm_index: usize) -> Entry {
        match self.units[algorithm_index] {
            Some(units) => Entry::of(&units.into()),
            None => Entry::number("no number is enough"),
        }
    }
}
