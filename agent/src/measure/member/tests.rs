//! A member's turns, with keys whose behaviour is known.

use std::collections::HashSet;

use super::*;
use crate::measure::scripted::{self, Scripted, job_with_ample_budget};

fn run(job: &Job, template: &Scripted, rounds: u32) -> Result<Vec<Measurement>> {
    let schedule = Schedule {
        rounds,
        keygen_ration: Duration::ZERO,
    };
    let (case, mut workloads) = scripted::open(job, template);

    let mut member = Member::prepare(job, case, workloads.remove(0))?;
    for round in 0..rounds {
        member.take_turns(round, schedule)?;
    }
    member.finish("id", schedule)
}

#[test]
fn iterations_are_met_exactly_and_every_signature_is_new_and_verified() {
    for operations in [Operation::ALL.to_vec(), vec![Operation::Sign]] {
        for rounds in [1, 7, 1000] {
            let key = Scripted::default();
            let job = Job {
                operations: operations.clone(),
                ..job_with_ample_budget(777)
            };

            for measurement in run(&job, &key, rounds).unwrap() {
                let turns = measurement.turns.unwrap();
                let samples: u64 = turns.taken.iter().map(|turn| turn.samples).sum();
                assert_eq!(measurement.latency.count(), Some(777));
                assert_eq!(samples, 777);
                assert_eq!(turns.rounds, rounds.min(256));
                assert!(turns.taken.is_sorted_by(|a, b| a.round < b.round));
            }

            let log = key.log.lock().unwrap();
            let messages: HashSet<_> = log.signed.iter().map(|(_, message)| message).collect();
            let keys: HashSet<_> = log.signed.iter().map(|(key, _)| key).collect();
            assert_eq!(log.verified.len(), log.signed.len());
            assert_eq!(messages.len(), log.signed.len());
            assert_eq!(keys.len(), KEYS);
        }
    }
}

#[test]
fn one_bad_signature_is_an_error_even_if_verifying_is_not_timed() {
    let key = Scripted {
        wrong_at: Some(321),
        ..Scripted::default()
    };
    let job = Job {
        operations: vec![Operation::Sign],
        ..job_with_ample_budget(500)
    };

    let fault = run(&job, &key, 10).unwrap_err();
    assert!(fault.reason.contains("did not verify"), "{fault:?}");
}

#[test]
fn a_spent_budget_still_gives_one_sample() {
    let job = Job {
        budget: Duration::ZERO,
        ..job_with_ample_budget(1000)
    };

    for measurement in run(&job, &Scripted::default(), 10).unwrap() {
        assert_eq!(measurement.latency.count(), Some(1));
    }
}

#[test]
fn key_generation_keeps_to_its_ration_unless_nothing_else_is_timed() {
    for (operations, least, most) in [
        (Operation::ALL.to_vec(), 1, 1),
        (vec![Operation::Keygen], 100, u64::MAX),
    ] {
        let job = Job {
            operations,
            min_time: Duration::from_millis(1),
            ..job_with_ample_budget(100)
        };

        let keygen = run(&job, &Scripted::default(), 5).unwrap().swap_remove(0);
        assert!((least..=most).contains(&keygen.latency.count().unwrap()));
    }
}

#[test]
fn every_round_has_the_same_weight_although_one_of_them_stalls() {
    let key = Scripted {
        stall_at: Some(300),
        ..Scripted::default()
    };
    let job = Job {
        operations: vec![Operation::Sign],
        min_time: Duration::from_millis(20),
        ..job_with_ample_budget(1000)
    };

    let signing = run(&job, &key, 4).unwrap().swap_remove(0);

    let turns = signing.turns.unwrap().taken;
    assert_eq!(turns.len(), 4);
    assert!(turns[0].samples >= 250);
    for turn in &turns {
        assert!(turn.samples.abs_diff(turns[0].samples) <= 1, "{turns:?}");
    }
}
