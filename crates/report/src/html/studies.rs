//! The studies: each with its finding, the charts that help, and its tables folded beneath.

mod distributions;
mod latency;
mod load;
mod planning;
mod recommendation;

use pqmesh_simulator::studies::recommend::Recommendation;
use pqmesh_table::Output;

use super::{Page, Report, Study};
use crate::chart::Chart;

pub(super) fn add(report: &Report, page: &mut Page) {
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
            add_study(report, study, page);
        });
    }
}

fn add_study(report: &Report, study: &Study, page: &mut Page) {
    let output = &study.output;
    for finding in output.summary.iter().skip(1) {
        page.text(finding);
    }
    page.warnings(&report.new_warnings(output), 2);
    page.charts(charts(output));

    // The recommendation is shown in full, and every other study's tables are folded.
    if let Some(results) = output.typed::<Vec<Recommendation>>() {
        recommendation::add(results, output, page);
    } else {
        for table in &output.tables {
            page.folded_or_filed(table);
        }
    }
}

/// The charts of the study that gave this output. One that is not listed has its tables alone.
fn charts(output: &Output) -> Vec<Chart> {
    let by_study = [
        draw(output, latency::effects),
        draw(output, latency::dilution),
        draw(output, latency::hsm),
        draw(output, latency::degraded),
        draw(output, latency::network),
        draw(output, load::queue),
        draw(output, load::hourly),
        draw(output, load::stress),
        draw(output, load::growth),
        draw(output, distributions::tails),
        draw(output, distributions::fit),
        draw(output, distributions::variance),
        draw(output, distributions::seeds),
        draw(output, planning::sizes),
        draw(output, planning::batches),
        draw(output, planning::exposure),
        draw(output, planning::cost),
    ];
    by_study.into_iter().flatten().flatten().collect()
}

/// `None` unless the output carries results of type `T`, of which there is one for each profile.
fn draw<T: 'static>(output: &Output, charts: fn(&[T]) -> Vec<Chart>) -> Option<Vec<Chart>> {
    Some(charts(output.typed::<Vec<T>>()?))
}
