//! The hours of the clock, and midnight, mean nothing to a queue.

use super::fixtures::{assert_near, one_pool, profile, run_day, verdicts};
use crate::results::Verdict;

#[test]
fn an_outage_of_an_hour_saturates_wherever_it_starts() {
    let times = profile(1500.0, 1e-3, 0.0);

    for period in [
        "10:00-11:00",
        "10:30-11:30",
        "10:30:07-11:30:07",
        "23:30-00:30",
    ] {
        let mut model = one_pool(1.0, 2);
        model.routes[0].deadline_ms = 3.6e6;
        model.outages.push(format!("hub@{period}").parse().unwrap());

        let row = &verdicts(&model, &times)[0];

        assert_eq!(row.verdict, Verdict::Saturates, "{period}");
        assert_near(row.peak_utilisation(), 1.5, 1e-9);
        assert_eq!(row.units_needed, Some(3), "{period}");
        assert_eq!(run_day(&model, times.clone()).saturated_days, [1]);
    }
}

#[test]
fn an_outage_cannot_take_more_units_than_a_pool_has() {
    let mut model = one_pool(1.0, 2);
    model.outages.push("hub=9@10:00-10:30".parse().unwrap());

    let row = &verdicts(&model, &profile(100.0, 1e-3, 0.0))[0];

    assert_near(row.peak_utilisation(), 0.1, 1e-9);
}

#[test]
fn a_backlog_builds_up_across_midnight() {
    // The burst brings 1.5 units' worth for ten minutes, so its last payment waits for five. Either
    // half alone leaves no wait of four.
    for period in ["11:55-12:05", "23:55-00:05"] {
        let mut model = one_pool(1.0, 1);
        model.routes[0].deadline_ms = 240_000.0;
        model.bursts.push(format!("15@{period}").parse().unwrap());

        let row = &verdicts(&model, &profile(100.0, 1e-3, 0.0))[0];

        assert_eq!(row.verdict, Verdict::TooSlow, "{period}");
    }
}

#[test]
fn payments_on_their_way_meet_an_outage_that_starts_at_midnight() {
    for period in ["00:00-00:20", "12:00-12:20"] {
        let mut model = one_pool(1.0, 1);
        let on_the_way = toml::from_str("mean_ms = 7.2e6").unwrap();
        model.routes[0].steps.insert(0, on_the_way);
        model.routes[0].deadline_ms = 7.2e6 + 60_000.0;
        model.outages.push(format!("hub@{period}").parse().unwrap());

        let row = &verdicts(&model, &profile(1.0, 1e-3, 0.0))[0];

        assert_eq!(row.verdict, Verdict::TooSlow, "{period}");
    }
}
