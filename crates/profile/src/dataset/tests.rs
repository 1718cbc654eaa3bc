//! The grades that merged runs get.

use pqmesh_measurement::Level::{self, Noisy, Unreliable};
use pqmesh_measurement::{Conditions, Distribution, Histogram, Host, Measurement, build};
use rand::prelude::*;

use super::Dataset;
use crate::synthetic::{dataset, dataset_on, figures, run};

fn concerns(dataset: Dataset) -> Vec<(Level, &'static str)> {
    dataset.crypto[0]
        .grade
        .concerns()
        .iter()
        .map(|concern| (concern.level, concern.cause.name()))
        .collect()
}

#[test]
fn the_natural_spread_of_ml_dsa_is_not_noise() {
    let rng = &mut StdRng::seed_from_u64(1);
    for samples in [100, 1000].repeat(30) {
        let runs = [(); 3].map(|()| {
            let times = (0..samples).map(|_| ml_dsa_signing_ns(rng));
            run(Distribution::Histogram(Histogram::of(times).unwrap()))
        });
        assert_eq!(concerns(dataset(runs)), []);
    }
}

/// Signing repeats until a candidate passes, which for ML-DSA-65 takes 5.1 tries on average (FIPS
/// 204, table 1).
fn ml_dsa_signing_ns(rng: &mut StdRng) -> u64 {
    let rejections = (0..).take_while(|_| !rng.random_bool(1.0 / 5.1)).count();
    50_000 + 15_000 * rejections as u64
}

#[test]
fn each_condition_of_the_worst_run_lowers_the_grade_and_is_named() {
    let calm = build!(Conditions {
        contended_share: Some(0.0),
        ..Conditions::default()
    });
    for (conditions, expected) in [
        (
            build!(Conditions {
                steal_share: Some(0.05),
                ..calm
            }),
            (Noisy, "CPU steal"),
        ),
        (
            build!(Conditions {
                throttled_share: Some(0.3),
                ..calm
            }),
            (Unreliable, "cgroup throttling"),
        ),
        (
            build!(Conditions {
                contended_share: Some(0.5),
                ..calm
            }),
            (Unreliable, "other load"),
        ),
        (
            build!(Conditions {
                contended_share: None,
                ..calm
            }),
            (Noisy, "load not watched"),
        ),
        (
            build!(Conditions {
                late_share: Some(0.2),
                ..calm
            }),
            (Noisy, "behind its pace"),
        ),
        (
            build!(Conditions {
                vector_code: Some(false),
                ..calm
            }),
            (Noisy, "vector code not in use"),
        ),
    ] {
        let runs = [calm, conditions, calm].map(|conditions| {
            build!(Measurement {
                conditions,
                ..run(figures(1e5, 1e3, 1000))
            })
        });
        assert_eq!(concerns(dataset(runs)), [expected]);
    }
}

#[test]
fn a_host_that_spoils_measurements_lowers_the_grade() {
    for (host, expected) in [
        (
            build!(Host {
                timer_resolution_ns: 1_000_000,
                ..Host::default()
            }),
            (Unreliable, "coarse timer"),
        ),
        (
            build!(Host {
                debug_build: true,
                ..Host::default()
            }),
            (Unreliable, "debug build"),
        ),
        (
            build!(Host {
                instance_type: "t3.micro".into(),
                ..Host::default()
            }),
            (Noisy, "burstable instance"),
        ),
    ] {
        assert_eq!(
            concerns(dataset_on(host, [run(figures(1e5, 1e3, 1000))])),
            [expected]
        );
    }
}

#[test]
fn few_samples_and_drift_show_once_runs_are_merged() {
    for (means, samples, expected) in [
        ([1e5; 3], 34, None),
        ([1e5; 3], 33, Some((Noisy, "few samples"))),
        ([1e5; 3], 3, Some((Unreliable, "few samples"))),
        ([9e4, 1e5, 11e4], 1000, Some((Noisy, "drift between runs"))),
        (
            [79.9e3, 1e5, 120.1e3],
            1000,
            Some((Unreliable, "drift between runs")),
        ),
    ] {
        let runs = means.map(|mean| run(figures(mean, 1e3, samples)));
        assert_eq!(concerns(dataset(runs)), expected.as_slice());
    }
}

#[test]
fn a_device_is_not_watched_however_idle_its_caller_was() {
    for provider in ["pkcs11", "liboqs+pkcs11"] {
        let mut run = run(figures(1e5, 1e3, 1000));
        run.key.provider = provider.into();
        assert_eq!(concerns(dataset([run])), [(Noisy, "load not watched")]);
    }
}

#[test]
fn an_interval_wider_than_its_mean_is_not_good() {
    // For two runs, half the interval is 12.71 times half their difference. The samples vary so
    // much that none of the differences is drift.
    for (half_difference, expected) in [
        (3e3, None),
        (5e3, Some((Noisy, "wide interval"))),
        (34e3, Some((Unreliable, "wide interval"))),
    ] {
        let means = [1e5 - half_difference, 1e5 + half_difference];
        let runs = means.map(|mean| run(figures(mean, 2e5, 100)));
        assert_eq!(concerns(dataset(runs)), expected.as_slice());
    }
}
