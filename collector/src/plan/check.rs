//! The limits that every plan keeps to, and the defaults for what it leaves out.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use pqmesh_measurement::{Algorithm, Error, Key, Operation, TcpProbe, check_labels, check_name};
use pqmesh_proto::v1::{CryptoPlan, MeshPlan, Plan, Target};

/// The most crypto steps for one node.
const MAX_STEPS: usize = 10_000;
const MAX_TARGETS: usize = 256;
/// Five algorithms then take under ten seconds.
const DEFAULT_MIN_TIME_MS: u32 = 110;
/// The runs of a plan that is spread over time, unless it gives their number.
const SPREAD_RUNS: u32 = 12;
const PRECISION_PERCENT: RangeInclusive<f64> = 0.001..=100.0;

const PATIENCE_S: Setting = Setting::new("patience_s", 120, 1..=86_400);
const RUNS: Setting = Setting::new("crypto.runs", 3, 0..=1000);
const WARMUPS: Setting = Setting::new("crypto.warmups", 100, 0..=1_000_000);
const ITERATIONS: Setting = Setting::new("crypto.iterations", 1000, 1..=10_000_000);
const BUDGET_MS: Setting = Setting::new("crypto.budget_ms", 10_000, 1..=3_600_000);
const MIN_TIME_MS: Setting = Setting::new("crypto.min_time_ms", DEFAULT_MIN_TIME_MS, 0..=3_600_000);
const MAX_TIME_S: Setting = Setting::new("crypto.max_time_s", 300, 1..=86_400);
const SPREAD_S: Setting = Setting::new("crypto.spread_s", 0, 0..=7 * 86_400);
const MESSAGE_BYTES: Setting = Setting::new(
    "crypto.message_bytes",
    Key::DEFAULT_MESSAGE_BYTES,
    1..=16 << 20,
);
const CONCURRENCY: Setting = Setting::new("crypto.concurrency", 1, 0..=1024);
const PACE_PER_SECOND: Setting = Setting::new("crypto.pace_per_second", 0, 0..=1_000_000);
const ECHOES: Setting = Setting::new("mesh.echoes", 500, 0..=1_000_000);
const INTERVAL_MS: Setting = Setting::new("mesh.interval_ms", 50, 1..=60_000);
const TIMEOUT_MS: Setting = Setting::new("mesh.timeout_ms", 2000, 1..=60_000);
const TCP_REQUESTS: Setting = Setting::new("mesh.tcp_requests", 20, 0..=10_000);
const PAYLOAD_BYTES: Setting =
    Setting::new("mesh.payload_bytes", 64, 1..=TcpProbe::MAX_PAYLOAD_BYTES);
const IDLE_MS: Setting = Setting::new("mesh.idle_ms", 1000, 1..=600_000);
/// From a bare message to the largest signatures. Linux's first congestion window is 14,480 bytes.
const DEFAULT_PAYLOADS: [u32; 8] = [64, 2560, 4096, 6144, 12_288, 20_480, 40_960, 65_536];
const MAX_PAYLOADS: usize = 16;

/// What is wrong with a plan, and where.
#[derive(Debug)]
pub struct Mistake {
    /// Dotted, as in `crypto.runs`.
    pub(super) key: &'static str,
    pub(super) cause: String,
}

impl Mistake {
    fn new(key: &'static str, cause: impl ToString) -> Self {
        Self {
            key,
            cause: cause.to_string(),
        }
    }

    /// For `map_err`: blames an error on that key.
    fn at(key: &'static str) -> impl Fn(Error) -> Self {
        move |error| Self::new(key, error)
    }
}

impl From<Mistake> for Error {
    fn from(mistake: Mistake) -> Self {
        Self::Invalid(mistake.cause)
    }
}

/// A number in a plan.
struct Setting {
    key: &'static str,
    default: u32,
    allowed: RangeInclusive<u32>,
}

impl Setting {
    const fn new(key: &'static str, default: u32, allowed: RangeInclusive<u32>) -> Self {
        Self {
            key,
            default,
            allowed,
        }
    }

    /// Fills in a value that is absent, and checks it.
    fn complete(&self, value: &mut Option<u32>) -> Result<(), Mistake> {
        self.check(*value.get_or_insert(self.default))
    }

    /// Fills in a list that is empty, sorts it, drops repeats and checks each value.
    fn complete_list(&self, values: &mut Vec<u32>) -> Result<(), Mistake> {
        if values.is_empty() {
            values.push(self.default);
        }
        values.sort_unstable();
        values.dedup();

        values.iter().try_for_each(|&value| self.check(value))
    }

    fn check(&self, value: u32) -> Result<(), Mistake> {
        if self.allowed.contains(&value) {
            return Ok(());
        }

        let name = self.key.rsplit_once('.').map_or(self.key, |(_, name)| name);
        let least = self.allowed.start();
        let most = self.allowed.end();
        let cause = format!("{name} is {value}; it must be from {least} to {most}");
        Err(Mistake::new(self.key, cause))
    }
}

/// Checks a plan and fills in the paper's values for the numbers that it leaves out.
pub fn complete(mut plan: Plan) -> Result<Plan, Mistake> {
    if *plan.version.get_or_insert(1) != 1 {
        let cause = "this pqmesh reads plans of version 1 only; upgrade it";
        return Err(Mistake::new("version", cause));
    }
    if !plan.name.is_empty() {
        check_name("plan's name", &plan.name).map_err(Mistake::at("name"))?;
    }
    check_labels(&plan.labels).map_err(Mistake::at("labels"))?;

    PATIENCE_S.complete(&mut plan.patience_s)?;
    complete_crypto(plan.crypto.get_or_insert_default())?;
    complete_mesh(plan.mesh.get_or_insert_default())?;
    Ok(plan)
}

fn complete_crypto(crypto: &mut CryptoPlan) -> Result<(), Mistake> {
    complete_times(crypto)?;
    RUNS.complete(&mut crypto.runs)?;
    WARMUPS.complete(&mut crypto.warmups)?;
    ITERATIONS.complete(&mut crypto.iterations)?;
    BUDGET_MS.complete(&mut crypto.budget_ms)?;
    MESSAGE_BYTES.complete_list(&mut crypto.message_bytes)?;
    CONCURRENCY.complete_list(&mut crypto.concurrency)?;
    PACE_PER_SECOND.complete_list(&mut crypto.pace_per_second)?;

    let steps = steps_per_node(crypto);
    if steps > MAX_STEPS {
        let cause =
            format!("the plan has {steps} steps for each node, and the limit is {MAX_STEPS}");
        return Err(Mistake::new("crypto", cause));
    }

    for provider in &crypto.providers {
        check_name("provider's name", provider).map_err(Mistake::at("crypto.providers"))?;
    }
    for provider in &crypto.also_providers {
        check_name("provider's name", provider).map_err(Mistake::at("crypto.also_providers"))?;
    }
    for name in &crypto.algorithms {
        check_name("algorithm's name", name).map_err(Mistake::at("crypto.algorithms"))?;
        // Only the node knows what a library of its own offers.
        if crypto.providers.is_empty() {
            Algorithm::parse(name, []).map_err(Mistake::at("crypto.algorithms"))?;
        }
    }
    check_operations(crypto)
}

/// Completes the settings that say how long to measure. Some depend on whether the plan gives
/// iterations and runs, so this comes before those are filled in.
fn complete_times(crypto: &mut CryptoPlan) -> Result<(), Mistake> {
    if crypto.iterations.is_some() {
        crypto.min_time_ms.get_or_insert(0);
    }
    MIN_TIME_MS.complete(&mut crypto.min_time_ms)?;

    SPREAD_S.complete(&mut crypto.spread_s)?;
    if crypto.spread_s() > 0 && *crypto.runs.get_or_insert(SPREAD_RUNS) == 1 {
        let cause = "one run cannot be spread over time; ask for two or more";
        return Err(Mistake::new(SPREAD_S.key, cause));
    }

    if let Some(percent) = crypto.precision_percent
        && !PRECISION_PERCENT.contains(&percent)
    {
        let (least, most) = PRECISION_PERCENT.into_inner();
        let cause = format!("the precision is {percent}%; it must be from {least}% to {most}%");
        return Err(Mistake::new("crypto.precision_percent", cause));
    }
    if crypto.precision_percent.is_some() || crypto.max_time_s.is_some() {
        MAX_TIME_S.complete(&mut crypto.max_time_s)?;
    }
    Ok(())
}

fn check_operations(crypto: &CryptoPlan) -> Result<(), Mistake> {
    const KEY: &str = "crypto.operations";
    for name in &crypto.operations {
        name.parse::<Operation>().map_err(Mistake::at(KEY))?;
    }

    let algorithms = super::algorithms(crypto);
    let mut operations = algorithms
        .iter()
        .flat_map(|algorithm| super::operations(crypto, algorithm));
    if operations.next().is_none() {
        let named = crypto.operations.join(" or ");
        let cause = format!("none of the algorithms has the operation {named}");
        return Err(Mistake::new(KEY, cause));
    }
    Ok(())
}

/// One step for each combination of the plan's lists.
fn steps_per_node(crypto: &CryptoPlan) -> usize {
    let factors = [
        super::algorithms(crypto).len(),
        crypto.runs().max(1) as usize,
        crypto.providers.len().max(1) + crypto.also_providers.len(),
        crypto.message_bytes.len(),
        crypto.concurrency.len(),
        crypto.pace_per_second.len(),
    ];
    factors.into_iter().fold(1, usize::saturating_mul)
}

fn complete_mesh(mesh: &mut MeshPlan) -> Result<(), Mistake> {
    ECHOES.complete(&mut mesh.echoes)?;
    INTERVAL_MS.complete(&mut mesh.interval_ms)?;
    TIMEOUT_MS.complete(&mut mesh.timeout_ms)?;
    complete_probes(mesh)?;

    if mesh.targets.len() > MAX_TARGETS {
        let cause = format!("there are more than {MAX_TARGETS} targets");
        return Err(Mistake::new("mesh.targets", cause));
    }
    for target in &mut mesh.targets {
        complete_target(target).map_err(Mistake::at("mesh.targets"))?;
    }
    Ok(())
}

fn complete_probes(mesh: &mut MeshPlan) -> Result<(), Mistake> {
    if mesh.echoes() == 0 {
        mesh.tcp_requests.get_or_insert(0);
    }
    TCP_REQUESTS.complete(&mut mesh.tcp_requests)?;
    IDLE_MS.complete(&mut mesh.idle_ms)?;

    if mesh.payload_bytes.is_empty() {
        mesh.payload_bytes = DEFAULT_PAYLOADS.into();
    }
    PAYLOAD_BYTES.complete_list(&mut mesh.payload_bytes)?;
    if mesh.payload_bytes.len() > MAX_PAYLOADS {
        let cause = format!("there are more than {MAX_PAYLOADS} payload sizes");
        return Err(Mistake::new(PAYLOAD_BYTES.key, cause));
    }
    Ok(())
}

fn complete_target(target: &mut Target) -> Result<(), Error> {
    if target.name.is_empty() {
        target.name = target.address.clone();
    }

    pingable(&target.address)?;
    check_name("target's name", &target.name)?;
    check_labels(&target.labels)
}

/// Parses the address of one host. Link-local ones are refused: they need an interface, and clouds
/// keep their metadata there.
pub fn pingable(address: &str) -> Result<IpAddr, Error> {
    match address.parse().map(|ip: IpAddr| ip.to_canonical()) {
        Ok(ip) if is_routable_unicast(ip) => Ok(ip),
        _ => Err(Error::Invalid(format!(
            "{address:?} is not the IP address of one host; \
             names, multicast and link-local addresses are not pinged"
        ))),
    }
}

fn is_routable_unicast(ip: IpAddr) -> bool {
    let is_confined_to_link = match ip {
        IpAddr::V4(ip) => ip.is_broadcast() || ip.is_link_local(),
        IpAddr::V6(ip) => ip.is_unicast_link_local(),
    };
    !is_confined_to_link && !ip.is_multicast() && !ip.is_unspecified()
}
