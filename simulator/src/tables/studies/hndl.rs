//! The study `hndl`: the records by year, and by the year of arrival.

use pqmesh_table::{Output, Table};

use super::{count_cell, output_of};
use crate::studies::hndl::{Exposure, Fate};
use crate::tables::Tabulate;

impl Tabulate for Exposure {
    fn output(&self) -> Output {
        output_of([self.years_table(), self.arrivals_table()], self.sentence())
    }
}

impl Exposure {
    fn years_table(&self) -> Table {
        let title = format!(
            "{}: records exposed by a quantum computer in {}",
            self.route, self.arrivals[0].year
        );
        Table::of("hndl", title, &self.years)
            .column("year", |year| year.year)
            .column("per_day", |year| count_cell(year.per_day))
            .column("records", |year| count_cell(year.records))
            .column("retained_until", |year| year.retained_until)
            .column("exposed", |year| match year.fate {
                Fate::Exposed => "yes",
                Fate::PastRetention => "past retention",
                Fate::PartlyExposed => "partly, not counted",
            })
            .column("cumulative_records", |year| {
                count_cell(year.cumulative_records)
            })
            .finish()
    }

    fn arrivals_table(&self) -> Table {
        Table::of(
            "hndl_arrivals",
            "By the year in which it arrives",
            &self.arrivals,
        )
        .column("quantum_year", |row| row.year)
        .column("exposed_records", |row| count_cell(row.exposed_records))
        .column("harvested_records", |row| count_cell(row.harvested_records))
        .column("low_gb", |row| row.gb.map(|[low, _]| low))
        .column("high_gb", |row| row.gb.map(|[_, high]| high))
        .column("low_cost_per_year", |row| {
            row.cost_per_year.map(|[low, _]| low)
        })
        .column("high_cost_per_year", |row| {
            row.cost_per_year.map(|[_, high]| high)
        })
        .column("currency", |_| self.currency.as_str())
        .finish()
    }

    fn sentence(&self) -> String {
        let arrival = &self.arrivals[0];
        let mut sentence = format!(
            "A quantum computer in {} exposes {:.0} {} records made since {}",
            arrival.year, arrival.exposed_records, self.route, self.years[0].year
        );

        if let Some([low, high]) = arrival.cost_per_year {
            let currency = &self.currency;
            sentence += &format!(", which cost {currency} {low:.0} to {high:.0} a year to store");
        }
        sentence
            + "; the remedy for recorded traffic is a post-quantum key exchange, not a signature."
    }
}
