//! Judgements and ramps, on made-up tallies.

use pqmesh_measurement::rehearsal::{Part, Script, Stages, Tally};
use pqmesh_measurement::{Body, Histogram, Origin, Record, build};
use pqmesh_profile::Dataset;

use super::comparison::Deadline;
use super::warnings::omissions;
use super::{Candidate, Comparison, Figures, Judgement, Placement, Ramp, Request};
use crate::Model;
use crate::results::warning::Omission;

fn request(per_second: Option<f64>) -> Request {
    Request {
        per_second,
        seconds: 10,
        ..Request::default()
    }
}

/// One node plays every party.
fn script_of(model: &Model, request: &Request) -> Script {
    let placement = Placement::new(model, &Candidate::stand_ins(model)[..1], &[]).unwrap();
    request.script(model, &placement, "ML-DSA-65").unwrap()
}

fn script() -> Script {
    script_of(&Model::built_in(), &request(Some(100.0)))
}

/// Every payment that came back took 10 ms.
fn tally(on_time: u64, overdue: u64, undecided: u64) -> Tally {
    build!(Tally {
        latency: Histogram::of((0..on_time).map(|_| 10_000_000)),
        on_time,
        timed_out: overdue + undecided,
        timed_out_in_time: Some(undecided),
        stages: build!(Stages {
            sign_ms: 10.0 * on_time as f64,
            ..Stages::default()
        }),
        ..Tally::default()
    })
}

/// A rehearsal whose prediction is that every payment takes 10 ms.
fn played(script: Script, tally: Tally) -> Comparison {
    let origin = build!(Origin {
        node: script.nodes()[0].into(),
        ..Origin::default()
    });
    let part = build!(Part {
        script,
        tally,
        ..Part::default()
    });
    let body = Body::Rehearsal(Box::new(part));
    let mut dataset = Dataset::from_iter([Record::new(String::new(), origin.into(), body)]);

    let rehearsed = dataset.rehearsals.remove(0);
    let patience = rehearsed.script.patience();
    Comparison {
        measured: Figures::measured(&rehearsed.tally(), patience),
        simulated: Figures::measured(&self::tally(1000, 0, 0), patience),
        tally: rehearsed.tally(),
        rehearsed,
    }
}

fn judgement(mut tally: Tally, core_wait_share: f64) -> Judgement {
    tally.core_wait_ms = Some(core_wait_share * 10.0 * tally.payments() as f64);
    played(script(), tally).judgement()
}

#[test]
fn undecided_payments_are_neither_late_nor_failed() {
    let comparison = played(script(), tally(108, 0, 870));

    assert_eq!(comparison.tally.payments(), 978);
    assert_eq!(comparison.tally.failed(), 0);
    assert_eq!(comparison.measured_within_sla(), None);
    assert_eq!(comparison.deadline(), Deadline::Undecided);
    assert_eq!(comparison.judgement(), Judgement::Undecided);
}

#[test]
fn a_deadline_is_decided_if_the_undecided_payments_cannot_change_it() {
    let script = build!(Script {
        target_share: 0.9,
        ..script()
    });
    let deadline = |tally| played(script.clone(), tally).deadline();

    assert_eq!(deadline(tally(900, 0, 100)), Deadline::Met);
    assert_eq!(deadline(tally(899, 100, 1)), Deadline::Undecided);
    assert_eq!(deadline(tally(500, 101, 399)), Deadline::Missed);
}

#[test]
fn an_undecided_step_ends_a_ramp_without_a_limit() {
    let mut ramp = Ramp::new(script());
    for tally in [tally(1000, 0, 0), tally(0, 2000, 0), tally(400, 0, 1000)] {
        ramp.add(played(ramp.next_script().unwrap(), tally));
    }

    assert_eq!(ramp.next_script(), None);
    assert_eq!(ramp.passed_per_second(), Some(100.0));
    assert_eq!(ramp.missed_per_second(), Some(200.0));
    assert_eq!(ramp.measured_per_second(), None);
}

#[test]
fn payments_that_did_not_come_back_are_judged_before_cores_and_counts() {
    assert_eq!(
        judgement(tally(158, 687, 0), 0.5),
        Judgement::TooManyFailures
    );
    assert_eq!(judgement(tally(20, 80, 0), 0.0), Judgement::TooManyFailures);
    assert_eq!(judgement(tally(158, 0, 687), 0.5), Judgement::Undecided);
    assert_eq!(judgement(tally(995, 3, 2), 0.0), Judgement::Holds);
}

#[test]
fn waiting_for_cores_may_take_as_much_as_the_medians_tolerance() {
    assert_eq!(judgement(tally(1000, 0, 0), 0.049), Judgement::Holds);
    assert_eq!(judgement(tally(1000, 0, 0), 0.051), Judgement::TooFewCores);

    let mut slow = tally(1000, 0, 0);
    slow.latency = Histogram::of([20_000_000; 1000]);
    assert_eq!(judgement(slow, 0.049), Judgement::Misses);
}

#[test]
fn a_burst_changes_the_load_or_is_named_as_left_out() {
    let calm = Model::built_in();
    for (burst, per_second, is_played) in [
        ("3@00:00-23:59", None, true),
        ("3@23:59-23:00", None, true),
        ("1.01@03:00-03:05", None, false),
        ("3@00:00-23:59", Some(100.0), false),
    ] {
        let mut model = calm.clone();
        model.bursts.push(burst.parse().unwrap());
        let request = request(per_second);

        let [before, after] = [&calm, &model].map(|it| script_of(it, &request).per_second());
        let omissions = omissions(&model, &request).unwrap();

        let factor = if is_played { 3.0 } else { 1.0 };
        assert!((after / before - factor).abs() < 1e-9, "{burst}");
        assert_eq!(omissions.contains(&Omission::Bursts), !is_played, "{burst}");
    }
}
