//! What an output says of its inputs: the network's legs, and the what-ifs that were applied.

use pqmesh_measurement::Source;
use pqmesh_table::{Output, Table};

use super::Tabulate;
use super::wording::list;
use crate::model::{Leg, Model};
use crate::results::InputNotes;

/// The warnings and, with a measured network, the table `network`.
impl Tabulate for InputNotes {
    fn output(&self) -> Output {
        let mut output = self.warnings.output();
        output.tables.extend(self.legs.as_deref().map(network));
        output
    }
}

fn network(legs: &[Leg]) -> Table {
    Table::of("network", "Network legs", legs)
        .column("leg", |leg| leg.name.as_str())
        .column("from", |leg| leg.from.as_str())
        .column("to", |leg| leg.to.as_str())
        .column("measured", |leg| leg.measured().is_some())
        .column("source", |leg| leg.source().map_or("model", Source::name))
        .column("echoes", |leg| leg.measured()?.round_trip.count())
        .column("model_ms", |leg| leg.link.mean_ms)
        .column("mean_ms", |leg| leg.link.simulated_mean_ms())
        .finish()
}

/// A sentence on the parties with their own platform or algorithm, the outages and the bursts;
/// `None` if the model has none of these.
pub(super) fn what_ifs(model: &Model) -> Option<String> {
    let mut clauses = Vec::new();
    for (party, profile) in &model.platforms {
        clauses.push(format!("{party} runs on {profile}"));
    }
    for (party, algorithm) in &model.algorithms {
        clauses.push(format!("{party} signs with {algorithm}"));
    }
    for outage in &model.outages {
        clauses.push(format!(
            "{} loses {} of its units from {} to {}",
            outage.pool, outage.units, outage.from, outage.to
        ));
    }
    for burst in &model.bursts {
        let route = burst.route.as_deref().unwrap_or("all");
        clauses.push(format!(
            "{route} traffic is {} times as high from {} to {}",
            burst.factor, burst.from, burst.to
        ));
    }

    (!clauses.is_empty()).then(|| format!("In every row, {}.", list(&clauses)))
}
