//! What was measured: times across platforms, their tails, sizes, scaling and round trips.

use std::collections::BTreeMap;

use pqmesh_measurement::Sizes;
use pqmesh_profile::Dataset;

use super::{Contents, Page, matrix, network, overview, signing};
use crate::chart::{Chart, Kind};

pub(super) fn add(report: &Contents, page: &mut Page) {
    page.section("Measurements");
    let crypto = crate::measurements::crypto(report.dataset);

    if report.dataset.crypto.is_empty() {
        page.missing(
            "Nothing was measured or imported, so these are published figures. \
             Measure this machine with",
            "pqmesh run",
        );
    }
    overview::add(report, page);

    page.heading("Time for each operation");
    matrix::add(report, page);
    page.warnings(&crypto.warnings, 0);
    page.folded_tables(&crypto, &["crypto", "gaps"]);

    network::add(report.dataset, page);

    page.heading("The tail of signing");
    page.text(
        "ML-DSA retries until a signature is safe to release, so its slow signatures take several \
         times its median. A solid line is measured and ends where the samples run out; a dashed \
         one is a lognormal fitted to a few figures.",
    );
    page.charts(signing::tail_charts(report.focus));

    page.heading("Sizes");
    if !page.charts([size_chart(report.dataset)]) {
        page.missing(
            "No library has reported its sizes. Record them with",
            "pqmesh bench",
        );
    }
    page.folded_tables(&crypto, &["sizes"]);

    page.heading("Scaling under load");
    if !page.charts(signing::scaling_charts(report)) {
        page.missing(
            "Signing was measured at one concurrency only. See how it scales with",
            "pqmesh bench --concurrency 1,2,4",
        );
    }
}

/// Reads one of an algorithm's sizes.
type SizeBytes = fn(&Sizes) -> Option<u32>;

const SIZES: [(&str, SizeBytes); 3] = [
    ("public key", |sizes| sizes.public_key_bytes),
    ("signature", |sizes| sizes.signature_bytes),
    ("ciphertext", |sizes| sizes.ciphertext_bytes),
];

fn size_chart(dataset: &Dataset) -> Chart {
    let by_provider: BTreeMap<_, _> = dataset
        .crypto
        .iter()
        .filter(|merged| merged.sizes != Sizes::default())
        .map(|merged| ((&merged.key.algorithm, &merged.key.provider), merged.sizes))
        .collect();

    // The first provider's sizes stand for the algorithm.
    let mut by_algorithm = BTreeMap::new();
    for ((algorithm, _), sizes) in by_provider {
        by_algorithm.entry(algorithm).or_insert(sizes);
    }

    let mut chart = Chart::new(Kind::Dots, "Keys and signatures", "", "size (bytes)");
    for (name, bytes) in SIZES {
        let values = by_algorithm
            .iter()
            .filter_map(|(algorithm, sizes)| Some((algorithm.name(), f64::from(bytes(sizes)?))));
        chart.add_series(name, values);
    }
    chart.finding(|it| {
        format!(
            "The largest is the {} of {}: {} bytes",
            it.high.series, it.high.place, it.high.value
        )
    })
}
