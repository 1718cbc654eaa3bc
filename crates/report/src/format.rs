//! One [`Output`], rendered in each format.

mod csv;
mod json;
mod latex;
pub(crate) mod legend;
mod markdown;
pub(crate) mod text;

use std::str::FromStr;

use pqmesh_measurement::Error;
use pqmesh_table::{Cell, Column, Output, Prominence, Table};
use textwrap::core::display_width;

/// An output format.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// As `--format` takes it.
    pub name: &'static str,
    render: fn(&Output, &View) -> Rendered,
    /// Whether it leaves out the detail unless asked.
    for_people: bool,
}

/// What to write to standard output, and what the format has no place for and so goes to standard
/// error.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rendered {
    /// For standard output.
    pub body: String,
    /// For standard error.
    pub aside: String,
}

/// Which part of an output to render.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct View {
    /// Only the table of this name.
    pub table: Option<String>,
    /// Show people the detail that programs always get.
    pub wide: bool,
    /// The columns of a terminal, which the text must fit; `None` for any width.
    pub width: Option<usize>,
    /// Whether a terminal gets colours.
    pub colour: bool,
}

impl Format {
    /// Aligned columns for a terminal.
    pub const TABLE: Self = Self {
        name: "table",
        render: text::render,
        for_people: true,
    };
    /// The main table alone, as comma-separated values.
    pub const CSV: Self = Self {
        name: "csv",
        render: csv::render,
        for_people: false,
    };
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::TABLE,
        Self::CSV,
        Self {
            name: "json",
            render: json::render,
            for_people: false,
        },
        Self {
            name: "markdown",
            render: markdown::render,
            for_people: true,
        },
        Self {
            name: "latex",
            render: latex::render,
            for_people: true,
        },
    ];

    /// Renders the part of `output` that `view` asks for. Fails only if the view names a table that
    /// is not there.
    pub fn render(&self, output: &Output, view: &View) -> Result<Rendered, Error> {
        let mut shown = output.clone();
        if let Some(name) = &view.table {
            let Some(table) = output.table(name) else {
                let names = output.tables.iter().map(|table| &table.name);
                return Err(Error::unknown("table", name, names));
            };
            shown.tables = vec![table.clone()];
        }
        if self.for_people && !view.wide {
            for_people(&mut shown);
        }

        Ok((self.render)(&shown, view))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL
            .iter()
            .find(|format| format.name.eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| {
            Error::unknown("format", name, Self::ALL.iter().map(|format| format.name))
        })
    }
}

/// Drops the detail, and every empty table but the main one.
pub(crate) fn for_people(output: &mut Output) {
    let mut is_first = true;
    output.tables.retain(|table| {
        let keep = is_first || (table.prominence == Prominence::Main && !table.rows.is_empty());
        is_first = false;
        keep
    });

    output.tables.iter_mut().for_each(drop_detail);
}

fn drop_detail(table: &mut Table) {
    for row in &mut table.rows {
        let mut columns = table.columns.iter();
        row.retain(|_| {
            columns
                .next()
                .is_some_and(|column| column.prominence == Prominence::Main)
        });
    }

    table
        .columns
        .retain(|column| column.prominence == Prominence::Main);
}

/// Whether each column holds numbers, and so aligns to the right.
pub(crate) fn numeric_columns(table: &Table) -> impl Iterator<Item = bool> {
    (0..table.columns.len()).map(|at| {
        let mut cells = table.rows.iter().map(|row| &row[at]);
        let is_blank = cells.clone().all(|cell| *cell == Cell::Null);
        let has_number = cells.any(|cell| matches!(cell, Cell::Integer(_) | Cell::Number(_)));
        has_number || (is_blank && table.unknown_means.is_some())
    })
}

/// Whether a terminal would act on the character, or reorder text because of it.
fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text that is safe for a terminal: control characters are spelt out, as in `\u{1b}`.
pub fn printable(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        if is_unprintable(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// A column's heading as people read it.
fn heading(column: &Column) -> &str {
    column.label.as_deref().unwrap_or(&column.name)
}

/// Splits a heading into lines of `width` or less, after a space, a hyphen or an underscore.
fn heading_lines(heading: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in heading.split_inclusive([' ', '-', '_']) {
        match lines.last_mut() {
            Some(line) if display_width(line) + display_width(word.trim_end()) <= width => {
                *line += word;
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.iter().map(|line| line.trim_end().into()).collect()
}

fn warning_lines(output: &Output) -> impl Iterator<Item = String> {
    output
        .warnings
        .iter()
        .map(|warning| format!("warning: {}", printable(warning)))
}

/// The warnings, the summary and the next steps, a line each.
fn remarks(output: &Output) -> impl Iterator<Item = String> {
    let sentences = output.summary.iter().chain(&output.next_steps);
    warning_lines(output).chain(sentences.map(|line| printable(line)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(format: &str, name: &str) -> Rendered {
        let table = Table::of("times", "Times", [(name, Some(1.23456)), ("b", None)])
            .column("name", |row| row.0)
            .column("mean_us", |row| row.1)
            .detail("runs", |_| -3)
            .finish();
        let mut output = Output::from(table);
        output.warn("mind the gap");

        format
            .parse::<Format>()
            .unwrap()
            .render(&output, &View::default())
            .unwrap()
    }

    #[test]
    fn warnings_reach_every_format() {
        for format in Format::ALL {
            let Rendered { body, aside } = rendered(format.name, "a");
            let text = if format.name == "csv" { aside } else { body };
            assert!(text.contains("mind the gap"), "{}", format.name);
        }
    }

    #[test]
    fn control_characters_reach_no_format() {
        for format in Format::ALL {
            let body = rendered(format.name, "a\x1b[2J\u{9b}\u{202e}\x7f").body;
            assert!(
                !body.contains(|c| c != '\n' && is_unprintable(c)),
                "{}: {body:?}",
                format.name
            );
        }
    }

    #[test]
    fn programs_get_every_column_unrounded() {
        assert_eq!(
            rendered("csv", "a").body,
            "name,mean_us,runs\na,1.23456,-3\nb,,-3\n"
        );

        let json: serde_json::Value =
            serde_json::from_str(&rendered("json", "a\u{9b}").body).unwrap();
        let rows = serde_json::json!([
            {"name": "a\u{9b}", "mean_us": 1.23456, "runs": -3},
            {"name": "b", "mean_us": null, "runs": -3},
        ]);
        assert_eq!(
            json,
            serde_json::json!({"tables": {"times": rows}, "warnings": ["mind the gap"]})
        );
        assert!(!rendered("table", "a").body.contains("runs"));
    }

    #[test]
    fn names_stay_text() {
        assert!(rendered("csv", "=1+1").body.contains("\n'=1+1,"));
        assert!(rendered("csv", "'=1+1").body.contains("\n''=1+1,"));
        assert!(
            rendered("markdown", "a|<b>*")
                .body
                .contains(r"| a\|\<b\>\* |")
        );
        assert!(
            rendered("latex", r"[a]_\&")
                .body
                .contains(r"{[}a{]}\_\textbackslash{}\& &")
        );
    }
}
