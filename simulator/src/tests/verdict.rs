//! The verdict on cases whose answer is known.

use pqmesh_measurement::Operation;
use pqmesh_profile::Profile;

use super::fixtures::{
    assert_near, australia, one_pool, profile, run_day, select, verdicts, verdicts_with_budgets,
};
use crate::model::{Step, Verification};
use crate::results::{Cause, Verdict, VerdictSettings};
use crate::{Model, Progress, results};

const NPP: usize = 0;
const RITS: usize = 1;

/// The signing time's interval reaches that factor either way.
fn with_interval(mut profile: Profile, factor: f64) -> Profile {
    for timing in profile.timings.values_mut() {
        if timing.key.operation == Operation::Sign {
            let mean_ns = timing.latency.mean_ns();
            timing.mean_interval_ns = Some((mean_ns / factor, mean_ns * factor));
        }
    }
    profile
}

#[test]
fn a_slow_verifier_saturates_the_hub_unless_verifying_is_free() {
    let mut model = Model::built_in();
    let slow = profile(1.0, 200.0, 0.1);

    let npp = &verdicts(&model, &slow)[NPP];
    assert_eq!(npp.verdict, Verdict::Saturates);
    assert_eq!(npp.cause, Some(Cause::Algorithm));
    assert_eq!(npp.busiest_pool.as_ref().unwrap().units_needed, 54);
    assert_near(npp.peak_utilisation(), 268.0 * 0.201 / 2.0, 0.002);

    model.verification = Verification::Free;
    assert_eq!(verdicts(&model, &slow)[NPP].verdict, Verdict::Passes);
}

#[test]
fn a_verify_step_takes_the_work_to_its_own_pool() {
    let mut model = one_pool(2.0, 1);
    model.pools.push("checks".into());
    model.routes[0].steps = vec![
        Step::Sign("channel".into()),
        Step::Verify("checks".into()),
        Step::Sign("hub".into()),
    ];

    let day = run_day(&model, profile(10.0, 100.0, 0.0));
    assert_near(day.pools[0].utilisation, 0.02, 0.01);
    assert_near(day.pools[1].utilisation, 0.2, 0.01);
    assert_near(day.routes[0].all.percentiles_ms[0], 220.0, 0.005);

    // With no signature before it, it verifies one that came with the payment.
    model.routes[0].steps.remove(0);
    let day = run_day(&model, profile(10.0, 100.0, 0.0));
    assert_near(day.pools[1].utilisation, 0.2, 0.01);
    assert_near(day.routes[0].all.percentiles_ms[0], 210.0, 0.005);
}

#[test]
fn a_hub_that_keeps_up_can_still_be_too_slow() {
    let mut model = Model::built_in();
    model.routes[NPP].deadline_ms = 200.0;

    let npp = &verdicts(&model, &profile(7.0, 0.1, 0.3))[NPP];

    assert_eq!(npp.verdict, Verdict::TooSlow);
    assert_eq!(npp.scenario, "christmas");
    assert_eq!(npp.units_needed, Some(3));
}

#[test]
fn an_interval_that_straddles_the_line_is_too_close_to_call() {
    // The pool saturates at 100 ms.
    let mut model = one_pool(10.0, 1);
    model.routes[0].deadline_ms = 60_000.0;

    for (sign_ms, expected) in [
        (70.0, Verdict::Passes),
        (90.0, Verdict::TooCloseToCall),
        (110.0, Verdict::TooCloseToCall),
        (130.0, Verdict::Saturates),
    ] {
        let row = &verdicts(&model, &with_interval(profile(sign_ms, 0.1, 0.1), 1.2))[0];

        let is_close = expected == Verdict::TooCloseToCall;
        assert_eq!(row.verdict, expected, "{sign_ms}");
        assert_eq!(row.tighten.as_deref(), is_close.then_some("ML-DSA-65 sign"));
        assert_eq!(row.verdict.passes(), Some(expected == Verdict::Passes));
    }
}

#[test]
fn what_fails_the_baseline_too_is_not_blamed_on_the_algorithm() {
    let fast = profile(1.0, 0.1, 0.1);
    let mut outage = australia(0.02);
    outage.outages.push("hub=2@10:00-10:30".parse().unwrap());
    let mut tight = australia(0.02);
    tight.routes[NPP].deadline_ms = 20.0;

    let row = &verdicts(&outage, &fast)[NPP];
    assert_eq!(
        (row.cause, row.units_needed),
        (Some(Cause::Outage), Some(3))
    );
    let row = &verdicts_with_budgets(&tight, &fast)[NPP];
    assert_eq!((row.cause, row.units_needed), (Some(Cause::Model), None));
    assert!(row.budget.is_none());

    // This one fails without the outage too.
    let slow = profile(900.0, 0.1, 0.1);
    assert_eq!(verdicts(&outage, &slow)[NPP].cause, Some(Cause::Algorithm));
}

#[test]
fn an_outage_counts_on_whichever_day_and_past_midnight() {
    let fast = profile(1.0, 0.1, 0.1);
    let mut model = one_pool(1.0, 1);
    model.outages.push("hub@23:59:59-00:30".parse().unwrap());
    assert_eq!(verdicts(&model, &fast)[0].verdict, Verdict::TooSlow);

    model.outages[0].day = Some(9);
    assert_eq!(verdicts(&model, &fast)[0].verdict, Verdict::TooSlow);
}

#[test]
fn each_route_is_judged_on_its_own_busiest_day_unless_one_is_named() {
    // CBA sends 0.26 RITS payments a second at the peak of a crash, and 0.08 at Christmas.
    let mut model = Model::built_in();
    model.routes[RITS].deadline_ms = 3.6e6;
    let slow = profile(10_000.0, 0.1, 0.1);

    let rits = &verdicts(&model, &slow)[RITS];
    assert_eq!(
        (rits.verdict, rits.scenario.as_str()),
        (Verdict::Saturates, "crash")
    );

    let settings = VerdictSettings {
        scenario: model.scenario_index("christmas").ok(),
        ..VerdictSettings::default()
    };
    let selection = select(&model, &[slow]);
    let named = results::verdicts(&model, &selection, &settings, &Progress::default()).unwrap();
    assert_eq!(named[RITS].verdict, Verdict::Passes);
}

/// In M/D/1, a wait is within t with a probability of (1 − ρ) Σ (λ(kS − t))ᵏ / k! exp(−λ(kS − t))
/// over k up to t / S, after Erlang.
fn md1_late_share(per_ms: f64, service_ms: f64, deadline_ms: f64) -> f64 {
    let wait_ms = deadline_ms - service_ms;
    let mut sum = 0.0;
    let mut factorial = 1.0;
    for k in 0..=(wait_ms / service_ms) as i32 {
        let x = per_ms * (f64::from(k) * service_ms - wait_ms);
        sum += x.powi(k) / factorial * (-x).exp();
        factorial *= f64::from(k + 1);
    }
    1.0 - (1.0 - per_ms * service_ms) * sum
}

#[test]
fn the_budget_is_where_erlangs_formula_meets_the_target() {
    let row = &verdicts_with_budgets(&one_pool(4.0, 1), &profile(1.0, 1e-6, 0.0))[0];
    let budget = row.budget.unwrap();

    // One day's chance is allowed 2%.
    assert!(
        md1_late_share(0.004, 0.98 * budget.ms, 1000.0) < 0.001,
        "{budget:?}"
    );
    assert!(
        md1_late_share(0.004, 1.02 * budget.exceeded_ms, 1000.0) > 0.001,
        "{budget:?}"
    );
    assert!(budget.exceeded_ms <= 1.03 * budget.ms);
}

#[test]
fn the_p99_beside_a_verdict_is_that_of_the_whole_day_through_every_queue() {
    let mut peaked = australia(0.1);
    peaked.scenarios.truncate(1);
    peaked.scenarios[0].share = 1.0;
    let mut stopped = peaked.clone();
    stopped.outages.push("hub=2@10:00-10:10".parse().unwrap());

    for (model, sign_ms) in [(&peaked, 1.0), (&peaked, 100.0), (&stopped, 1.0)] {
        let times = profile(sign_ms, 0.1, 0.6);

        let row = &verdicts(model, &times)[NPP];

        let day = &run_day(model, times).routes[NPP].all;
        assert_near(row.p99_ms, day.p99_ms().unwrap(), 0.03);
        assert_near(row.within_sla, day.within_sla().unwrap(), 1e-3);
    }
}
