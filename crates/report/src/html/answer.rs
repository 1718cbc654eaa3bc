//! The first screen: what meets the deadlines, what to buy, and what to distrust.

use pqmesh_simulator::rehearsal::Comparison;

use super::{Contents, Page, rehearsal};
use crate::answer::{Verdicts, budget, doubts, headline};

pub(super) fn add(report: &Contents, rehearsals: &[Comparison], page: &mut Page) {
    page.section("The answer");
    let Some(results) = report.results else {
        add_advice(report, report.profiles.len(), page);
        page.warnings(&report.simulation.warnings, 2);
        page.untyped(&report.simulation);
        page.findings(&report.simulation.summary);
        return;
    };

    let verdicts = Verdicts::new(results.verdicts());
    page.lead(&headline(&verdicts));
    if let Some(budget) = budget(&verdicts) {
        page.text(&budget);
    }

    let mut doubts = doubts(results, &report.simulation.warnings);
    if doubts.is_empty() {
        page.text("pqmesh measured every time itself, and saw nothing disturb them.");
    }
    rehearsal::add_status(rehearsals, page);
    if let Some(capacity) = &report.capacity {
        doubts.extend_from_slice(&capacity.output.warnings);
    }
    page.warnings(&doubts, 2);

    verdicts.add_grids(page);
    add_advice(report, verdicts.platforms.len(), page);
    page.note(
        "An algorithm passes if, on the route's busiest day, the target share of payments meets \
         the deadline and no signing pool or link is overloaded in any 60 minutes. The p99 is that \
         day's, through every queue. The budget is the longest that a verify and a sign together \
         may take on every route. Headroom is how many times its peak load the fullest pool or \
         link can take. Where several pools are short, the section Capacity sizes each.",
    );
    page.findings(&report.simulation.summary);
    page.folded_tables(&report.simulation, &["verdict"]);
}

/// Quotes the conclusion of the study that ranks the algorithms.
fn add_advice(report: &Contents, platform_count: usize, page: &mut Page) {
    let Some(advice) = &report.advice else {
        return;
    };

    if platform_count > 1 {
        page.advice(&format!("On “{}”, {advice}", report.focus.name));
    } else {
        page.advice(advice);
    }
}
