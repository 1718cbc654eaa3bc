//! The capacity search, checked by running what it found.

use pqmesh_profile::{Profile, Throughput};
use pqmesh_table::Output;

use super::fixtures::{
    assert_near, australia, capacity, lognormal_signer, one_pool, run_day, verdicts,
};
use crate::Model;

/// Each pool's name, and the units that were found for it.
fn counts(output: &Output) -> Vec<(&str, u32)> {
    output.tables[..2]
        .iter()
        .flat_map(|table| table.iter())
        .map(|row| {
            (
                row.text("pool").unwrap(),
                row.number("units").unwrap() as u32,
            )
        })
        .collect()
}

fn holds(model: &Model, profile: &Profile) -> bool {
    verdicts(model, profile)
        .iter()
        .all(|row| !row.verdict.fails())
}

#[test]
fn the_counts_hold_together_and_no_pool_can_lose_a_unit() {
    let profile = lognormal_signer(300.0, 0.2);
    let mut troubled = australia(0.02);
    troubled.outages.push("hub=2@03:00-04:00".parse().unwrap());
    troubled.bursts.push("20@18:00-18:02".parse().unwrap());

    for mut model in [australia(0.05), troubled] {
        let output = capacity(&model, &profile);
        let mut counts = counts(&output);
        for &(pool, units) in &counts {
            model.set_pool_units(pool, units).unwrap();
        }
        assert!(holds(&model, &profile), "{counts:?}");

        counts.retain(|&(_, units)| units > 1);
        assert!(counts.len() >= 5);
        for (pool, units) in counts {
            let mut fewer = model.clone();
            fewer.set_pool_units(pool, units - 1).unwrap();
            assert!(
                !holds(&fewer, &profile),
                "{pool} can do with fewer than {units}"
            );
        }
    }
}

#[test]
fn each_pools_payments_and_share_on_time_are_those_of_a_whole_day() {
    for sign_ms in [1.0, 300.0] {
        let profile = lognormal_signer(sign_ms, 0.2);
        let mut model = australia(0.05);
        model.routes.truncate(1);
        model.routes[0].divert = None;
        model.scenarios.truncate(1);
        model.scenarios[0].share = 1.0;

        let output = capacity(&model, &profile);
        for (pool, units) in counts(&output) {
            model.set_pool_units(pool, units).unwrap();
        }
        let day = run_day(&model, profile);

        for (row, pool) in output.tables[0].iter().zip(&day.pools) {
            let payments = pool.payments as f64;
            assert_eq!(row.number("payments"), Some(payments));
            assert_eq!(
                row.number("within_sla"),
                Some(1.0 - pool.late as f64 / payments)
            );
        }
        assert_eq!(day.routes[0].all.late > 0, sign_ms > 1.0);
    }
}

#[test]
fn the_spare_the_saturation_and_the_cost_follow_from_the_count() {
    let mut model = one_pool(5.0, 9);
    model.growth_per_year = 0.5;
    model.unit_price = Some(1000.0);

    let output = capacity(&model, &lognormal_signer(40.0, 0.1));

    let row = output.tables[0].row(0);
    assert_eq!(row.number("units"), Some(1.0));
    assert_eq!(row.number("units_with_spare"), Some(2.0));
    assert_eq!(row.number("cost_with_spare"), Some(2000.0));
    // A utilisation of 0.2 × 1.5⁴ is the first to pass 1.
    assert_eq!(row.number("saturation_year"), Some(2030.0));
    assert_near(row.number("saturates_per_second"), 25.0, 1e-9);
}

#[test]
fn where_the_signatures_alone_miss_the_deadline_there_is_a_reason_and_no_count() {
    let output = capacity(&australia(0.01), &lognormal_signer(600.0, 0.05));

    for row in output.tables[0].iter() {
        assert_eq!(row.number("units"), None);
    }
    let warning = &output.warnings[0];
    assert!(
        warning.contains("no number of units is enough"),
        "{warning}"
    );
    assert!(warning.contains("2000 ms on NPP"), "{warning}");
}

#[test]
fn machines_follow_measured_throughput_or_else_say_that_scaling_is_assumed() {
    // 20.5 units' worth of work.
    let mut model = one_pool(2.05, 1);
    model.routes[0].deadline_ms = 1e8;
    let mut profile = lognormal_signer(10_000.0, 0.1);
    assert_eq!(
        capacity(&model, &profile).tables[0]
            .row(0)
            .number("machines"),
        None
    );

    profile.cores = Some(8);
    let linear = capacity(&model, &profile);
    let row = linear.tables[0].row(0);
    assert_eq!(row.number("units"), Some(21.0));
    assert_eq!(row.number("machines"), Some(3.0));
    assert!(linear.warnings[0].contains("assumes linear scaling"));

    // Eight threads on four cores do the work of four.
    for timing in profile.timings.values_mut() {
        let per_second = 4e9 / timing.latency.mean_ns();
        timing.all_cores = Some(pqmesh_measurement::build!(Throughput {
            threads: 8,
            per_second,
            ..Throughput::default()
        }));
    }
    let measured = capacity(&model, &profile);
    let row = measured.tables[0].row(0);
    assert_eq!(row.number("machines"), Some(6.0));
    assert_eq!(row.text("machines_basis"), Some("measured"));
    assert!(measured.warnings.is_empty());
}
