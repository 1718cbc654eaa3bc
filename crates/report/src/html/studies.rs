//! The studies: each with its finding, the charts that help, and its tables folded beneath.

mod distributions;
mod latency;
mod load;
mod planning;
mod recommendation;

use pqmesh_simulator::internal::StudyResults;

use super::contents::StudySection;
use super::{Contents, Page};
use crate::chart::Chart;

pub(super) fn add(report: &Contents, page: &mut Page) {
    page.section("Studies");
    if report.studies.is_empty() {
        page.missing(
            "This is the short report. For the studies, run",
            "pqmesh report",
        );
        return;
    }

    let focus = &report.focus.name;
    page.note(&format!(
        "Each opens with a click. All are for {focus}. Choose another platform with --focus."
    ));
    for study in &report.studies {
        let finding = study.output.summary.first().map_or("", String::as_str);
        page.fold(&study.name, &study.title, finding, |page| {
            add_study(study, page);
        });
    }
}

fn add_study(study: &StudySection, page: &mut Page) {
    let output = &study.output;
    for finding in output.summary.iter().skip(1) {
        page.text(finding);
    }
    page.warnings(&output.warnings, 2);
    page.charts(study.results.iter().flat_map(charts));

    // The recommendation is shown in full, and every other study's tables are folded.
    if let Some(StudyResults::Recommend(results)) = &study.results {
        recommendation::add(results, output, page);
    } else {
        for table in &output.tables {
            page.folded_or_filed(table);
        }
    }
}

/// A study that is not listed has its tables alone.
fn charts(results: &StudyResults) -> Vec<Chart> {
    match results {
        StudyResults::Effects(results) => latency::effects(results),
        StudyResults::Dilution(results) => latency::dilution(results),
        StudyResults::Queue(results) => load::queue(results),
        StudyResults::Hourly(results) => load::hourly(results),
        StudyResults::Stress(results) => load::stress(results),
        StudyResults::Hsm(results) => latency::hsm(results),
        StudyResults::Degraded(results) => latency::degraded(results),
        StudyResults::Growth(results) => load::growth(results),
        StudyResults::Network(results) => latency::network(results),
        StudyResults::Tails(results) => distributions::tails(results),
        StudyResults::Fit(results) => distributions::fit(results),
        StudyResults::Variance(results) => distributions::variance(results),
        StudyResults::Seeds(results) => distributions::seeds(results),
        StudyResults::Sizes(results) => planning::sizes(results),
        StudyResults::Becs(results) => planning::batches(results),
        StudyResults::Hndl(results) => planning::exposure(results),
        StudyResults::Cost(results) => planning::cost(results),
        _ => Vec::new(),
    }
}
