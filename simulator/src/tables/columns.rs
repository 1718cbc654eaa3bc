//! The groups of columns that several tables have.

use pqmesh_table::{Builder, known};

use crate::results::{ConfigurationSummary, RouteVerdict};

/// Adds those groups to a table. Each method takes a function that finds, in a row, what the
/// columns are about.
pub(super) trait SharedColumns<R>: Sized {
    /// `profile` and `algorithm`.
    fn subject(self, subject: impl Fn(&R) -> &ConfigurationSummary) -> Self;

    /// `profile`, `route` and `algorithm`.
    fn subject_and_route(self, verdict: impl Fn(&R) -> &RouteVerdict) -> Self;

    /// The verdict, which people see only if `shown`, and as details the deadline and the busiest
    /// pool.
    fn verdict_details(self, shown: bool, verdict: impl Fn(&R) -> &RouteVerdict) -> Self;

    /// `caveats`, which people see only if `shown`.
    fn caveats(self, shown: bool, subject: impl Fn(&R) -> &ConfigurationSummary) -> Self;

    /// What the row's figures rest on, as details.
    fn provenance(self, subject: impl Fn(&R) -> &ConfigurationSummary) -> Self;
}

impl<R> SharedColumns<R> for Builder<R> {
    fn subject(self, subject: impl Fn(&R) -> &ConfigurationSummary) -> Self {
        self.column("profile", |row| subject(row).profile.clone())
            .column("algorithm", |row| subject(row).algorithm.to_string())
    }

    fn subject_and_route(self, verdict: impl Fn(&R) -> &RouteVerdict) -> Self {
        self.column("profile", |row| verdict(row).subject.profile.clone())
            .column("route", |row| verdict(row).route.clone())
            .column("algorithm", |row| {
                verdict(row).subject.algorithm.to_string()
            })
    }

    fn verdict_details(self, shown: bool, verdict: impl Fn(&R) -> &RouteVerdict) -> Self {
        self.detail("deadline_ms", |row| verdict(row).deadline_ms)
            .detail("busiest_pool", |row| {
                Some(verdict(row).busiest_pool.as_ref()?.name.clone())
            })
            .detail("busiest_pool_utilisation", |row| {
                verdict(row).peak_utilisation()
            })
            .shown_if(shown, "verdict", |row| verdict(row).verdict.name())
            .marked(|row| verdict(row).verdict.mark())
            .detail("passes", |row| verdict(row).verdict.passes())
    }

    fn caveats(self, shown: bool, subject: impl Fn(&R) -> &ConfigurationSummary) -> Self {
        self.shown_if(shown, "caveats", |row| subject(row).provenance.caveats())
    }

    fn provenance(self, subject: impl Fn(&R) -> &ConfigurationSummary) -> Self {
        self.detail("source", |row| subject(row).provenance.source.name())
            .detail("provider", |row| subject(row).provenance.library())
            .detail("grade", |row| subject(row).provenance.grade_label())
            .detail("grade_reasons", |row| {
                subject(row).provenance.grade.reasons()
            })
            .detail("borrowed", |row| subject(row).provenance.is_borrowed())
            .detail("borrowed_operations", |row| {
                known(&subject(row).provenance.borrowed.join(", "))
            })
            .detail("assumed_spread", |row| {
                subject(row).provenance.assumed_spread
            })
    }
}

/// Whether the column `caveats` has anything to say of these.
pub(super) fn any_caveats<'a>(
    subjects: impl IntoIterator<Item = &'a ConfigurationSummary>,
) -> bool {
    subjects
        .into_iter()
        .any(|subject| subject.provenance.caveats().is_some())
}
