//! The table of verdicts, which both engines print.

use pqmesh_table::{Mark, Table};

use super::columns::{SharedColumns, any_caveats};
use crate::model::Model;
use crate::results::{Cause, PoolDemand, RouteVerdict, Verdict};

/// `scenario` is the one that was asked for, if any was.
pub(super) fn table(model: &Model, scenario: Option<usize>, verdicts: &[&RouteVerdict]) -> Table {
    let title = match scenario {
        Some(index) => format!("Verdict for a {} day only", model.scenarios[index].name),
        None => "Verdict for each route's busiest day".into(),
    };
    let title = format!("{title}, with the busiest pool in its peak hour");
    let show_cause = verdicts
        .iter()
        .any(|row| row.cause.is_some_and(|cause| cause != Cause::Algorithm));
    let show_tighten = verdicts.iter().any(|row| row.tighten.is_some());
    let show_caveats = any_caveats(verdicts.iter().map(|row| &row.subject));

    Table::of("verdict", title, verdicts.iter().copied())
        .subject(|row| &row.subject)
        .column("provider", |row| row.subject.provenance.library())
        .column("route", |row| row.route.as_str())
        .column("verdict", |row| row.verdict.name())
        .marked(|row| row.verdict.mark())
        .detail("passes", |row| row.verdict.passes())
        .shown_if(show_cause, "cause", |row| row.cause.map(Cause::name))
        .shown_if(show_tighten, "tighten", |row| row.tighten.as_deref())
        .detail("verify_and_sign_ms", |row| row.verify_and_sign_ms)
        .column("budget_ms", |row| Some(row.budget?.ms))
        .detail("budget_exceeded_ms", |row| Some(row.budget?.exceeded_ms))
        .column("busiest_pool", |row| Some(busiest(row)?.name.as_str()))
        .detail("scenario", |row| row.scenario.as_str())
        .detail("peak_hour", |row| Some(busiest(row)?.peak.hour))
        .column("utilisation", |row| row.peak_utilisation())
        .detail("headroom", |row| busiest(row)?.headroom())
        .column("units", |row| Some(busiest(row)?.units))
        .column("units_needed", |row| row.units_needed)
        .detail("within_sla", |row| row.within_sla)
        .detail("p99_ms", |row| row.p99_ms)
        .detail("deadline_ms", |row| row.deadline_ms)
        .detail("deadline_headroom_ms", |row| {
            Some(row.deadline_ms - row.p99_ms?)
        })
        .caveats(show_caveats, |row| &row.subject)
        .finish()
        .into_answer()
}

fn busiest(verdict: &RouteVerdict) -> Option<&PoolDemand> {
    verdict.busiest_pool.as_ref()
}

impl Verdict {
    /// How a table sets it apart.
    pub fn mark(self) -> Option<Mark> {
        match self {
            Self::Passes => Some(Mark::Good),
            Self::TooCloseToCall => Some(Mark::Doubtful),
            Self::Saturates | Self::TooSlow => Some(Mark::Bad),
            Self::NoPayments => None,
        }
    }
}
