//! Made-up runs of ML-DSA-65 signing, for the tests of grades and comparisons.

use std::sync::Arc;

use pqmesh_measurement::{
    Algorithm, Body, Distribution, Figures, Host, Key, Measurement, Operation, Origin, Record,
    build,
};

use crate::dataset::Dataset;

pub(crate) fn figures(mean_ns: f64, sd_ns: f64, count: u64) -> Distribution {
    Distribution::Figures(build!(Figures {
        mean_ns,
        sd_ns: Some(sd_ns),
        count: Some(count),
        ..Figures::default()
    }))
}

pub(crate) fn run(latency: Distribution) -> Measurement {
    let key = Key::new("liboqs", Algorithm::named("ML-DSA-65"), Operation::Sign);
    let mut run = Measurement::new(key, latency);
    run.conditions.contended_share = Some(0.0);
    run
}

pub(crate) fn dataset(runs: impl IntoIterator<Item = Measurement>) -> Dataset {
    dataset_on(Host::default(), runs)
}

pub(crate) fn dataset_on(host: Host, runs: impl IntoIterator<Item = Measurement>) -> Dataset {
    let origin = Arc::new(build!(Origin {
        host,
        ..Origin::default()
    }));

    (1..)
        .zip(runs)
        .map(|(run, measurement): (u32, _)| {
            let mut record =
                Record::new(run.to_string(), origin.clone(), Body::Crypto(measurement));
            record.run = run;
            record
        })
        .collect()
}
