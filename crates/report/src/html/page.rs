//! The page as its sections add to it: a list of blocks, which `templates/report.html` renders.
//!
//! The template escapes every text.

mod files;

use minijinja::{Environment, Value, context};
use pqmesh_table::{Output, Prominence, Table};

use super::Document;
use super::grid::Grid;
use crate::chart::{Chart, Figure};
use crate::{Format, View, printable};
use files::{Files, slug};

const TEMPLATE: &str = include_str!("../../templates/report.html");
const STYLE_SHEET: &str = include_str!("../../templates/report.css");

/// A detail table with more rows than this is there to be drawn, and not to be read.
const MAX_DETAIL_ROWS: usize = 100;

#[derive(Default)]
pub(super) struct Page {
    /// Each has a `kind`, by which the template chooses its markup.
    blocks: Vec<Value>,
    files: Files,
}

/// Headings and text.
impl Page {
    /// Starts a section, with a link at the top of the page. Its files are named after it.
    pub(super) fn section(&mut self, title: &str) {
        let id = slug(title.trim_start_matches("The "));
        self.files.prefix = id.clone();
        self.blocks
            .push(context! { kind => "section", id, text => title });
    }

    /// A heading within a section.
    pub(super) fn heading(&mut self, text: &str) {
        self.text_block("heading", text);
    }

    /// Folds what `content` adds beneath a heading and a finding. Files are named after `name`.
    pub(super) fn fold(
        &mut self,
        name: &str,
        heading: &str,
        finding: &str,
        content: impl FnOnce(&mut Self),
    ) {
        self.files.prefix = slug(name);
        self.blocks.push(context! {
            kind => "fold",
            text => printable(heading),
            finding => printable(finding),
        });
        content(self);
        self.blocks.push(context! { kind => "end_of_fold" });
    }

    /// An ordinary paragraph.
    pub(super) fn text(&mut self, text: &str) {
        self.text_block("text", text);
    }

    /// A paragraph in large print.
    pub(super) fn lead(&mut self, text: &str) {
        self.text_block("lead", text);
    }

    /// A paragraph in small print.
    pub(super) fn note(&mut self, text: &str) {
        self.text_block("note", text);
    }

    /// A boxed paragraph that opens with "Recommendation."
    pub(super) fn advice(&mut self, text: &str) {
        self.text_block("advice", text);
    }

    /// A command line to copy.
    pub(super) fn command(&mut self, text: &str) {
        self.text_block("command", text);
    }

    /// A note on what a section lacks, which ends in the command that gets it.
    pub(super) fn missing(&mut self, text: &str, command: &str) {
        self.blocks
            .push(context! { kind => "missing", text, command });
    }

    /// A list of warnings, of which the first `open` show and the rest are folded.
    pub(super) fn warnings(&mut self, warnings: &[String], open: usize) {
        self.list("warnings", warnings, open);
    }

    /// A folded list of an output's closing sentences.
    pub(super) fn findings(&mut self, findings: &[String]) {
        self.list("", findings, 0);
    }

    fn text_block(&mut self, kind: &str, text: &str) {
        self.blocks.push(context! { kind, text => printable(text) });
    }

    fn list(&mut self, class: &str, items: &[String], open_count: usize) {
        if items.is_empty() {
            return;
        }

        let mut open: Vec<_> = items.iter().map(|item| printable(item)).collect();
        // Folding a single item would save no room.
        let folded = if open.len() > open_count + 1 {
            open.split_off(open_count)
        } else {
            Vec::new()
        };
        self.blocks
            .push(context! { kind => "list", class, open, folded });
    }
}

/// Charts. Each is also kept as an SVG file.
impl Page {
    /// Draws the charts side by side, and returns whether any had something to show.
    pub(super) fn charts(&mut self, charts: impl IntoIterator<Item = Chart>) -> bool {
        let figures: Vec<_> = charts.into_iter().filter_map(Chart::draw).collect();
        if figures.is_empty() {
            return false;
        }

        self.figures(figures);
        true
    }

    /// Shows finished charts side by side.
    pub(super) fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) {
        let mut values = Vec::new();
        for figure in figures {
            self.files.add(&figure.title, "svg", figure.svg.clone());
            values.push(figure_value(figure, None));
        }
        self.blocks
            .push(context! { kind => "figures", figures => values });
    }

    /// Shows one chart across the page, and drawn narrower on a phone.
    pub(super) fn main_chart(&mut self, chart: Chart, finding: String) {
        let (Some(mut wide), Some(narrow)) = (chart.clone().wide().draw(), chart.draw()) else {
            return;
        };
        wide.finding = finding;

        self.files.add(&wide.title, "svg", wide.svg.clone());
        let figures = vec![figure_value(wide, Some(narrow.svg))];
        self.blocks.push(context! { kind => "figures", figures });
    }
}

fn figure_value(figure: Figure, narrow_svg: Option<String>) -> Value {
    context! {
        title => printable(&figure.title),
        finding => printable(&figure.finding),
        // plotters has escaped the texts within these.
        svg => Value::from_safe_string(figure.svg),
        narrow_svg => narrow_svg.map(Value::from_safe_string),
        width => figure.width,
    }
}

/// Tables. A [`Table`] is also kept as a CSV file, and is left out if it has no rows.
impl Page {
    pub(super) fn grid(&mut self, grid: &Grid) {
        self.grid_block("table", grid);
    }

    pub(super) fn table(&mut self, table: &Table) {
        self.table_block("table", table);
    }

    /// Shows only a table's title, until the reader opens it.
    pub(super) fn folded_table(&mut self, table: &Table) {
        self.table_block("folded_table", table);
    }

    /// Those of the named tables that the output has, each folded.
    pub(super) fn folded_tables(&mut self, output: &Output, names: &[&str]) {
        for table in names.iter().filter_map(|name| output.table(name)) {
            self.folded_table(table);
        }
    }

    /// A folded table or, if it is a long one of points to draw, only its file.
    pub(super) fn folded_or_filed(&mut self, table: &Table) {
        if table.prominence == Prominence::Detail && table.rows.len() > MAX_DETAIL_ROWS {
            self.csv(table);
        } else {
            self.folded_table(table);
        }
    }

    /// The plain tables of an output that does not carry its typed results, and a note saying so.
    pub(super) fn untyped(&mut self, output: &Output) {
        self.note(
            "These results came as tables alone, so they are shown as they are, \
             with no charts or conclusions drawn from them.",
        );
        for table in &output.tables {
            match table.prominence {
                Prominence::Main => self.table(table),
                Prominence::Detail => self.folded_table(table),
            }
        }
    }

    /// Keeps a table as a file, without showing it.
    pub(super) fn csv(&mut self, table: &Table) {
        let rendered = Format::CSV
            .render(&table.clone().into(), &View::default())
            .expect("only a view that picks a table by name can fail");
        self.files.add(&table.name, "csv", rendered.body);
    }

    fn table_block(&mut self, kind: &str, table: &Table) {
        if !table.rows.is_empty() {
            self.grid_block(kind, &Grid::of(table));
            self.csv(table);
        }
    }

    fn grid_block(&mut self, kind: &str, grid: &Grid) {
        self.blocks
            .push(context! { kind, table => grid.template_value() });
    }
}

impl Page {
    /// Renders the blocks, beneath the title and these names and values.
    pub(super) fn finish(self, facts: &[(String, String)]) -> Document {
        let facts: Vec<_> = facts
            .iter()
            .map(|(name, text)| context! { name => name.clone(), text => printable(text) })
            .collect();
        let values = context! {
            style => Value::from_safe_string(STYLE_SHEET.into()),
            facts,
            blocks => self.blocks,
        };

        // The name's ending turns escaping on.
        let html = Environment::new()
            .render_named_str("report.html", TEMPLATE, values)
            .expect("the template is valid");
        Document {
            html,
            files: self.files.named,
        }
    }
}
