//! A small mutation fuzzer.
//!
//! `PQMESH_FUZZ_ROUNDS` sets the number of rounds of each test, and `PQMESH_FUZZ_SEED` the first
//! round's seed.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::prelude::*;

/// Numbers and characters that parsers trip over, between bars.
const TOKENS: &str = "0|-1|0.0|1e308|1e-320|nan|inf|65535|4294967296|18446744073709551615|\
    99999999999999999999999|1,234|\
    \n|\r|\t|\"|,|;|:| : |'|(|[|<|=|µ|İ|ſ|\u{212a}|٣|\0|\x1b[|null|ms|\
    ±|│|---|{|}|/|%|ML-DSA-65|sign|(DUP!)|\u{feff}";
const DEFAULT_ROUNDS: u64 = 600;

/// `original` with one to four random edits, some of which insert a line of `donor`.
pub(crate) fn mutate(original: &[u8], donor: &[u8], rng: &mut StdRng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.random_range(1..=4) {
        edit(&mut bytes, donor, rng);
    }
    bytes
}

fn edit(bytes: &mut Vec<u8>, donor: &[u8], rng: &mut StdRng) {
    let end = bytes.len();
    let at = rng.random_range(0..=end);
    let token = TOKENS.split('|').choose(rng).unwrap().as_bytes();
    let donor_lines = donor.split_inclusive(|&byte| byte == b'\n');
    let line = donor_lines.choose(rng).unwrap();

    let (range, replacement) = match rng.random_range(0..12) {
        // Cut off the end, the start, or a stretch in between.
        0 => (at..end, vec![]),
        1 => (0..at, vec![]),
        2 => (at..end.min(at + rng.random_range(1..60)), vec![]),
        // Change a byte.
        3 | 4 => (at..end.min(at + 1), vec![rng.random()]),
        // Insert a token, or a line.
        5 => (at..at, token.to_vec()),
        6 | 7 => {
            let line_start = next_run(bytes, at, |byte| *byte == b'\n').end;
            (line_start..line_start, line.to_vec())
        }
        // Replace a number.
        _ => (next_run(bytes, at, is_part_of_number), token.to_vec()),
    };
    bytes.splice(range, replacement);
}

fn is_part_of_number(byte: &u8) -> bool {
    byte.is_ascii_digit() || *byte == b'.'
}

/// The first stretch of bytes, from `at` on, that are all `wanted`.
fn next_run(bytes: &[u8], at: usize, wanted: fn(&u8) -> bool) -> Range<usize> {
    let start = at + bytes[at..].iter().take_while(|byte| !wanted(byte)).count();
    let length = bytes[start..]
        .iter()
        .take_while(|byte| wanted(byte))
        .count();
    start..start + length
}

/// Plays each round from a seed of its own. A round says whether its input was accepted.
pub(crate) fn fuzz(round: impl Fn(&mut StdRng) -> bool) {
    let first_seed = setting("PQMESH_FUZZ_SEED", 0);
    let rounds = setting("PQMESH_FUZZ_ROUNDS", DEFAULT_ROUNDS);

    let mut accepted = 0;
    for seed in first_seed..first_seed + rounds {
        match catch_unwind(AssertUnwindSafe(|| round(&mut StdRng::seed_from_u64(seed)))) {
            Ok(was_accepted) => accepted += u64::from(was_accepted),
            Err(_) => panic!("repeat it with PQMESH_FUZZ_SEED={seed} PQMESH_FUZZ_ROUNDS=1"),
        }
    }

    // A fuzzer whose inputs are all accepted, or all refused, tests little.
    assert!(
        rounds < DEFAULT_ROUNDS || (1..rounds).contains(&accepted),
        "{accepted} of {rounds} mutations were accepted"
    );
}

fn setting(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |value| value.parse().unwrap())
}
