//! `{"tables": {"NAME": [ROW, ...]}, "warnings": [...]}`, with the summary as the table `summary`.

use pqmesh_table::{Cell, Output, Table};
use serde_json::{Map, Value, json};

use super::{Rendered, is_unprintable};

pub(super) fn render(output: &Output) -> Rendered {
    let mut tables: Map<_, _> = output.tables.iter().map(|table| (table.name.clone(), rows(table))).collect();
    if !output.summary.is_empty() {
        tables.insert("summary".into(), output.summary.iter().map(|text| json!({ "text": text })).collect());
    }
    // serde_json escapes only the control characters that JSON demands. The others occur only within strings.
    let mut body = String::new();
    for c in format!("{:#}\n", json!({ "tables": tables, "warnings": output.warnings })).chars() {
        if c != '\n' && is_unprintable(c) { body += &format!("\\u{:04x}", u32::from(c)) } else { body.push(c) }
    }
    Rendered { body, aside: String::new() }
}

fn rows(table: &Table) -> Value {
    let names = || table.columns.iter().map(|column| column.name.clone());
    table.rows.iter().map(|row| Value::Object(names().zip(row.iter().map(value)).collect())).collect()
}

fn value(cell: &Cell) -> Value {
    match cell {
        Cell::Null => Value::Null,
        Cell::Flag(flag) => json!(flag),
        Cell::Integer(value) => json!(value),
        Cell::Number(value) => json!(value),
        Cell::Text(text) => json!(text),
    }
}
