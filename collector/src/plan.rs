//! Plans, which say what a campaign measures: the built-in ones, and plan files.

mod check;

use std::collections::BTreeSet;
use std::path::Path;

use pqmesh_files::TomlFile;
use pqmesh_measurement::{Algorithm, Error, Operation};
use pqmesh_proto::v1::{CryptoPlan, MeshPlan, Plan};

pub use self::check::{Mistake, complete, pingable};

/// What a plan measures if it names no algorithm.
const DEFAULT_ALGORITHMS: [&str; 12] = [
    "ECDSA-P256",
    "RSA-2048",
    "ML-DSA-44",
    "ML-DSA-65",
    "ML-DSA-87",
    "Falcon-512",
    "Falcon-1024",
    "SPHINCS+-SHA2-128s",
    "ML-DSA-65+ECDSA-P256",
    "ML-KEM-512",
    "ML-KEM-768",
    "ML-KEM-1024",
];

/// The paper's plan: 3 runs of 100 warm-ups and at least 1,000 iterations, and 500 echoes from each
/// node to each other one.
pub fn paper() -> Plan {
    Plan {
        name: "paper".into(),
        ..Plan::default()
    }
}

/// The paper's plan cut to about a minute, for one machine. Slow operations get fewer iterations.
pub fn local() -> Plan {
    let crypto = CryptoPlan {
        budget_ms: Some(1500),
        ..CryptoPlan::default()
    };

    Plan {
        name: "local".into(),
        crypto: Some(crypto),
        mesh: quick().mesh,
        ..Plan::default()
    }
}

/// A first look, in a few seconds.
pub fn quick() -> Plan {
    let crypto = CryptoPlan {
        runs: Some(1),
        warmups: Some(20),
        iterations: Some(300),
        min_time_ms: Some(30),
        budget_ms: Some(500),
        ..CryptoPlan::default()
    };
    let mesh = MeshPlan {
        echoes: Some(100),
        interval_ms: Some(10),
        timeout_ms: Some(1000),
        tcp_requests: Some(5),
        ..MeshPlan::default()
    };

    Plan {
        name: "quick".into(),
        patience_s: Some(30),
        crypto: Some(crypto),
        mesh: Some(mesh),
        ..Plan::default()
    }
}

/// Reads and checks a plan file. A plan without a name takes the file's.
pub fn read(path: &Path) -> Result<Plan, Error> {
    let file = TomlFile::read(path)?;
    let mut plan: Plan = file.parse()?;
    if plan == Plan::default() {
        let cause = "it sets nothing; for the built-in plan, give --plan paper";
        return Err(file.error(None, cause));
    }

    if plan.name.is_empty()
        && let Some(stem) = path.file_stem()
    {
        plan.name = stem.to_string_lossy().into();
    }

    if let Err(mistake) = complete(plan.clone()) {
        let keys: Vec<_> = mistake.key.split('.').collect();
        return Err(file.error(file.span_at(&keys), mistake.cause));
    }
    Ok(plan)
}

/// The plan's algorithms, each once and in the tables' order.
pub(crate) fn algorithms(crypto: &CryptoPlan) -> BTreeSet<Algorithm> {
    if crypto.algorithms.is_empty() {
        return DEFAULT_ALGORITHMS
            .into_iter()
            .map(Algorithm::named)
            .collect();
    }
    crypto
        .algorithms
        .iter()
        .map(|name| Algorithm::named(name))
        .collect()
}

/// Those of the plan's operations that `algorithm` may have: every one, if the plan names none.
pub(crate) fn operations(crypto: &CryptoPlan, algorithm: &Algorithm) -> Vec<Operation> {
    let named: Vec<_> = crypto
        .operations
        .iter()
        .filter_map(|name| Operation::named(name))
        .collect();

    // Only the node knows the family of an algorithm from a library of its own.
    let mut operations = match algorithm.family() {
        Some(family) => family.operations().to_vec(),
        None => Operation::ALL.to_vec(),
    };
    operations.retain(|operation| named.is_empty() || named.contains(operation));
    operations
}
