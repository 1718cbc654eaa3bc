//! GitHub's pipe tables.

use pqmesh_table::{Cell, Mark, Output, Table};

use super::{Rendered, View, heading, legend, numeric_columns, printable, remarks};

pub(super) fn render(output: &Output, _: &View) -> Rendered {
    let mut blocks: Vec<_> = output.tables.iter().map(table).collect();
    blocks.extend(remarks(output).map(|line| escape(&line) + "\n"));

    Rendered {
        body: blocks.join("\n"),
        aside: String::new(),
    }
}

fn table(table: &Table) -> String {
    let alignments: Vec<String> = numeric_columns(table)
        .map(|numeric| if numeric { "---:" } else { "---" }.into())
        .collect();

    let columns = table.columns.iter();
    let headings: Vec<_> = columns.map(|column| escape(heading(column))).collect();

    let mut text = format!("### {}\n\n", escape(&table.title));
    text += &line(&headings);
    text += &line(&alignments);
    for (index, row) in table.rows.iter().enumerate() {
        let cells = row.iter().zip(&table.columns);
        let entries = cells.map(|(cell, column)| entry(cell, column.marks(index)));
        text += &line(&Vec::from_iter(entries));
    }

    if let Some(legend) = legend::line(table, escape) {
        text += &format!("\nSigns: {legend}.\n");
    }
    text
}

fn entry(cell: &Cell, marks: &[Mark]) -> String {
    let mut text = escape(&cell.to_string());
    if marks.contains(&Mark::Imported) {
        text = format!("_{text}_");
    }
    if marks.contains(&Mark::Best) {
        text = format!("**{text}**");
    }

    match legend::signs(marks) {
        signs if signs.is_empty() => text,
        signs => format!("{text} {}", escape(&signs)),
    }
}

fn line(cells: &[String]) -> String {
    format!("| {} |\n", cells.join(" | "))
}

fn escape(text: &str) -> String {
    let chars: Vec<_> = printable(text).chars().collect();

    let mut escaped = String::new();
    for (at, &c) in chars.iter().enumerate() {
        let is_emphasis = c == '_' && !is_inside_word(&chars, at);
        if is_emphasis || r"\`*[]<>|~&#$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// Whether the character at `at` has a letter or digit on both sides, as in `mean_us`.
fn is_inside_word(chars: &[char], at: usize) -> bool {
    let before = chars[..at].last();
    let after = chars.get(at + 1);
    before.is_some_and(|c| c.is_alphanumeric()) && after.is_some_and(|c| c.is_alphanumeric())
}
