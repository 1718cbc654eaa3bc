//! Routes with few payments of their own, and late payments that come in clumps.

use super::fixtures::{assert_near, one_route, profile, run_days, select, verdicts};
use crate::results::{self, RouteVerdict, Verdict, VerdictSettings};
use crate::{Model, Progress};

/// `pay` and `rare` each sign once at the hub.
fn two_routes(units: u32, pay: &str, rare: &str) -> Model {
    let steps = "steps = [{ sign = 'hub' }]";
    let routes = format!("{pay}\n{steps}\n[[routes]]\nname = 'rare'\n{rare}\n{steps}");
    one_route(&format!("units.hub = {units}"), &routes)
}

/// With a signature of 50 ms.
fn rare_verdict(model: &Model) -> RouteVerdict {
    verdicts(model, &profile(50.0, 1e-3, 0.0)).remove(1)
}

#[test]
fn a_rare_route_waits_as_long_as_the_busy_one_whose_pool_it_shares() {
    let pay = "deadline_ms = 5000\nper_day = 864_000";
    let mut model = two_routes(1, pay, "deadline_ms = 100\nper_day = 20");

    let row = rare_verdict(&model);

    // By Erlang's formula for M/D/1, (1 − ρ) exp(ρ) wait for no more than one service.
    assert_near(row.within_sla, 0.5 * 0.5_f64.exp(), 0.01);
    assert_eq!(row.verdict, Verdict::TooSlow);

    // 1.5% wait for over 150 ms, which twenty payments would seldom show.
    model.routes[1].deadline_ms = 200.0;
    let row = rare_verdict(&model);
    assert_eq!((row.verdict, row.units_needed), (Verdict::TooSlow, Some(2)));

    model.set_recorded_day("rare", &[1.0; 24]).unwrap();
    assert_eq!(rare_verdict(&model).verdict, Verdict::TooSlow);
}

#[test]
fn a_short_outage_fails_a_rare_route_only_if_it_takes_every_unit() {
    for per_day in [0.01, 3.0, 50.0] {
        let rare = format!("deadline_ms = 500\nper_day = {per_day}");
        let mut model = two_routes(2, "deadline_ms = 500_000\nper_day = 600_000", &rare);
        model.outages.push("hub=2@10:00-10:05".parse().unwrap());

        let row = rare_verdict(&model);

        // Five minutes are 0.35% of the day.
        assert_eq!((row.verdict, row.units_needed), (Verdict::TooSlow, Some(3)));
    }
}

#[test]
fn diverted_payments_follow_their_routes_burst_and_outlast_its_record() {
    let pay = "deadline_ms = 500\nper_day = 600_000
        divert = { to = 'rare', above = 100, median = 100, sigma = 1 }";
    let mut model = two_routes(20, pay, "deadline_ms = 500\nper_day = 10\nown_pools = true");
    let utilisation = 300_000.0 / 86_400.0 * 0.05;

    let mut bursting = model.clone();
    bursting.bursts.push("pay=8@10:00-10:20".parse().unwrap());
    let row = rare_verdict(&bursting);
    assert_near(row.peak_utilisation(), utilisation * 10.0 / 3.0, 1e-3);
    assert_eq!(row.verdict, Verdict::TooSlow);

    model.set_recorded_day("pay", &[100.0; 24]).unwrap();
    assert_near(rare_verdict(&model).peak_utilisation(), utilisation, 1e-3);
}

#[test]
fn a_heavy_tail_that_makes_twice_too_many_late_passes_with_no_seed() {
    let route = "deadline_ms = 5000\nper_day = 100_000\nsteps = [{ sign = 'hub' }]";
    let model = one_route("units.hub = 1", route);
    let profiles = [profile(55.0, 1e-3, 5.0)];
    let selection = select(&model, &profiles);

    let long_run = run_days(&model, &profiles, 100, 42);
    assert!(long_run.routes[0].all.within_sla() < Some(0.9982));

    for seed in 0..12 {
        let settings = VerdictSettings {
            seed,
            ..VerdictSettings::default()
        };
        let rows = results::verdicts(&model, &selection, &settings, &Progress::default()).unwrap();
        assert_eq!(rows[0].verdict, Verdict::TooSlow, "{seed}");
    }
}
