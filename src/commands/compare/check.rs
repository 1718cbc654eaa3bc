//! The exit status of `--fail-above`: 3 for a slowdown, and 1 where it could not look for one.

use anyhow::{bail, ensure};
use pqmesh_profile::internal::{Absence, Gate, LeftOut, Outcome, Side};
use pqmesh_profile::{Dataset, Pair};
use pqmesh_report::internal::row_names;

use crate::exit::Exit;
use crate::subjects::SubjectArgs;

/// A gate, and the comparison that it is put to.
pub(super) struct Check<'a> {
    pub(super) gate: Gate,
    /// What the user called B.
    pub(super) name: &'a str,
    pub(super) a: &'a Dataset,
    pub(super) b: &'a Dataset,
    pub(super) pairs: &'a [Pair<'a>],
}

impl Check<'_> {
    pub(super) fn nothing_is_slower(&self) -> anyhow::Result<()> {
        let name = self.name;
        let percent = self.gate.percent;

        let slower = self.rows(|pair| self.gate.judge(pair) == Outcome::Fails);
        if !slower.is_empty() {
            let message = format!("{name} is more than {percent}% slower for {slower}");
            bail!(Exit::CheckFailed(message));
        }
        Ok(())
    }

    /// Fails where a pass would say nothing about something that was meant to be checked.
    pub(super) fn nothing_was_missed(&self, asked: &SubjectArgs) -> anyhow::Result<()> {
        ensure!(
            self.pairs.iter().any(|pair| pair.interval.is_some()),
            "no ratio has an interval, so nothing could be checked"
        );

        let unchecked = self.rows(|pair| self.gate.cannot_check(pair));
        ensure!(
            unchecked.is_empty(),
            "cannot check {unchecked}: the ratio is above the limit, but has no interval"
        );

        let failed = self.lacking_in_b(Absence::Failed);
        ensure!(
            failed.is_empty(),
            "cannot check {failed}, which {} could not measure; see the table `gaps`, or leave \
             it out with --providers or --algorithms",
            self.name
        );

        let compared = self
            .pairs
            .iter()
            .flat_map(|pair| [&pair.a.key, &pair.b.key]);
        let absent = asked.absent_from(&compared.collect::<Vec<_>>());
        ensure!(
            absent.is_empty(),
            "cannot check {}: the sides have no such measurement in common",
            absent.join(", ")
        );
        Ok(())
    }

    /// What `--strict` adds.
    pub(super) fn everything_passes(&self) -> anyhow::Result<()> {
        let unmatched = self.lacking_in_b(Absence::Unmatched);
        ensure!(
            unmatched.is_empty(),
            "cannot check {unmatched}, which {} lacks",
            self.name
        );

        let undecided = self.rows(|pair| self.gate.judge(pair) == Outcome::Undecided);
        ensure!(
            undecided.is_empty(),
            "cannot rule out a slowdown of over {}% for {undecided}; add runs",
            self.gate.percent
        );
        Ok(())
    }

    /// The names of the rows to which it `applies`.
    fn rows(&self, applies: impl Fn(&Pair) -> bool) -> String {
        let pairs = self.pairs.iter().filter(|pair| applies(pair));
        row_names(pairs.map(|pair| pair.b), self.b).join(", ")
    }

    /// The names of A's measurements that are left out for that reason.
    fn lacking_in_b(&self, absence: Absence) -> String {
        let left_out = LeftOut::all(self.a, self.b, self.pairs).into_iter();
        let own = left_out.filter(|row| row.side == Side::A && row.absence == absence);
        row_names(own.map(|row| row.merged), self.a).join(", ")
    }
}
