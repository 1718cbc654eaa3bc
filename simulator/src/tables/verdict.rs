//! The table of verdicts, which both engines print.

use pqmesh_table::{Mark, Table};

use super::columns::{SharedColumns, any_caveats};
use super::wording::{countable, time_of_day};
use crate::model::Model;
use crate::results::{Cause, PoolDemand, RouteVerdict, Verdict};

/// People see the columns on links once one is fuller than this, and than its route's pools.
const NOTABLE_UTILISATION: f64 = 0.1;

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
    let show_range = verdicts
        .iter()
        .any(|row| row.budget.is_some_and(|budget| !budget.is_settled()));
    let show_link = verdicts.iter().any(|row| {
        row.limiting_link()
            .is_some_and(|link| link.utilisation > NOTABLE_UTILISATION)
    });
    let show_everywhere = verdicts.iter().any(|row| row.needs_units_everywhere);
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
        .shown_if(show_range, "budget_exceeded_ms", |row| {
            Some(row.budget?.exceeded_ms)
        })
        .column("busiest_pool", |row| Some(busiest(row)?.name.as_str()))
        .detail("scenario", |row| row.scenario.as_str())
        .detail("peak_hour", |row| Some(busiest(row)?.peak.hour))
        .detail("peak_start", |row| {
            Some(time_of_day(busiest(row)?.peak.start_ms))
        })
        .column("utilisation", |row| row.peak_utilisation())
        .detail("headroom", |row| row.headroom())
        .detail("limited_by", |row| limited_by(row))
        .column("units", |row| Some(busiest(row)?.units))
        .column("units_needed", |row| row.units_needed)
        .shown_if(show_everywhere, "units_needed_in", |row| {
            units_needed_in(row)
        })
        .detail("stable_units", |row| countable(busiest(row)?.units_needed))
        .shown_if(show_link, "busiest_link", |row| {
            Some(row.busiest_link.as_ref()?.name.as_str())
        })
        .shown_if(show_link, "link_utilisation", |row| {
            Some(row.busiest_link.as_ref()?.utilisation)
        })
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

/// What fills first as the load grows.
fn limited_by(verdict: &RouteVerdict) -> Option<&'static str> {
    if verdict.limiting_link().is_some() {
        Some("link")
    } else if busiest(verdict)?.peak.is_of_devices {
        Some("device rate")
    } else {
        Some("units")
    }
}

fn units_needed_in(verdict: &RouteVerdict) -> Option<&str> {
    verdict.units_needed?;
    if verdict.needs_units_everywhere {
        Some("every pool")
    } else {
        Some(&busiest(verdict)?.name)
    }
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
