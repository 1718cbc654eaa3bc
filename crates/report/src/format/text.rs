//! Text for a terminal: the answer, the tables, the warnings, and what to do next.

pub(super) mod layout;
#[cfg(test)]
mod tests;

use anstyle::{AnsiColor, Style};
use pqmesh_table::{Mark, Output, Table};
use textwrap::core::display_width;
use textwrap::{Options, WordSplitter};

use self::layout::{Column, GAP, Layout};
use super::{Rendered, View, heading_lines, legend, printable};

const BOLD: Style = Style::new().bold();
const FAINT: Style = Style::new().dimmed();
const GREEN: Style = AnsiColor::Green.on_default();
const YELLOW: Style = AnsiColor::Yellow.on_default();
const RED: Style = AnsiColor::Red.on_default();

pub(crate) fn render(output: &Output, view: &View) -> Rendered {
    let mut tables: Vec<_> = output.tables.iter().collect();
    tables.sort_by_key(|table| !table.is_answer);

    let mut blocks = vec![sentences(&output.summary, view)];
    blocks.extend(tables.into_iter().map(|shown| table(shown, view)));
    blocks.push(warnings(&output.warnings, view));
    blocks.push(sentences(&output.next_steps, view));
    blocks.retain(|block| !block.is_empty());

    Rendered {
        body: blocks.join("\n"),
        aside: String::new(),
    }
}

fn sentences(sentences: &[String], view: &View) -> String {
    let paragraphs = sentences.iter().map(|text| paragraph(text, view));
    paragraphs.collect()
}

fn warnings(warnings: &[String], view: &View) -> String {
    const PREFIX: &str = "warning:";
    let mut text = String::new();
    for warning in warnings {
        let plain = paragraph(&format!("{PREFIX} {warning}"), view);
        text += &plain.replacen(PREFIX, &paint(PREFIX, YELLOW, view), 1);
    }
    text
}

/// Text as lines that fit the view, with all but the first indented.
fn paragraph(text: &str, view: &View) -> String {
    let text = printable(text);
    let Some(width) = view.width else {
        return text + "\n";
    };

    let options = Options::new(width)
        .subsequent_indent("  ")
        .word_splitter(WordSplitter::NoHyphenation);
    textwrap::fill(&text, options) + "\n"
}

fn paint(text: &str, style: Style, view: &View) -> String {
    if view.colour && !text.is_empty() {
        format!("{style}{text}{style:#}")
    } else {
        text.to_owned()
    }
}

fn table(table: &Table, view: &View) -> String {
    let layout = Layout::of(table, view.width);
    let parts: Vec<_> = layout
        .parts
        .iter()
        .map(|columns| part(table, &layout, columns, view))
        .collect();

    let title = paragraph(&layout.title, view);
    let mut text = paint(title.trim_end(), BOLD, view) + "\n" + &parts.join("\n");
    if let Some(legend) = legend::line(table, str::to_owned) {
        text += &paragraph(&legend, view);
    }
    text
}

/// One cell or heading, on as many lines as it needs.
struct Field<'a> {
    column: &'a Column,
    lines: Vec<String>,
    style: Style,
}

/// The columns of a table that fit side by side.
fn part(table: &Table, layout: &Layout, positions: &[usize], view: &View) -> String {
    let columns = positions.iter().map(|&at| &layout.columns[at]);
    let width = columns
        .clone()
        .map(|column| column.width + GAP)
        .sum::<usize>();

    let mut headings: Vec<_> = columns.map(heading_field).collect();
    let height = headings.iter().map(|field| field.lines.len()).max();
    for field in &mut headings {
        let blank_lines = height.unwrap_or(0) - field.lines.len();
        field.lines.splice(..0, vec![String::new(); blank_lines]);
    }

    let mut text = lines(&headings, view);
    text += &paint(&"-".repeat(width.saturating_sub(GAP)), FAINT, view);
    text += "\n";
    for row in 0..table.rows.len() {
        let fields = positions.iter().map(|&at| {
            let column = &layout.columns[at];
            Field {
                column,
                lines: wrap(&column.cells[row], column.width),
                style: style_of(table.columns[at].marks(row)),
            }
        });
        text += &lines(&Vec::from_iter(fields), view);
    }
    text
}

fn heading_field(column: &Column) -> Field<'_> {
    let lines = heading_lines(&column.heading, column.width);
    Field {
        column,
        lines: lines
            .iter()
            .flat_map(|line| wrap(line, column.width))
            .collect(),
        style: Style::new(),
    }
}

fn wrap(text: &str, width: usize) -> Vec<String> {
    if display_width(text) <= width {
        return vec![text.to_owned()];
    }
    let lines = textwrap::wrap(text, width);
    lines.into_iter().map(String::from).collect()
}

/// The gravest mark gives the colour.
fn style_of(marks: &[Mark]) -> Style {
    let colours = [
        (Mark::Bad, RED),
        (Mark::Unreliable, RED),
        (Mark::Doubtful, YELLOW),
        (Mark::Noisy, YELLOW),
        (Mark::Best, GREEN),
        (Mark::Good, GREEN),
        (Mark::Imported, FAINT),
    ];
    let found = colours.iter().find(|(mark, _)| marks.contains(mark));
    let style = found.map_or(Style::new(), |&(_, style)| style);

    if marks.contains(&Mark::Best) {
        style.bold()
    } else {
        style
    }
}

/// Fields side by side.
fn lines(fields: &[Field], view: &View) -> String {
    let height = fields.iter().map(|field| field.lines.len()).max();

    let mut text = String::new();
    for index in 0..height.unwrap_or(0) {
        let mut line = String::new();
        for field in fields {
            let content = field.lines.get(index).map_or("", String::as_str);
            let room = field.column.width.saturating_sub(display_width(content));
            let before = if field.column.is_numeric { room } else { 0 };

            line += &" ".repeat(before);
            line += &paint(content, field.style, view);
            line += &" ".repeat(room - before + GAP);
        }
        text += line.trim_end();
        text += "\n";
    }
    text
}
