//! `tabular` environments that need no package. A table too large for a page becomes several.

use std::ops::Range;

use pqmesh_table::{Cell, Mark, Output, Table};

use super::text::layout::Layout;
use super::{Rendered, View, heading_lines, legend, printable, remarks};

/// About what fits the text of an article's page in small type.
const PAGE_CHARACTERS: usize = 84;
const PAGE_ROWS: usize = 44;

pub(super) fn render(output: &Output, _: &View) -> Rendered {
    let mut blocks: Vec<_> = output.tables.iter().map(table).collect();
    blocks.extend(remarks(output).map(|line| escape(&line) + "\n"));

    Rendered {
        body: blocks.join("\n"),
        aside: String::new(),
    }
}

fn table(table: &Table) -> String {
    let layout = Layout::of(table, Some(PAGE_CHARACTERS));
    let row_count = table.rows.len();

    let mut floats = Vec::new();
    for columns in &layout.parts {
        for first in (0..row_count.max(1)).step_by(PAGE_ROWS) {
            let continued = if floats.is_empty() {
                ""
            } else {
                " (continued)"
            };
            let caption = escape(&format!("{}{continued}", layout.title));
            let rows = first..row_count.min(first + PAGE_ROWS);

            let mut text = String::from("\\begin{table}[htbp]\n\\centering\\footnotesize\n");
            text += &format!("\\caption{{{caption}}}\n\\setlength{{\\tabcolsep}}{{3pt}}\n");
            text += &tabular(table, &layout, columns, rows);
            if let Some(legend) = legend::line(table, escape) {
                text += &format!("\\par\\smallskip {legend}.\n");
            }
            floats.push(text + "\\end{table}\n");
        }
    }
    floats.join("\n")
}

/// Those columns and rows of a table.
fn tabular(table: &Table, layout: &Layout, columns: &[usize], rows: Range<usize>) -> String {
    let mut alignments = String::new();
    let mut headings = Vec::new();
    for column in columns.iter().map(|&at| &layout.columns[at]) {
        let side = if column.is_numeric { 'r' } else { 'l' };
        if column.wraps() {
            alignments += &format!("p{{{}em}}", column.width / 2);
        } else {
            alignments.push(side);
        }

        let lines = heading_lines(&column.heading, column.width);
        let lines: Vec<_> = lines.iter().map(|line| escape(line)).collect();
        headings.push(match &lines[..] {
            [only] => only.clone(),
            _ => format!("\\shortstack[{side}]{{{}}}", lines.join("\\\\")),
        });
    }

    let mut text = format!("\\begin{{tabular}}{{{alignments}}}\n\\hline\n");
    text += &line(&headings);
    text += "\\hline\n";
    for row in rows {
        let entries = columns
            .iter()
            .map(|&at| entry(&table.rows[row][at], table.columns[at].marks(row)));
        text += &line(&Vec::from_iter(entries));
    }
    text + "\\hline\n\\end{tabular}\n"
}

fn entry(cell: &Cell, marks: &[Mark]) -> String {
    let mut text = escape(&cell.to_string());
    if marks.contains(&Mark::Imported) {
        text = format!("\\textit{{{text}}}");
    }
    if marks.contains(&Mark::Best) {
        text = format!("\\textbf{{{text}}}");
    }

    match legend::signs(marks) {
        signs if signs.is_empty() => text,
        signs => format!("{text}\\textsuperscript{{{}}}", escape(&signs)),
    }
}

fn line(cells: &[String]) -> String {
    format!("{} \\\\\n", cells.join(" & "))
}

fn escape(text: &str) -> String {
    let escaped: String = printable(text).chars().map(escape_char).collect();
    // Two hyphens would be set as a dash.
    escaped.replace("--", "-{}-")
}

fn escape_char(c: char) -> String {
    match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        // At the start of a row these would be read as arguments of the line break before it.
        '[' | ']' | '*' => format!("{{{c}}}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"$\sim$".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' | '>' | '|' => format!("${c}$"),
        'µ' | 'μ' => r"$\mu$".into(),
        '±' => r"$\pm$".into(),
        '×' => r"$\times$".into(),
        'Δ' => r"$\Delta$".into(),
        _ => c.into(),
    }
}
