//! The study `network`: the scaled links, and the round trips.

use pqmesh_table::{Output, Table};

use super::{output_of, sweep};
use crate::studies::highest;
use crate::studies::network::Network;
use crate::tables::Tabulate;

impl Tabulate for Network {
    fn output(&self) -> Output {
        output_of(
            [self.scales_table(), self.round_trips_table()],
            self.sentence(),
        )
    }
}

impl Network {
    fn scales_table(&self) -> Table {
        let title = format!("{} with its network links scaled", self.route);
        let table = Table::of("network_scales", title, &self.trials)
            .column("link_scale", |trial| trial.setting);
        sweep::case_columns(table).finish()
    }

    fn round_trips_table(&self) -> Table {
        let title = "Round trips, measured against the model's";
        Table::of("network_rtt", title, &self.round_trips)
            .column("link", |trip| trip.link.as_str())
            .column("from", |trip| trip.from.as_str())
            .column("to", |trip| trip.to.as_str())
            .column("model_rtt_ms", |trip| trip.model_ms)
            .column("measured_rtt_ms", |trip| trip.measured_ms)
            .column("measured_p99_ms", |trip| trip.measured_p99_ms)
            .column("ratio", |trip| trip.ratio())
            .column("source", |trip| trip.source)
            .finish()
    }

    fn sentence(&self) -> String {
        let scales = self.trials.iter().map(|trial| trial.setting);
        let low = scales.clone().fold(f64::INFINITY, f64::min);
        let high = scales.fold(0.0, f64::max);
        let when = format!("with links at {low} to {high} times their latency");
        let who_passes = sweep::who_passes(&self.trials, &when);
        let largest_move = sweep::largest_move(&self.trials);

        let measured = match highest(&self.round_trips, |trip| trip.ratio()) {
            Some((trip, ratio)) => format!(
                "measured round trips are at most {ratio:.2} times the model's ({})",
                trip.link
            ),
            None => "none of the model's round trips was measured".into(),
        };
        format!("{who_passes}{largest_move}; {measured}.")
    }
}
