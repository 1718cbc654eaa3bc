//! Plays scripts on a fleet, one campaign each, and keeps their results.

use anyhow::{anyhow, bail};
use pqmesh_collector::store::Store;
use pqmesh_measurement::Record;
use pqmesh_measurement::rehearsal::Script;
use pqmesh_profile::Dataset;
use pqmesh_proto::v1::campaign::State;
use pqmesh_simulator::internal::{RampComparison, Tabulate};
use pqmesh_simulator::rehearsal::{Comparison, Ramp};
use pqmesh_simulator::tables;
use pqmesh_table::{Cell, Output};

use crate::operator::Operator;
use crate::output::note;
use crate::{interrupt, watch};

/// What was measured, and why that is not everything.
type Outcome = (Output, anyhow::Result<()>);

pub(super) struct Session<'a> {
    operator: &'a Operator,
    store: Store,
}

impl<'a> Session<'a> {
    pub(super) fn new(operator: &'a Operator, store: Store) -> Self {
        Self { operator, store }
    }

    /// Stops at the first rehearsal that does not run to its end.
    pub(super) fn play_each(mut self, scripts: &[Script]) -> Outcome {
        let mut played = Vec::new();
        let ending = scripts
            .iter()
            .try_for_each(|script| self.play(script, |comparison| played.push(comparison)));
        (tables::rehearsals(&played), ending)
    }

    /// The same with a ramp from each script's rate.
    pub(super) fn ramp_each(mut self, scripts: Vec<Script>) -> anyhow::Result<Outcome> {
        let mut ramps: Vec<_> = scripts.into_iter().map(Ramp::new).collect();
        let ending = ramps.iter_mut().try_for_each(|ramp| {
            while let Some(script) = ramp.next_script() {
                self.play(&script, |comparison| ramp.add(comparison))?;
            }
            Ok(())
        });

        let compared: Result<Vec<_>, _> = ramps.iter().map(RampComparison::of).collect();
        Ok((compared?.output(), ending))
    }

    /// Gives `keep` whatever was measured, and fails unless that is the whole rehearsal.
    fn play(&mut self, script: &Script, keep: impl FnOnce(Comparison)) -> anyhow::Result<()> {
        let dataset = self.run_campaign(script)?;
        let failure = first_failure(&dataset);
        let Some(rehearsed) = dataset.rehearsals.first() else {
            return Err(failure.unwrap_or_else(|| anyhow!("no node reported on the rehearsal")));
        };

        keep(Comparison::of(rehearsed)?);
        if !rehearsed.is_complete() {
            return Err(failure.unwrap_or_else(|| anyhow!("the rehearsal ended early")));
        }
        Ok(())
    }

    fn run_campaign(&mut self, script: &Script) -> anyhow::Result<Dataset> {
        note(&format!(
            "Rehearsing {} on {}: {} payments a second, for {} s",
            script.algorithm,
            script.route,
            Cell::from(script.per_second()),
            script.rates.len()
        ));
        let interrupted = interrupt::token();
        let campaign = self.operator.start_campaign(script.into())?;
        let campaign = watch::follow(self.operator, campaign, || interrupted.is_cancelled())?;

        if campaign.ended_ms.is_none() {
            self.operator.cancel_campaign(&campaign.id)?;
            bail!("interrupted; the rehearsal is stopped on every node");
        }
        if campaign.state() == State::Cancelled {
            bail!("campaign {} was cancelled", campaign.id);
        }

        let results = self.operator.results(vec![campaign.id])?;
        let records: Vec<Record> = results.collect::<anyhow::Result<_>>()?;
        self.store.add(&records)?;
        Ok(records.into_iter().collect())
    }
}

/// The node that fails first takes the others with it, and they can only say that they lost it.
fn first_failure(dataset: &Dataset) -> Option<anyhow::Error> {
    let gaps = dataset.gaps.iter();
    let (node, gap) = gaps.min_by_key(|(_, gap)| gap.reason.starts_with("lost "))?;
    Some(anyhow!("{node}: {}; {}", gap.reason, gap.remedy))
}
