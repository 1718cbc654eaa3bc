//! Intervals on a made-up machine whose true times are known.

use std::ops::RangeInclusive;

use rand::prelude::*;

use super::*;
use crate::{Algorithm, Distribution, Figures, Key, Operation, Turn};

const ROUNDS: u32 = 100;
/// A default comparison signs for 440 ms in a run, at about 80 µs each.
const SAMPLES_PER_TURN: u64 = 56;
const QUIET_NS: f64 = 1e5;
/// Enough to tell a chance of 5% from one of 8%.
const TRIALS: u32 = 2000;
/// The chance that a 95% interval misses.
const MISS_CHANCE: f64 = 0.05;

/// A normal deviate, near enough.
fn normal(rng: &mut StdRng) -> f64 {
    (0..3).map(|_| rng.random_range(-1.0..1.0)).sum()
}

/// How much slower than quiet the machine is in each round of three runs: from 1 to 1.5, in spells
/// of 20 to 100 rounds.
fn busy_host(rng: &mut StdRng) -> Vec<f64> {
    let mut slowdowns = Vec::new();
    while slowdowns.len() < 3 * ROUNDS as usize {
        let spell = vec![rng.random_range(1.0..1.5); rng.random_range(20..100)];
        slowdowns.extend(spell);
    }
    slowdowns.truncate(3 * ROUNDS as usize);
    slowdowns
}

fn run(mean_ns: f64, count: u64) -> Measurement {
    let key = Key::new("liboqs", Algorithm::named("ML-DSA-65"), Operation::Sign);
    let figures = Figures {
        mean_ns,
        count: Some(count),
        ..Figures::default()
    };
    Measurement::new(key, Distribution::Figures(figures))
}

/// Signing with ML-DSA's CV of 0.6, in a process whose own speed has a CV of `process_cv`.
fn signing(rng: &mut StdRng, host: &[f64], quiet_ns: f64, process_cv: f64) -> Series {
    let mut series = Series::default();
    for (rotation, slowdowns) in host.chunks(ROUNDS as usize).enumerate() {
        let process_ns = quiet_ns * (1.0 + process_cv * normal(rng));
        let mut taken = Vec::new();
        for (round, slowdown) in (0..).zip(slowdowns) {
            let luck = 1.0 + normal(rng) * 0.6 / (SAMPLES_PER_TURN as f64).sqrt();
            taken.push(Turn {
                round,
                samples: SAMPLES_PER_TURN,
                total_ns: (process_ns * slowdown * luck) as u64 * SAMPLES_PER_TURN,
                check_ns: Some((3e4 * slowdown) as u64),
            });
        }

        let samples = SAMPLES_PER_TURN * u64::from(ROUNDS);
        let total_ns: u64 = taken.iter().map(|turn| turn.total_ns).sum();
        let mut run = run(total_ns as f64 / samples as f64, samples);
        run.turns = Some(Turns {
            rotation: rotation.to_string(),
            rounds: ROUNDS,
            taken,
        });
        series.add("node", &run);
    }
    series
}

fn share_of_trials(holds: impl Fn(&mut StdRng) -> bool) -> f64 {
    let rng = &mut StdRng::seed_from_u64(1);
    let held = (0..TRIALS).filter(|_| holds(rng)).count();
    held as f64 / f64::from(TRIALS)
}

/// The shares of the trials that chances from `least` to `most` explain: three binomial standard
/// errors beyond each, which about one seed in 700 exceeds.
fn shares_explained_by(least: f64, most: f64) -> RangeInclusive<f64> {
    let slack = |chance: f64| 3.0 * (chance * (1.0 - chance) / f64::from(TRIALS)).sqrt();
    least - slack(least)..=most + slack(most)
}

/// Whether a comparison on a busy host finds any difference, where the true ratio is `ratio`.
fn finds_a_difference(rng: &mut StdRng, ratio: f64, process_cv: f64) -> bool {
    let host = busy_host(rng);
    let a = signing(rng, &host, QUIET_NS, process_cv);
    let b = signing(rng, &host, QUIET_NS * ratio, process_cv);

    let paired = a.paired_with(&b).unwrap();
    (paired.mean_b_ns / paired.mean_a_ns).ln().abs() > paired.margin
}

#[test]
fn the_interval_of_a_mean_covers_although_neighbouring_turns_are_correlated() {
    let covered = share_of_trials(|rng| {
        let host = busy_host(rng);
        let series = signing(rng, &host, QUIET_NS, 0.0);

        let mean_ns = series.nodes["node"].runs.iter().sum::<Tally>().mean_ns();
        (mean_ns - 1.25 * QUIET_NS).abs() <= series.margin_95().unwrap() * mean_ns
    });
    assert!((0.92..0.99).contains(&covered), "{covered}");
}

/// Asserts how often a thing is found to differ from itself.
#[track_caller]
fn assert_false_alarms(process_cv: f64, least_chance: f64) {
    let alarms = share_of_trials(|rng| finds_a_difference(rng, 1.0, process_cv));

    let explained = shares_explained_by(least_chance, MISS_CHANCE);
    assert!(
        explained.contains(&alarms),
        "{alarms} is not in {explained:?} at a CV of {process_cv}"
    );
}

#[test]
fn a_thing_differs_from_itself_at_most_one_time_in_twenty_where_processes_are_alike() {
    // The blocks' t-interval is then exact. It is widened only if the runs vary more than the
    // blocks explain, which is about half the time at most. So half of the alarms remain.
    for process_cv in [0.0, 0.005] {
        assert_false_alarms(process_cv, MISS_CHANCE / 2.0);
    }
}

#[test]
fn a_thing_differs_from_itself_one_time_in_twenty_where_processes_differ_widely() {
    // The blocks then count for nothing, which leaves the runs' t-interval, and that is exact.
    assert_false_alarms(0.2, MISS_CHANCE);
}

#[test]
#[ignore = "fails: three runs often hide that processes differ, and the interval is then too narrow"]
fn a_thing_differs_from_itself_at_most_one_time_in_twenty_where_processes_differ_a_little() {
    for process_cv in [0.015, 0.05] {
        assert_false_alarms(process_cv, MISS_CHANCE / 2.0);
    }
}

#[test]
fn pairing_mostly_finds_3_percent_on_a_host_whose_speed_varies_by_half() {
    let found = share_of_trials(|rng| finds_a_difference(rng, 1.03, 0.0));
    assert!(found > 0.7, "{found}");
}

#[test]
fn results_of_different_rotations_or_nodes_are_not_paired() {
    let rng = &mut StdRng::seed_from_u64(1);
    let host = busy_host(rng);
    let all = signing(rng, &host, QUIET_NS, 0.0);
    let first_run = signing(rng, &host[..ROUNDS as usize], QUIET_NS, 0.0);
    let elsewhere = Series {
        nodes: [("other".into(), all.nodes["node"].clone())].into(),
    };

    assert_eq!(all.paired_with(&first_run).unwrap().runs, 1);
    assert!(all.paired_with(&elsewhere).is_none());
}

#[test]
fn the_undisturbed_time_is_that_of_the_quiet_spell_and_not_of_lucky_turns() {
    let rng = &mut StdRng::seed_from_u64(1);
    let mut host = vec![1.4; 3 * ROUNDS as usize];
    host[120..180].fill(1.0);

    let undisturbed_ns = signing(rng, &host, QUIET_NS, 0.0).undisturbed_ns().unwrap();

    let quiet_samples = 60 * SAMPLES_PER_TURN;
    let standard_error = 0.6 / (quiet_samples as f64).sqrt();
    let error = undisturbed_ns / QUIET_NS - 1.0;
    assert!(error.abs() < 3.0 * standard_error, "{error}");
}

#[test]
fn nodes_that_differ_widen_the_interval_however_many_runs_each_has() {
    let mut series = Series::default();
    for (node, mean_ns) in [("a", 90.0), ("b", 100.0), ("c", 110.0)].repeat(50) {
        series.add(node, &run(mean_ns, 1000));
    }

    // Student's t with two degrees of freedom, on a CV of 0.1.
    let expected = 4.302_652_73 * 0.1 / 3f64.sqrt();
    assert!((series.margin_95().unwrap() - expected).abs() < 1e-6);
}
