//! `{"tables": {"NAME": [ROW, ...]}, "warnings": [...]}`, with the summary as the table `summary`.

use pqmesh_table::{Cell, Column, Output, Table};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::{Rendered, View, is_unprintable};

pub(super) fn render(output: &Output, _: &View) -> Rendered {
    let sentences = output.summary.iter().chain(&output.next_steps);
    let summary = Table::of("summary", "", sentences)
        .column("text", |text| text.as_str())
        .finish();
    let mut tables: Vec<_> = output.tables.iter().collect();
    if !summary.rows.is_empty() {
        tables.push(&summary);
    }

    let document = Document {
        tables: Tables(tables),
        warnings: &output.warnings,
    };
    let text = serde_json::to_string_pretty(&document).expect("every key is text");
    Rendered {
        body: escape_unprintable(&text) + "\n",
        aside: String::new(),
    }
}

/// serde_json escapes only the control characters that JSON demands. The others can occur only
/// within strings, so they are escaped in the finished text.
fn escape_unprintable(json: &str) -> String {
    let mut escaped = String::new();
    for c in json.chars() {
        if c != '\n' && is_unprintable(c) {
            escaped += &format!("\\u{:04x}", u32::from(c));
        } else {
            escaped.push(c);
        }
    }
    escaped
}

#[derive(Serialize)]
struct Document<'a> {
    tables: Tables<'a>,
    warnings: &'a [String],
}

struct Tables<'a>(Vec<&'a Table>);

/// Written a row at a time: as one `Value`, a table takes many times the memory of its text.
struct Rows<'a>(&'a Table);

impl Serialize for Tables<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.0.iter().map(|table| (&table.name, Rows(table))))
    }
}

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Self(table) = self;
        to.collect_seq(table.rows.iter().map(|row| object(&table.columns, row)))
    }
}

fn object(columns: &[Column], row: &[Cell]) -> Map<String, Value> {
    let names = columns.iter().map(|column| column.name.clone());
    names.zip(row.iter().map(value)).collect()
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
