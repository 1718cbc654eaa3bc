//! The study `hourly`: the peak, and each hour.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::load::PoolLoad;
use crate::studies::highest;
use crate::studies::hourly::Hourly;
use crate::tables::Tabulate;

impl Tabulate for Hourly {
    fn output(&self) -> Output {
        let tables = [self.peak_table(), self.load_table(), self.volume_table()];
        output_of(tables, self.sentence())
    }
}

impl Hourly {
    fn peak_table(&self) -> Table {
        let Self {
            route, scenario, ..
        } = self;
        let peak = self.peak_hour;

        let title =
            format!("{route}: the paper's single pool, and the busiest real one, in {scenario}");
        Table::of("hourly", title, &self.days)
            .column("algorithm", |day| day.algorithm.name())
            .detail("scenario", |_| scenario.as_str())
            .detail("peak_hour", |_| peak)
            .column("peak_per_second", |day| day.hours[peak].per_second)
            .column("peak_utilisation", |day| day.hours[peak].utilisation())
            .column("saturated_hours", |day| day.saturated_hours())
            .column("busiest_pool", |day| {
                Some(day.busiest.as_ref()?.pool.name.as_str())
            })
            .column("busiest_utilisation", |day| {
                day.busiest.as_ref().map(PoolLoad::peak_utilisation)
            })
            .column("busiest_saturated_hours", |day| {
                day.busiest.as_ref().map(PoolLoad::saturated_hours)
            })
            .finish()
    }

    fn load_table(&self) -> Table {
        let title = format!(
            "Each hour of {}, as if it began with no backlog",
            self.scenario
        );
        let hours = self
            .days
            .iter()
            .flat_map(|day| (0..24).map(move |hour| (day, hour)));

        Table::of("hourly_load", title, hours)
            .column("algorithm", |(day, _)| day.algorithm.name())
            .column("hour", |(_, hour)| *hour)
            .column("per_second", |(day, hour)| day.hours[*hour].per_second)
            .column("utilisation", |(day, hour)| day.hours[*hour].utilisation())
            .column("saturated", |(day, hour)| day.hours[*hour].is_saturated())
            .column("mmc_wait_ms", |(day, hour)| day.hours[*hour].mean_wait_ms())
            .column("busiest_utilisation", |(day, hour)| {
                Some(day.busiest.as_ref()?.hours[*hour].utilisation)
            })
            .finish()
            .into_detail()
    }

    fn volume_table(&self) -> Table {
        let title = format!("{}: payments in each hour", self.route);
        Table::of("hourly_volume", title, &self.volumes)
            .column("scenario", |volume| volume.scenario.as_str())
            .column("hour", |volume| volume.hour)
            .column("share", |volume| volume.share_of_day)
            .column("payments", |volume| volume.payments)
            .finish()
            .into_detail()
    }

    fn sentence(&self) -> String {
        let (slowest, utilisation) = highest(&self.days, |day| {
            Some(day.hours[self.peak_hour].utilisation())
        })
        .expect("the baseline is always studied");
        let mut sentence = format!(
            "In {} the slowest signer, {}, peaks at a utilisation of {utilisation:.4} \
             and saturates the paper's single pool for {} hours",
            self.scenario,
            slowest.algorithm,
            slowest.saturated_hours()
        );

        if let Some(load) = &slowest.busiest {
            let hours = load.saturated_hours();
            sentence += &format!(", and the pool {} for {hours}", load.pool.name);
        }
        sentence + "."
    }
}
