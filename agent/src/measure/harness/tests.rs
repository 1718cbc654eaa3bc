//! The harness around keys whose behaviour is known.

use std::collections::HashSet;

use super::*;
use crate::measure::scripted::{self, Scripted, job_with_ample_budget};

fn run(job: Job, template: &Scripted) -> Result<Vec<Measurement>> {
    let (case, workloads) = scripted::open(&job, template);
    measure(&job, &case, workloads)
}

#[test]
fn every_signature_has_a_new_message_and_is_verified_over_several_rounds_keys_and_threads() {
    let key = Scripted {
        signature_bytes: 1 << 20,
        ..Scripted::default()
    };
    let job = Job {
        concurrency: 3,
        ..job_with_ample_budget(93)
    };

    for measurement in run(job, &key).unwrap() {
        assert_eq!(measurement.latency.count(), Some(279));
        assert_eq!(measurement.key.concurrency, 3);
    }

    let log = key.log.lock().unwrap();
    let messages: HashSet<_> = log.signed.iter().map(|(_, message)| message).collect();
    let keys: HashSet<_> = log.signed.iter().map(|(key, _)| key).collect();
    assert_eq!(log.verified.len(), log.signed.len());
    assert_eq!(messages.len(), log.signed.len());
    assert_eq!(keys.len(), 3 * 8);
}

#[test]
fn one_bad_signature_is_an_error_and_no_sample() {
    let key = Scripted {
        wrong_at: Some(321),
        ..Scripted::default()
    };

    let fault = run(job_with_ample_budget(500), &key).unwrap_err();
    assert!(fault.reason.contains("did not verify"), "{fault:?}");
}

#[test]
fn a_stall_counts_against_every_paced_operation_that_it_delays() {
    let key = Scripted {
        stall_at: Some(0),
        ..Scripted::default()
    };
    let job = Job {
        warmups: 0,
        pace_per_second: Some(1000),
        ..job_with_ample_budget(100)
    };

    let signing = run(job, &key).unwrap().swap_remove(1);

    // The operations due 0 to 99 ms into a stall of 100 ms wait for at least 100 to 1 ms.
    let mean_ns = signing.latency.mean_ns();
    assert!(mean_ns >= 50.5e6, "{mean_ns}");
    assert!(signing.conditions.late_share >= Some(0.99));
}

#[test]
fn a_spent_budget_still_gives_one_sample() {
    let job = Job {
        budget: Duration::ZERO,
        ..job_with_ample_budget(1000)
    };

    for measurement in run(job, &Scripted::default()).unwrap() {
        assert_eq!(measurement.latency.count(), Some(1));
    }
}

#[test]
fn verifying_alone_gets_keys_and_signatures_to_work_on() {
    let job = Job {
        operations: vec![Operation::Verify],
        concurrency: 2,
        ..job_with_ample_budget(50)
    };

    let [verifying] = &run(job, &Scripted::default()).unwrap()[..] else {
        panic!("one operation was asked for")
    };
    assert_eq!(verifying.key.operation, Operation::Verify);
    assert_eq!(verifying.latency.count(), Some(100));
}
