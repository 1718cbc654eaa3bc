//! The profiles that come with pqmesh. Their figures are from Sammo, Lura and Nowrozy,
//! "Post-Quantum Cryptography Migration in Australian Real-Time Payment Infrastructure", arXiv
//! 2605.02276.

use pqmesh_measurement::{Algorithm, Distribution, Figures, Key, Operation, build};

use super::{Profile, Timing};

const PROVIDER: &str = "paper";

/// Mean milliseconds and CV for signing, then for verifying. The paper does not print its inputs:
/// the signing means are derived from the utilisations of its Table 4 and the verifying means from
/// the Δp99 of its Table 3. The CVs are assumed, but for that of SPHINCS+.
const DERIVED: [(&str, [(f64, f64); 2]); 7] = [
    ("ECDSA-P256", [(0.030, 0.10), (0.063, 0.10)]),
    ("Falcon-512", [(0.133, 0.10), (0.035, 0.10)]),
    ("ML-DSA-44", [(0.178, 0.60), (0.070, 0.10)]),
    ("Falcon-1024", [(0.267, 0.10), (0.051, 0.10)]),
    ("ML-DSA-65", [(0.281, 0.60), (0.102, 0.10)]),
    ("ML-DSA-87", [(0.341, 0.60), (0.145, 0.10)]),
    ("SPHINCS+-SHA2-128s", [(279.33, 0.028), (0.3, 0.10)]),
];

/// The paper's Table 16.
const CLOUD_SIGNING: &str = include_str!("../../data/table16_cloud_signing.csv");

/// Platform, processor, algorithm, operation, and the mean and p99 in microseconds.
type CloudRow = (String, String, Algorithm, Operation, f64, f64);

/// The profile worked back from the paper's results.
pub(super) fn paper() -> Profile {
    let mut timings = Vec::new();
    for (name, [sign, verify]) in DERIVED {
        for (operation, (mean_ms, cv)) in [(Operation::Sign, sign), (Operation::Verify, verify)] {
            let key = Key::new(PROVIDER, Algorithm::named(name), operation);
            let latency = Distribution::lognormal(mean_ms * 1e6, cv);
            timings.push(Timing::built_in(key, latency));
        }
    }
    Profile::new("paper", timings)
}

/// The built-in profile of that name, if there is one.
pub(super) fn named(name: &str) -> Option<Profile> {
    let platform = match name {
        "paper" => return Some(paper()),
        "paper-icelake" => "AWS c6i.xlarge",
        "paper-cascadelake" => "Azure D4ds_v4",
        "paper-milan" => "Azure D4as_v4",
        "paper-graviton3" => "AWS c7g.xlarge",
        _ => return None,
    };
    Some(Profile::new(name, cloud_timings(platform)))
}

fn cloud_timings(wanted_platform: &str) -> Vec<Timing> {
    let mut table = csv::Reader::from_reader(CLOUD_SIGNING.as_bytes());
    let mut timings = Vec::new();

    for row in table.deserialize::<CloudRow>() {
        let (platform, _processor, algorithm, operation, mean_us, p99_us) =
            row.expect("the built-in table is well formed");
        if platform != wanted_platform {
            continue;
        }

        let key = Key::new(PROVIDER, algorithm, operation);
        let figures = build!(Figures {
            mean_ns: mean_us * 1e3,
            p99_ns: Some(p99_us * 1e3),
            ..Figures::default()
        });
        timings.push(Timing::built_in(key, Distribution::Figures(figures)));
    }
    timings
}
