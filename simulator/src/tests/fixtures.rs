//! Small models and made-up signers.

use pqmesh_measurement::{Algorithm, Distribution, Key, Operation, build};
use pqmesh_profile::{Device, Profile, Timing};
use pqmesh_table::Output;

use crate::results::{self, RouteVerdict, VerdictSettings};
use crate::{Configuration, Model, Progress, Selection, events, tables};

/// The algorithm of every made-up signer.
pub(crate) const ALGORITHM: &str = "ML-DSA-65";

/// A profile whose one algorithm signs like that and verifies in a tenth of a millisecond.
pub(crate) fn signer(name: &str, sign: Distribution) -> Profile {
    let verify = Distribution::lognormal(1e5, 0.0);
    Profile::new(
        name,
        [
            timing(Operation::Sign, sign),
            timing(Operation::Verify, verify),
        ],
    )
}

fn timing(operation: Operation, latency: Distribution) -> Timing {
    let key = Key::new("test", Algorithm::named(ALGORITHM), operation);
    Timing::built_in(key, latency)
}

/// A [`signer`] whose signing time is lognormal with that mean and coefficient of variation.
pub(crate) fn lognormal_signer(sign_ms: f64, cv: f64) -> Profile {
    signer("test", Distribution::lognormal(sign_ms * 1e6, cv))
}

/// A profile whose one algorithm has lognormal times with those means, and that CV for both.
pub(crate) fn profile(sign_ms: f64, verify_ms: f64, cv: f64) -> Profile {
    let timings = [(Operation::Sign, sign_ms), (Operation::Verify, verify_ms)]
        .map(|(operation, ms)| timing(operation, Distribution::lognormal(ms * 1e6, cv)));
    Profile::new("test", timings)
}

/// The same profile, whose operation runs on a device with so many sessions and that rate.
pub(crate) fn on_device(
    mut profile: Profile,
    operation: Operation,
    sessions: u32,
    per_second: f64,
) -> Profile {
    let key = (Algorithm::named(ALGORITHM), operation);
    profile.timings.get_mut(&key).unwrap().device = Some(build!(Device {
        sessions,
        per_second,
        ..Device::default()
    }));
    profile
}

/// A model with those top-level keys, and one route `pay` with those.
pub(crate) fn one_route(keys: &str, route_keys: &str) -> Model {
    let text =
        format!("version = 1\nname = 'test'\n{keys}\n[[routes]]\nname = 'pay'\n{route_keys}");
    Model::parse("test.toml", &text).unwrap()
}

/// Gives the route `pay` a day whose payments all come in its first second.
pub(crate) fn all_at_once(model: &mut Model, payments: f64) {
    let mut seconds = vec![0.0; 86_400];
    seconds[0] = payments;
    model.set_recorded_day("pay", &seconds).unwrap();
}

/// The verdict of the profile's [`ALGORITHM`] on each route.
pub(crate) fn verdicts(model: &Model, profile: &Profile) -> Vec<RouteVerdict> {
    judge(model, profile, false)
}

/// The same, with budgets.
pub(crate) fn verdicts_with_budgets(model: &Model, profile: &Profile) -> Vec<RouteVerdict> {
    judge(model, profile, true)
}

fn judge(model: &Model, profile: &Profile, budgets: bool) -> Vec<RouteVerdict> {
    let selection = select(model, std::slice::from_ref(profile));
    let settings = VerdictSettings {
        budgets,
        ..VerdictSettings::default()
    };
    results::verdicts(model, &selection, &settings, &Progress::default()).unwrap()
}

/// The capacity search, for each route's busiest day.
pub(crate) fn capacity(model: &Model, profile: &Profile) -> Output {
    let profiles = [profile.clone()];
    let selection = select(model, &profiles);
    tables::capacity_for(model, &profiles, &selection, None, 42, &Progress::default()).unwrap()
}

/// The first profile's [`ALGORITHM`].
pub(crate) fn select(model: &Model, profiles: &[Profile]) -> Selection {
    Configuration::select(model, &profiles[..1], &[ALGORITHM.into()]).unwrap()
}

/// Poisson arrivals at a constant rate, straight into the hub's pool.
pub(crate) fn one_pool(per_second: f64, units: u32) -> Model {
    let text = format!(
        r#"
        version = 1
        name = "one pool"
        base_year = 2026
        target_share = 0.999
        institutions = [{{ name = "bank", share = 1, city = "here" }}]
        hub_city = "here"
        cities.here.mean_ms = 1
        scenarios = [{{ name = "normal", share = 1 }}]
        units.default = {units}
        overheads = {{ hsm = "none", hsm_tiers_ms.none = 0 }}

        [[routes]]
        name = "pay"
        deadline_ms = 1000
        per_day = {}
        steps = [{{ sign = "hub" }}]
        "#,
        per_second * 86_400.0
    );
    Model::parse("one-pool.toml", &text).unwrap()
}

/// The Australian model with a part of its traffic.
pub(crate) fn australia(share: f64) -> Model {
    let mut model = Model::built_in();
    for route in &mut model.routes {
        route.per_day *= share;
    }
    for scenario in &mut model.scenarios {
        for per_day in scenario.per_day.values_mut() {
            *per_day *= share;
        }
    }
    model
}

/// Runs the event engine on the first profile's [`ALGORITHM`].
pub(crate) fn run_days(
    model: &Model,
    profiles: &[Profile],
    days: u32,
    seed: u64,
) -> events::Outcome {
    let settings = events::Settings {
        days,
        seed,
        ..Default::default()
    };
    let selection = select(model, profiles);

    let run = events::run(model, profiles, &selection, &settings, &Progress::default());
    run.unwrap().outcomes.remove(0)
}

pub(crate) fn run_day(model: &Model, profile: Profile) -> events::Outcome {
    run_days(model, &[profile], 1, 42)
}

/// The index of the pool with that name.
pub(crate) fn pool(model: &Model, name: &str) -> usize {
    model
        .signing_pools()
        .iter()
        .position(|pool| pool.name == name)
        .unwrap()
}

/// Asserts that there is a figure, and that its relative error is within `tolerance`.
#[track_caller]
pub(crate) fn assert_near(ours: impl Into<Option<f64>>, expected: f64, tolerance: f64) {
    let ours = ours.into().expect("there is no figure");
    assert!(
        (ours / expected - 1.0).abs() <= tolerance,
        "{ours} is not within {tolerance} of {expected}"
    );
}
