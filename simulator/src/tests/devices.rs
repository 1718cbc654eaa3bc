//! A device's rate, sessions and latency are each a limit.

use pqmesh_measurement::Operation;
use pqmesh_profile::Profile;

use super::fixtures::{
    all_at_once, assert_near, on_device, one_pool, profile, run_day, verdicts,
    verdicts_with_budgets,
};
use crate::model::Step;
use crate::results::Verdict;

/// 20 signatures a second, at 32 sessions, in 500 ms. The sessions alone would allow 64.
fn data_sheet() -> Profile {
    on_device(profile(500.0, 1e-3, 0.0), Operation::Sign, 32, 20.0)
}

#[test]
fn a_pool_does_no_more_than_its_devices_however_many_sessions_are_free() {
    for (units, utilisation, verdict) in [
        (16, 2.0, Verdict::Saturates),
        (32, 2.0, Verdict::Saturates),
        (64, 1.0, Verdict::Saturates),
        (96, 2.0 / 3.0, Verdict::Passes),
    ] {
        let mut model = one_pool(4.0, units);
        model.routes[0].deadline_ms = 10_000.0;
        let device = on_device(profile(500.0, 1e-3, 0.0), Operation::Sign, 32, 2.0);

        let row = &verdicts(&model, &device)[0];

        assert_eq!(row.verdict, verdict, "{units}");
        assert_near(row.peak_utilisation(), utilisation, 1e-9);
        assert_eq!(row.busiest_pool.as_ref().unwrap().units_needed, 65);
    }
}

#[test]
fn few_sessions_are_the_limit_before_the_rate_is() {
    let row = &verdicts(&one_pool(10.0, 4), &data_sheet())[0];

    assert_near(row.peak_utilisation(), 10.0 * 0.5 / 4.0, 1e-9);
}

#[test]
fn a_device_answers_in_its_latency_and_queues_as_one_server_of_its_rate() {
    let day = run_day(&one_pool(10.0, 32), data_sheet());

    // M/D/1 with a service time of 50 ms, at a utilisation of 0.5, waits 25 ms.
    assert_near(day.pools[0].mean_wait_ms, 25.0, 0.02);
    assert_near(day.routes[0].all.mean_ms, 525.0, 0.002);
}

#[test]
fn signs_and_verifies_share_a_device_each_by_its_own_rate() {
    let mut model = one_pool(1.0, 32);
    model.routes[0]
        .steps
        .insert(0, Step::Sign("channel".into()));
    let both = on_device(data_sheet(), Operation::Verify, 32, 80.0);

    let row = &verdicts(&model, &both)[0];
    assert_near(row.peak_utilisation(), 1.0 / 20.0 + 1.0 / 80.0, 1e-9);

    all_at_once(&mut model, 1600.0);
    assert_near(run_day(&model, both).routes[0].all.max_ms, 100_000.0, 0.01);
}

#[test]
fn an_outage_takes_the_rate_of_its_sessions_devices_with_it() {
    let mut model = one_pool(1.0, 64);
    model.outages.push("hub=32@00:00-02:00".parse().unwrap());
    all_at_once(&mut model, 2000.0);

    let day = run_day(&model, data_sheet());

    assert_near(day.routes[0].all.max_ms, 100_000.0, 0.01);
    assert_near(
        day.loads[0].peak_utilisation(),
        2000.0 / 3600.0 / 20.0,
        1e-9,
    );
}

#[test]
fn no_latency_makes_up_for_a_rate_that_is_too_low() {
    // At 2 s the sessions are full first, but at any latency the rate is too low.
    let slow = on_device(profile(2000.0, 1e-3, 0.0), Operation::Sign, 32, 20.0);

    let row = &verdicts_with_budgets(&one_pool(30.0, 32), &slow)[0];

    assert_eq!(row.verdict, Verdict::Saturates);
    assert!(row.budget.is_none());
}

#[test]
fn fewer_sessions_than_a_device_has_get_the_rate_that_is_known_for_them() {
    let mut sheet = on_device(profile(50.0, 1e-3, 0.0), Operation::Sign, 32, 80.0);
    for device in sheet.timings.values_mut().flat_map(|it| &mut it.device) {
        device.per_second_with_fewer = [(1, 20.0), (2, 22.0), (4, 24.0)].into();
    }

    for (units, per_second) in [(1, 20.0), (2, 22.0), (3, 23.0), (18, 52.0), (64, 160.0)] {
        let mut model = one_pool(30.0, units);
        let row = &verdicts(&model, &sheet)[0];
        assert_near(row.peak_utilisation(), 30.0 / per_second, 1e-9);
        // Seven sessions do just the 30 that come.
        assert_eq!(row.busiest_pool.as_ref().unwrap().units_needed, 8);

        all_at_once(&mut model, 100.0 * per_second);
        let day = run_day(&model, sheet.clone());
        assert_near(day.routes[0].all.max_ms, 100_000.0, 0.02);
    }
}
