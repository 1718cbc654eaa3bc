//! Charts of the studies that need no simulation: sizes, batches, exposed records and cost.

use pqmesh_simulator::studies::becs::BatchSigning;
use pqmesh_simulator::studies::cost::MigrationCost;
use pqmesh_simulator::studies::hndl::Exposure;
use pqmesh_simulator::studies::sizes::KeySizes;

use crate::chart::{Chart, Kind};
use crate::html::distinct_names;

pub(super) fn sizes(results: &[KeySizes]) -> Vec<Chart> {
    let mut public_keys = Vec::new();
    let mut signatures = Vec::new();
    for size in results.iter().flat_map(|result| &result.algorithms) {
        if let Some(bytes) = size.bytes {
            public_keys.push((size.algorithm.name(), bytes.public_key as f64));
            signatures.push((size.algorithm.name(), bytes.signature as f64));
        }
    }

    let mut chart = Chart::new(Kind::Bars, "Public key and signature", "", "size (bytes)");
    chart.add_series("public key", public_keys);
    chart.add_series("signature", signatures);
    if let Some((carrier, limit)) = results.iter().find_map(KeySizes::tightest_carrier) {
        chart = chart.rule(f64::from(limit), &format!("limit of {carrier}"));
    }
    vec![chart.finding(|it| {
        format!(
            "{} is the largest, at {} bytes",
            it.high.place, it.high.value
        )
    })]
}

pub(super) fn batches(results: &[BatchSigning]) -> Vec<Chart> {
    let title = "Signing time for each payment";
    let mut chart = Chart::new(
        Kind::Lines,
        title,
        "payments in a batch",
        "per payment (µs)",
    );
    for batch in results.iter().flat_map(|result| &result.batches) {
        let payments = f64::from(batch.payments);
        chart.add_point(batch.algorithm.name(), payments, batch.per_payment_us());
    }
    vec![chart.finding(|it| {
        format!(
            "In a batch, signing costs a payment {} µs at most",
            it.high.value
        )
    })]
}

pub(super) fn exposure(results: &[Exposure]) -> Vec<Chart> {
    let mut harvested = Chart::new(
        Kind::Lines,
        "Records harvested",
        "year",
        "cumulative records",
    );
    for year in results.iter().flat_map(|result| &result.years) {
        harvested.add_point("", f64::from(year.year), year.cumulative_records);
    }

    let x_label = "year in which a quantum computer arrives";
    let mut exposed = Chart::new(Kind::Lines, "Records exposed", x_label, "exposed records");
    for arrival in results.iter().flat_map(|result| &result.arrivals) {
        exposed.add_point("", f64::from(arrival.year), arrival.exposed_records);
    }

    let harvested = harvested.finding(|it| {
        format!(
            "By {}, {} records can have been harvested",
            it.high.place, it.high.value
        )
    });
    let exposed = exposed.finding(|it| format!("Up to {} records are exposed", it.high.value));
    vec![harvested, exposed]
}

pub(super) fn cost(results: &[MigrationCost]) -> Vec<Chart> {
    results.iter().map(phases).collect()
}

fn phases(result: &MigrationCost) -> Chart {
    let mut title = String::from("Each phase, with its range");
    let yearly = result.phases.iter().filter(|phase| phase.yearly);
    for name in distinct_names(yearly.map(|phase| phase.name.as_str())) {
        title += &format!("; “{name}” is for one year");
    }

    let mut chart = Chart::new(
        Kind::Dots,
        title,
        "",
        &format!("cost ({})", result.currency),
    );
    for phase in &result.phases {
        let range = (phase.low_cost, phase.high_cost);
        chart.add_estimate(&phase.name, "", phase.cost, Some(range));
    }
    chart.finding(|it| format!("“{}” costs the most: {}", it.high.place, it.high.value))
}
