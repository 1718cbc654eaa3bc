//! Seeded mutations of good input. None may panic, and whatever is accepted must be fit for every
//! later step.

use pqmesh_import::export;
use pqmesh_measurement::{Histogram, Recorder};
use pqmesh_profile::{Dataset, Mesh};
use rand::prelude::*;

use crate::export::{exported, records};
use crate::mutation::{fuzz, mutate};
use crate::read;
use crate::workbook::{sheet, workbook};

/// Whether the input is accepted. If so, it goes through export, merging and the mesh.
fn survives(input: &[u8]) -> bool {
    let Ok(imported) = read(input) else {
        return false;
    };

    assert_eq!(
        read(exported(&imported.records)).unwrap().records,
        imported.records
    );
    export::write_hdr_log(imported.records.clone(), std::io::sink()).unwrap();

    let dataset: Dataset = imported.records.into_iter().collect();
    Mesh::of(&dataset);

    let of_links = dataset
        .links
        .iter()
        .filter_map(|link| link.rtt.latency.as_ref());
    for latency in dataset
        .crypto
        .iter()
        .map(|merged| &merged.latency)
        .chain(of_links)
    {
        assert!(
            latency.mean_ns().is_finite() && latency.quantile_ns(0.99).is_finite(),
            "{latency:?}"
        );
    }
    true
}

/// Mutates the files of one folder of `tests`.
fn fuzz_folder(name: &str) {
    let folder = std::fs::read_dir(format!("{}/tests/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut files: Vec<_> = folder
        .map(|entry| std::fs::read(entry.unwrap().path()).unwrap())
        .collect();
    files.sort();

    fuzz(|rng| {
        survives(&mutate(
            files.choose(rng).unwrap(),
            files.choose(rng).unwrap(),
            rng,
        ))
    });
}

#[test]
fn no_log_or_table_panics_a_reader() {
    fuzz_folder("logs");
}

#[test]
fn no_published_shape_panics_a_reader() {
    fuzz_folder("published");
}

#[test]
fn no_output_of_a_harness_panics_its_reader() {
    fuzz_folder("tools");
}

#[test]
fn no_workbook_panics_its_reader() {
    let cells = sheet(&[
        &["algorithm", "operation", "mean_us"],
        &["Ed25519", "sign", "1.5"],
        &["Ed448", "sign", "7"],
    ]);
    let cells = cells.as_bytes();
    let archive = workbook(cells);

    fuzz(|rng| {
        survives(&if rng.random() {
            workbook(&mutate(cells, cells, rng))
        } else {
            mutate(&archive, cells, rng)
        })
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
        // The header's length must be right, or the buckets are never reached.
        if let Some(length) = encoded.len().checked_sub(40) {
            encoded[4..8].copy_from_slice(&(length as u32).to_be_bytes());
        }

        let Ok(accepted) =
            Histogram::from_parts(encoded, good.moments(), good.min_ns(), good.max_ns())
        else {
            return false;
        };

        let mut recorder = Recorder::default();
        recorder.add(&accepted);
        assert_eq!(
            recorder
                .finish()
                .unwrap()
                .buckets()
                .map(|(_, count)| count)
                .sum::<u64>(),
            20
        );
        true
    });
}
