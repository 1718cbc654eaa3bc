//! Plays scripts on a fleet, one campaign each, and keeps their results.

use anyhow::{anyhow, bail};
use pqmesh_collector::store::Store;
use pqmesh_measurement::Record;
use pqmesh_measurement::internal::Witness;
use pqmesh_measurement::rehearsal::Script;
use pqmesh_profile::Dataset;
use pqmesh_proto::v1::Campaign;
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
        let campaign = self.run_campaign(script)?;
        let dataset = self.keep_results(&campaign)?;
        let failure = dropout(&campaign).or_else(|| first_fault(script, &dataset));
        let Some(rehearsed) = dataset.rehearsals.first() else {
            return Err(failure.unwrap_or_else(|| anyhow!("no node reported on the rehearsal")));
        };

        keep(Comparison::of(rehearsed)?);
        if !rehearsed.is_complete() {
            return Err(failure.unwrap_or_else(|| anyhow!("the rehearsal ended early")));
        }
        Ok(())
    }

    fn run_campaign(&self, script: &Script) -> anyhow::Result<Campaign> {
        let interrupted = interrupt::token();
        let campaign = self.operator.start_campaign(script.into())?;
        let campaign = self.await_turn(campaign)?;

        if !matches!(campaign.state(), State::Queued | State::Cancelled) {
            note(&format!(
                "Rehearsing {} on {}: {} payments a second, for {} s",
                script.algorithm,
                script.route,
                Cell::from(script.per_second()),
                script.rates.len()
            ));
        }
        let campaign = watch::follow(self.operator, campaign, || interrupted.is_cancelled())?;

        if campaign.ended_ms.is_none() {
            self.operator.cancel_campaign(&campaign.id)?;
            bail!("interrupted; the rehearsal is stopped on every node");
        }
        if campaign.state() == State::Cancelled {
            bail!("campaign {} was cancelled", campaign.id);
        }
        Ok(campaign)
    }

    /// Returns once no earlier campaign has any of the nodes, or on Ctrl-C.
    fn await_turn(&self, campaign: Campaign) -> anyhow::Result<Campaign> {
        if campaign.state() == State::Queued {
            note("Waiting for an earlier campaign on these nodes; `pqmesh campaigns` lists it");
        }

        let interrupted = interrupt::token();
        watch::follow_until(self.operator, campaign, |campaign| {
            campaign.state() != State::Queued || interrupted.is_cancelled()
        })
    }

    fn keep_results(&mut self, campaign: &Campaign) -> anyhow::Result<Dataset> {
        let results = self.operator.results(vec![campaign.id.clone()])?;
        let records: Vec<Record> = results.collect::<anyhow::Result<_>>()?;
        self.store.add(&records)?;
        Ok(records.into_iter().collect())
    }
}

/// The nodes that the collector gave up. They explain whatever the others then say of their links.
fn dropout(campaign: &Campaign) -> Option<anyhow::Error> {
    let gone = campaign.nodes.iter().filter(|it| it.done < it.steps);
    let causes: Vec<_> = gone
        .map(|it| format!("{} dropped out of the rehearsal: {}", it.node, it.reason))
        .collect();
    (!causes.is_empty()).then(|| anyhow!(causes.join("; ")))
}

/// Why a node never got to its payments, in the words of the one that knows best.
fn first_fault(script: &Script, dataset: &Dataset) -> Option<anyhow::Error> {
    let gaps = dataset.gaps.iter();
    let (node, gap) = gaps.min_by_key(|(node, gap)| Witness::of(script, node, &gap.reason))?;
    Some(anyhow!("{node}: {}; {}", gap.reason, gap.remedy))
}
