//! Seeded mutations of good input. None may panic, and whatever is accepted must be fit for every later step.
//!
//! `PQMESH_FUZZ_ROUNDS` sets the number of rounds of each test, and `PQMESH_FUZZ_SEED` the first round's seed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pqmesh_profile::{Dataset, Histogram, Mesh, Recorder, export};
use rand::prelude::*;

use crate::export::{exported, records};
use crate::{read, sheet, workbook};

const TOKENS: &str = "0|-1|0.0|1e308|1e-320|nan|inf|65535|4294967296|18446744073709551615|99999999999999999999999|1,234|\
    \n|\r|\t|\"|,|;|:| : |'|(|[|<|=|µ|İ|ſ|\u{212a}|٣|\0|\x1b[|null|ms|(DUP!)|\u{feff}";

fn mutate(original: &[u8], donor: &[u8], rng: &mut StdRng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.random_range(1..=4) {
        let at = rng.random_range(0..=bytes.len());
        let run = |keep: fn(&u8) -> bool| {
            let start = at + bytes[at..].iter().take_while(|byte| !keep(byte)).count();
            start..start + bytes[start..].iter().take_while(|byte| keep(byte)).count()
        };
        let token = TOKENS.split('|').choose(rng).unwrap().as_bytes();
        let line = donor.split_inclusive(|&byte| byte == b'\n').choose(rng).unwrap();
        let (range, new) = match rng.random_range(0..12) {
            0 => (at..bytes.len(), &[][..]),
            1 => (0..at, &[][..]),
            2 => (at..bytes.len().min(at + rng.random_range(1..60)), &[][..]),
            3 | 4 => (at..bytes.len().min(at + 1), &[rng.random()][..]),
            5 => (at..at, token),
            6 | 7 => (run(|&byte| byte == b'\n').end..run(|&byte| byte == b'\n').end, line),
            _ => (run(|byte| byte.is_ascii_digit() || *byte == b'.'), token),
        };
        bytes.splice(range, new.iter().copied());
    }
    bytes
}

/// Plays each round from a seed of its own. A round says whether its input was accepted.
fn fuzz(round: impl Fn(&mut StdRng) -> bool) {
    let setting = |name, default: u64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (first, rounds) = (setting("PQMESH_FUZZ_SEED", 0), setting("PQMESH_FUZZ_ROUNDS", 600));
    let play = |&seed: &u64| {
        catch_unwind(AssertUnwindSafe(|| round(&mut StdRng::seed_from_u64(seed))))
            .unwrap_or_else(|_| panic!("repeat it with PQMESH_FUZZ_SEED={seed} PQMESH_FUZZ_ROUNDS=1"))
    };
    let accepted = (first..first + rounds).filter(play).count() as u64;
    assert!(rounds < 600 || (1..rounds).contains(&accepted), "{accepted} of {rounds} mutations were accepted");
}

fn survives(input: &[u8]) -> bool {
    let Ok(imported) = read(input) else { return false };
    assert_eq!(read(exported(&imported.records)).unwrap().records, imported.records);
    export::write_hdr_log(imported.records.clone(), std::io::sink()).unwrap();
    let dataset: Dataset = imported.records.into_iter().collect();
    Mesh::of(&dataset);
    let of_links = dataset.links.iter().filter_map(|link| link.rtt.latency.as_ref());
    for latency in dataset.crypto.iter().map(|merged| &merged.latency).chain(of_links) {
        assert!(latency.mean_ns().is_finite() && latency.quantile_ns(0.99).is_finite(), "{latency:?}");
    }
    true
}

#[test]
fn no_log_or_table_panics_a_reader() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/logs")).unwrap();
    let mut logs: Vec<_> = folder.map(|entry| std::fs::read(entry.unwrap().path()).unwrap()).collect();
    logs.sort();
    fuzz(|rng| survives(&mutate(logs.choose(rng).unwrap(), logs.choose(rng).unwrap(), rng)));
}

#[test]
fn no_workbook_panics_its_reader() {
    let cells = sheet(&[&["algorithm", "operation", "mean_us"], &["Ed25519", "sign", "1.5"], &["Ed448", "sign", "7"]]);
    let (cells, archive) = (cells.as_bytes(), workbook(cells.as_bytes()));
    fuzz(|rng| {
        survives(&if rng.random() { workbook(&mutate(cells, cells, rng)) } else { mutate(&archive, cells, rng) })
    });
}

#[test]
fn no_export_panics_its_decoder() {
    fuzz(|rng| {
        let text = exported(&records(rng));
        survives(&mutate(text.as_bytes(), text.as_bytes(), rng))
    });
}

#[test]
fn no_encoding_panics_a_histogram() {
    fuzz(|rng| {
        let bits = rng.random_range(1..=44);
        let good = Histogram::of((0..20).map(|_| rng.random_range(0..1 << bits))).unwrap();
        let mut encoded = mutate(good.encoded(), good.encoded(), rng);
        if let Some(length) = encoded.len().checked_sub(40) {
            encoded[4..8].copy_from_slice(&(length as u32).to_be_bytes());
        }
        let Ok(accepted) = Histogram::from_parts(encoded, good.moments(), good.min_ns(), good.max_ns()) else {
            return false;
        };
        let mut recorder = Recorder::default();
        recorder.add(&accepted);
        assert_eq!(recorder.finish().unwrap().buckets().map(|(_, count)| count).sum::<u64>(), 20);
        true
    });
}
