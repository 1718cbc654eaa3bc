//! The comparison of one platform's libraries.

use std::collections::BTreeMap;

use pqmesh_measurement::{Algorithm, Distribution, Key, Operation};
use pqmesh_profile::{Profile, Timing};

use crate::results::VerdictSettings;
use crate::tables::libraries;
use crate::{Model, Progress};

/// A library that takes that long both to sign and to verify with ML-DSA-65.
fn library(name: &str, ms: f64) -> (String, Profile) {
    let timings = [Operation::Sign, Operation::Verify].map(|operation| {
        let key = Key::new(name, Algorithm::named("ML-DSA-65"), operation);
        Timing::built_in(key, Distribution::lognormal(ms * 1e6, 0.1))
    });
    (name.to_owned(), Profile::new("mine", timings))
}

fn summary_of(profiles: impl Into<BTreeMap<String, Profile>>) -> Vec<String> {
    let settings = VerdictSettings::default();
    let progress = Progress::default();
    let output = libraries(
        &Model::built_in(),
        &profiles.into(),
        &[],
        &settings,
        &progress,
    );
    output.unwrap().summary
}

#[test]
fn it_says_whether_the_verdict_and_the_units_depend_on_the_library() {
    assert_eq!(summary_of([library("a", 0.1)]), [""; 0]);
    assert_eq!(
        summary_of([library("a", 0.1), library("b", 0.11)]),
        ["The verdict and the units are the same with a and b for ML-DSA-65."]
    );

    // At 400 ms a payment, one unit serves 2.5 a second, and the hub has hundreds.
    let summary = summary_of([library("a", 0.1), library("b", 200.0), library("c", 0.11)]);
    let verdict = "The verdict depends on the library. \
                   ML-DSA-65 on NPP: passes with a and c; saturates with b";
    let units = "The units needed depend on the library. ML-DSA-65 on NPP: 1 with a and c; ";
    assert!(summary[0].starts_with(verdict), "{summary:?}");
    assert!(summary[1].starts_with(units), "{summary:?}");
}
