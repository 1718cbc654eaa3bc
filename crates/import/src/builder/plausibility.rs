//! Figures so far from the usual that their unit is probably wrong.

use pqmesh_measurement::{Algorithm, Key, Measurement, Operation, Rtt};

/// No core is this many times as fast as a typical one.
const TOO_FAST: f64 = 30.0;
/// Only a microcontroller or a smart card is this many times as slow.
const TOO_SLOW: f64 = 200.0;

/// A round trip that no route on Earth takes, nor one through a geostationary satellite.
const TOO_FAR_NS: f64 = 4e9;
/// Light in fibre goes 25 km and back in this time.
const TOO_NEAR_NS: f64 = 0.25e6;

/// Round figures for optimised code on a server's core, in microseconds: key generation, signing
/// or encapsulation, and verification or decapsulation. The first part of a name that fits counts.
/// They only set the order of magnitude for warnings, and reach no result.
const TYPICAL_US: [(&str, [f64; 3]); 16] = [
    ("ECDSA-P256", [20.0, 30.0, 80.0]),
    ("ECDSA-P", [400.0, 400.0, 600.0]),
    ("Ed25519", [20.0, 25.0, 70.0]),
    ("Ed448", [200.0, 200.0, 300.0]),
    ("RSA-2048", [80_000.0, 600.0, 20.0]),
    ("RSA-", [400_000.0, 3000.0, 60.0]),
    ("ML-DSA", [70.0, 200.0, 70.0]),
    ("Dilithium", [70.0, 200.0, 70.0]),
    ("Falcon", [12_000.0, 400.0, 60.0]),
    ("128f", [1000.0, 20_000.0, 1500.0]),
    ("2f", [1500.0, 35_000.0, 2000.0]),
    ("6f", [3000.0, 70_000.0, 2000.0]),
    ("-SHA", [70_000.0, 600_000.0, 800.0]),
    ("ML-KEM", [20.0, 20.0, 25.0]),
    ("Kyber", [20.0, 20.0, 25.0]),
    ("X25519", [25.0, 60.0, 40.0]),
];

/// Whether one operation of an algorithm can take that long; `None` for an unknown algorithm.
pub(crate) fn is_plausible(key: &Key, mean_ns: f64) -> Option<bool> {
    let ratio = mean_ns / typical_ns(&key.algorithm, key.operation)?;

    // Hashing a long message, or waiting for a core, can take any time.
    let hashing = f64::from(key.message_bytes.unwrap_or(0)) / 50_000.0;
    let most = TOO_SLOW * (f64::from(key.concurrency) + hashing);
    Some((TOO_FAST.recip()..=most).contains(&ratio))
}

/// The warning for an implausible timing.
pub(super) fn doubt_of_crypto(measurement: &Measurement) -> Option<String> {
    let key = &measurement.key;
    let mean_ns = measurement.latency.mean_ns();
    if is_plausible(key, mean_ns)? {
        return None;
    }

    Some(format!(
        "{} {} in {:.3} µs is implausible, where a server takes about {} µs; check the unit",
        key.algorithm,
        key.operation,
        mean_ns / 1e3,
        typical_ns(&key.algorithm, key.operation)? / 1e3
    ))
}

/// The warning for an implausible round trip.
pub(super) fn doubt_of_rtt(rtt: &Rtt, leaves_city: bool) -> Option<String> {
    let mean_ns = rtt.latency.as_ref()?.mean_ns();
    let is_implausible = mean_ns > TOO_FAR_NS || (leaves_city && mean_ns < TOO_NEAR_NS);

    is_implausible.then(|| {
        let ms = mean_ns / 1e6;
        let target = &rtt.target;
        format!("a round trip of {ms:.3} ms to {target} is implausible; check the unit")
    })
}

/// A hybrid takes the sum of its parts.
fn typical_ns(algorithm: &Algorithm, operation: Operation) -> Option<f64> {
    algorithm.family()?;
    let column = match operation {
        Operation::Keygen => 0,
        Operation::Sign | Operation::Encaps => 1,
        Operation::Verify | Operation::Decaps => 2,
    };

    let mut ns = 0.0;
    for part in algorithm.parts() {
        let mut entries = TYPICAL_US.iter();
        let (_, us) = entries.find(|(name, _)| part.name().contains(name))?;
        ns += us[column] * 1e3;
    }
    Some(ns)
}
