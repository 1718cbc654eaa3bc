//! The study `paper`: the published figures beside ours.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::studies::paper::{FigureComparison, PaperComparison};
use crate::tables::Tabulate;

impl Tabulate for PaperComparison {
    fn output(&self) -> Output {
        output_of([self.main_table(), self.reasons_table()], self.sentence())
    }
}

impl PaperComparison {
    fn main_table(&self) -> Table {
        let title = "The paper's figures (Sammo, Lura and Nowrozy, arXiv 2605.02276) and ours";
        Table::of("paper", title, &self.comparisons)
            .column("source", |row| row.figures.source.as_str())
            .detail("table", |row| row.figures.table.as_str())
            .column("figure", |row| row.figures.column.as_str())
            .column("case", |row| case(row))
            .column("published", |row| row.published)
            .column("ours", |row| row.ours)
            .column("difference", |row| row.difference())
            .detail("difference_share", |row| {
                Some(row.ours? / row.published - 1.0)
            })
            .column("matches", |row| row.matches())
            .column("reason", |row| row.figures.reason.as_deref())
            .detail("explanation", |row| {
                Some(self.reasons[row.figures.reason.as_ref()?].as_str())
            })
            .finish()
    }

    fn reasons_table(&self) -> Table {
        let title = "Where the paper is wrong or cannot be matched";
        Table::of("paper_reasons", title, &self.reasons)
            .column("reason", |(name, _)| name.as_str())
            .column("explanation", |(_, text)| text.as_str())
            .finish()
    }

    fn sentence(&self) -> String {
        let all = self.comparisons.iter();
        let total = all.len();
        let matched = all
            .clone()
            .filter(|row| row.matches() == Some(true))
            .count();
        let differing: Vec<_> = all.filter(|row| row.matches() == Some(false)).collect();
        let explained = differing
            .iter()
            .filter(|row| row.figures.reason.is_some())
            .count();

        format!(
            "Of {total} published figures, {matched} are matched to 1% or to their printed digits, \
             {} differ ({explained} for a known reason) and {} have no counterpart here.",
            differing.len(),
            total - matched - differing.len()
        )
    }
}

/// What the figure is about, such as "NPP ML-DSA-65".
fn case(row: &FigureComparison) -> String {
    let mut words: Vec<&str> = row.figures.only.values().map(String::as_str).collect();
    words.push(&row.key);
    words.join(" ")
}
