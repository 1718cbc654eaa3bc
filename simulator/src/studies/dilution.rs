//! How small a part of a payment's time the new cryptography is, by route and by platform.

use pqmesh_measurement::{Algorithm, Operation};
use pqmesh_profile::{Choice, Profile};

use super::Study;
use super::case::Case;
use super::context::{Change, StudyContext, StudyError};

/// The result of the study `dilution`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dilution {
    /// Every algorithm on every route.
    pub cases: Vec<Case>,
    /// The crypto dilution index under which the new cryptography counts as negligible.
    pub cdi_limit: f64,
    /// Every algorithm but the baseline on every known platform.
    pub platforms: Vec<PlatformDilution>,
    pub(crate) route: String,
}

/// One algorithm's signing time on one platform, against the studied route's latency.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlatformDilution {
    /// The platform's name.
    pub platform: String,
    /// The algorithm that signs.
    pub algorithm: Algorithm,
    /// The signing dilution ratio: one signature's p99 less the baseline's, over the baseline's
    /// p99 on the route. `None` if the baseline saturates the route.
    pub ratio: Option<f64>,
    pub(crate) sign_p99_us: f64,
    pub(crate) baseline_p99_us: Option<f64>,
    /// Whether the platform did not time the baseline, so that the paper's time stands in.
    pub(crate) baseline_borrowed: bool,
}

impl Study for Dilution {
    const NAME: &str = "dilution";
    const TITLE: &str = "Crypto dilution";
    const ABOUT: &str =
        "the share of each route's p99 that is new cryptography, and of each platform's";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let cases = context.cases_on_all_routes(Change::Nothing)?;
        let route_p99_ms = cases
            .iter()
            .find(|case| case.is_baseline() && case.on_studied_route)
            .and_then(Case::stable_p99_ms);

        let mut platforms = on_platform(context, context.profile, route_p99_ms);
        for profile in other_profiles(context) {
            platforms.extend(on_platform(context, &profile, route_p99_ms));
        }

        Ok(Self {
            cases,
            cdi_limit: context.parameters.negligible_cdi,
            platforms,
            route: context.route.name.clone(),
        })
    }
}

impl Dilution {
    /// `None` if there is no baseline to compare with.
    pub(crate) fn is_negligible(&self, case: &Case) -> Option<bool> {
        if case.is_saturated() {
            return Some(false);
        }
        Some(case.cdi()? < self.cdi_limit)
    }
}

/// The stored and built-in platforms, but for the one that is studied and any without a profile.
fn other_profiles(context: &StudyContext) -> Vec<Profile> {
    let dataset = context.inputs.dataset;
    dataset
        .platforms()
        .into_iter()
        .chain(Profile::BUILT_IN)
        .filter(|name| *name != context.profile.name)
        .filter_map(|name| Profile::named(name, dataset, &Choice::default()).ok())
        .collect()
}

/// Each wanted algorithm that the platform timed. `route_p99_ms` is the baseline's.
fn on_platform(
    context: &StudyContext,
    profile: &Profile,
    route_p99_ms: Option<f64>,
) -> Vec<PlatformDilution> {
    let baseline = Algorithm::baseline();
    let own_baseline_us = sign_p99_us(profile, &baseline);
    let baseline_p99_us = own_baseline_us.or_else(|| sign_p99_us(&Profile::paper(), &baseline));

    let mut rows = Vec::new();
    for algorithm in profile.signatures() {
        if algorithm == baseline || !is_wanted(context, &algorithm) {
            continue;
        }
        let Some(sign_p99_us) = sign_p99_us(profile, &algorithm) else {
            continue;
        };

        let added_ms = baseline_p99_us.map(|baseline_us| (sign_p99_us - baseline_us) / 1e3);
        rows.push(PlatformDilution {
            platform: profile.name.clone(),
            algorithm,
            ratio: added_ms
                .zip(route_p99_ms)
                .map(|(added, whole)| added / whole),
            sign_p99_us,
            baseline_p99_us,
            baseline_borrowed: own_baseline_us.is_none(),
        });
    }
    rows
}

/// Whether the user asked for that algorithm, or for none in particular.
fn is_wanted(context: &StudyContext, algorithm: &Algorithm) -> bool {
    let mut studied = context.configurations.iter();
    context.inputs.algorithms.is_empty() || studied.any(|one| one.algorithm == *algorithm)
}

fn sign_p99_us(profile: &Profile, algorithm: &Algorithm) -> Option<f64> {
    let timing = profile.timing(algorithm, Operation::Sign)?;
    Some(timing.latency.quantile_ns(0.99) / 1e3)
}
