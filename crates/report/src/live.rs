//! The collector's live page: tables that refresh themselves, with no script.

use minijinja::{Environment, Value, context};
use pqmesh_profile::Dataset;
use pqmesh_table::{Output, Table};

use crate::format::{for_people, numeric_columns, printable};
use crate::measurements;

const TEMPLATE: &str = include_str!("../templates/live.html");
/// The most rows of one table. `pqmesh table` has them all.
const MAX_ROWS: usize = 1000;

/// The page for a collector's nodes and campaigns, and its latest results.
pub fn page(mut fleet: Output, latest: &Dataset) -> String {
    fleet.append(measurements::all(latest));
    for_people(&mut fleet);

    let tables: Vec<_> = fleet.tables.iter().map(table).collect();
    let warnings: Vec<_> = fleet
        .warnings
        .iter()
        .map(|warning| printable(warning))
        .collect();
    let time = pqmesh_clock::utc(pqmesh_clock::now_ms());
    let measured = !latest.origins.is_empty();

    let values = context! { tables, warnings, time, measured };
    Environment::new()
        .render_named_str("live.html", TEMPLATE, values)
        .expect("the template is valid")
}

/// What the template needs of one table.
fn table(table: &Table) -> Value {
    let title = printable(&table.title);
    let names = table.columns.iter().map(|column| printable(&column.name));
    let columns: Vec<_> = names.collect();
    let numeric: Vec<_> = numeric_columns(table).collect();
    let rows: Vec<_> = table
        .rows
        .iter()
        .take(MAX_ROWS)
        .map(|row| Vec::from_iter(row.iter().map(|cell| printable(&cell.to_string()))))
        .collect();
    let more = table.rows.len() - rows.len();

    context! { title, columns, numeric, rows, more }
}
