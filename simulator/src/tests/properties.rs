//! What must hold of the verdict on any model and profile, on seeded random ones.

use pqmesh_profile::{Dataset, Profile};
use pqmesh_table::Output;
use rand::prelude::*;

use super::fixtures::{
    ALGORITHM, capacity, profile, run_days, select, verdicts, verdicts_with_budgets,
};
use crate::results::{CapacityResults, Verdict};
use crate::verdict::Judge;
use crate::{Model, Progress, events, sampled, studies, tables};

const CASES: u64 = 30;

/// A system with two routes, and times at which its busiest pool is 20% to 130% full.
struct Case {
    model: Model,
    sign_ms: f64,
    verify_ms: f64,
    cv: f64,
    /// How far the times' intervals reach either way, as a factor.
    uncertainty: f64,
}

impl Case {
    fn random(seed: u64) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut case = Self {
            model: random_model(rng),
            sign_ms: 1.0,
            verify_ms: *[0.05, 0.5, 3.0].choose(rng).unwrap(),
            cv: *[0.0, 0.1, 0.6, 1.5].choose(rng).unwrap(),
            uncertainty: *[1.0, 1.0, 1.25].choose(rng).unwrap(),
        };

        let utilisation = verdicts(&case.model, &case.profile(1.0))[0].peak_utilisation();
        let factor = rng.random_range(0.2..1.3) / utilisation.unwrap();
        case.sign_ms *= factor;
        case.verify_ms *= factor;
        for route in &mut case.model.routes {
            let operations_ms = route.signatures() as f64 * (case.sign_ms + case.verify_ms);
            route.deadline_ms = (operations_ms + 200.0) * rng.random_range(1.0..5.0_f64).powi(2);
        }
        case
    }

    /// Its times, multiplied by `factor`.
    fn profile(&self, factor: f64) -> Profile {
        let mut profile = profile(factor * self.sign_ms, factor * self.verify_ms, self.cv);
        for timing in profile.timings.values_mut() {
            let mean_ns = timing.latency.mean_ns();
            timing.mean_interval_ns =
                Some((mean_ns / self.uncertainty, mean_ns * self.uncertainty));
        }
        profile
    }

    /// Without the figures beside them, which take far longer.
    fn verdicts(&self, model: &Model, factor: f64) -> Vec<Verdict> {
        let profiles = [self.profile(factor)];
        let configuration = &select(model, &profiles).configurations[0];
        let times = events::ServiceTimes::new(model, &profiles, configuration).unwrap();
        let progress = Progress::default();
        let judge = Judge::new(model, None, 42, &progress).unwrap();

        let rulings = (0..model.routes.len()).map(|route| judge.rule(route, &times));
        rulings.map(|ruling| ruling.unwrap().verdict).collect()
    }
}

fn random_model(rng: &mut StdRng) -> Model {
    let mut pick = |choices: &[&'static str]| *choices.choose(rng).unwrap();
    let steps = [
        "{ sign = 'hub' }",
        "{ sign = 'channel' }, { sign = 'origin' }, { link = 'origin-hub' }, { sign = 'hub' }, \
         { link = 'hub-destination' }, { sign = 'destination' }",
        "{ sign = 'origin' }, { sign = 'hub' }, { p50_ms = 20, p99_ms = 150 }, { sign = 'hub' }",
        "{ verify = 'hub' }, { sign = 'destination' }, { mean_ms = 90 }, { verify = 'origin' }",
    ];
    let extras = [
        "",
        "bursts = [{ factor = 3, from = '09:00', to = '09:10' }]",
        "outages = [{ pool = 'hub', from = '03:00', to = '03:02' }]",
        "flows = [{ from = 'c', to = 'a', share = 0.49 }]",
        "verification = 'free'",
    ];

    let text = format!(
        "version = 1
        name = 'random'
        target_share = {}
        institutions = [
            {{ name = 'a', share = 0.6, city = 'near' }},
            {{ name = 'b', share = 0.3, city = 'far' }},
            {{ name = 'c', share = 0.1, city = 'far' }},
        ]
        cities = {{ near.mean_ms = 1, far = {{ mean_ms = 30, cv = 0.5, jitter = true }} }}
        jitter = {{ memory = 0.3, innovation = 0.7, amplitude = 0.15 }}
        time_of_day = [{}]
        units = {{ default = {}, hub = {} }}
        {}
        routes = [
            {{ name = 'x', deadline_ms = 1e9, per_day = {}, steps = [{}, {{ sign = 'hub' }}] }},
            {{ name = 'y', deadline_ms = 1e9, per_day = 12000, own_pools = {}, steps = [{}] }},
        ]",
        pick(&["0.99", "0.999"]),
        pick(&["", "{ weight = 1, mean_h = 11, sd_h = 3 }"]),
        pick(&["1", "2", "5"]),
        pick(&["1", "3", "8"]),
        pick(&extras),
        pick(&["20000", "50000"]),
        pick(&steps),
        pick(&["true", "false"]),
        pick(&steps),
    );
    Model::parse("random.toml", &text).unwrap()
}

/// The column `verdict` of [`ALGORITHM`]'s rows in those tables.
pub(super) fn printed(output: &Output, tables: &[&str]) -> Vec<String> {
    let rows = tables
        .iter()
        .flat_map(|name| output.table(name).unwrap().iter());
    rows.filter(|row| row.text("algorithm") == Some(ALGORITHM))
        .map(|row| row.text("verdict").unwrap().to_owned())
        .collect()
}

#[test]
fn both_engines_and_the_studies_give_the_same_verdict() {
    let progress = Progress::default();
    let dataset = Dataset::default();
    let mut seen = Vec::new();

    for seed in 0..CASES {
        let case = Case::random(seed);
        let model = &case.model;
        let profiles = [case.profile(1.0)];
        let selection = select(model, &profiles);
        let expected: Vec<_> = case
            .verdicts(model, 1.0)
            .into_iter()
            .map(Verdict::name)
            .collect();

        let settings = sampled::Settings {
            days: 2,
            ..Default::default()
        };
        let sampled = tables::sampled(model, &selection, &settings, &progress).unwrap();
        assert_eq!(printed(&sampled, &["verdict"]), expected, "seed {seed}");

        let day = events::Settings::default();
        let events = tables::events(model, &profiles, &selection, &day, &progress).unwrap();
        assert_eq!(printed(&events, &["latency"]), expected, "seed {seed}");

        let mut inputs = studies::Inputs::new(model, &profiles, &dataset);
        inputs.settings = settings;
        let stress = studies::run("stress", &inputs, &progress).unwrap();
        assert_eq!(
            printed(&stress, &["stress", "stress_routes"]),
            expected,
            "seed {seed}"
        );
        seen.extend(expected);
    }

    for name in ["passes", "too close to call", "too slow", "saturates"] {
        assert!(seen.contains(&name), "no case {name}");
    }
}

#[test]
fn what_capacity_prescribes_passes_and_one_unit_fewer_does_not() {
    let mut reduced = 0;
    for seed in 0..CASES {
        let case = Case::random(seed);
        let mut model = case.model.clone();
        let output = capacity(&model, &case.profile(1.0));
        let plan = &output.typed::<CapacityResults>().unwrap().plans[0];

        for pool in &plan.pools {
            let units = pool.units().unwrap_or(Model::MAX_UNITS);
            model.set_pool_units(&pool.name, units).unwrap();
        }
        let passes = case.verdicts(&model, 1.0) == [Verdict::Passes; 2];
        assert_eq!(passes, plan.infeasible.is_none(), "seed {seed}");

        for pool in plan.pools.iter().filter(|pool| pool.units() > Some(1)) {
            let mut fewer = model.clone();
            fewer
                .set_pool_units(&pool.name, pool.units().unwrap() - 1)
                .unwrap();
            assert_ne!(
                case.verdicts(&fewer, 1.0),
                [Verdict::Passes; 2],
                "seed {seed}"
            );
            reduced += 1;
        }
    }
    assert!(reduced > CASES);
}

#[test]
fn slower_times_more_load_and_a_shorter_deadline_never_turn_a_failure_into_a_pass() {
    for seed in 0..3 * CASES {
        let case = Case::random(seed);
        let mut busier = case.model.clone();
        let mut hastier = case.model.clone();
        busier
            .routes
            .iter_mut()
            .for_each(|route| route.per_day *= 1.2);
        hastier
            .routes
            .iter_mut()
            .for_each(|route| route.deadline_ms *= 0.98);

        let before = case.verdicts(&case.model, 1.0);
        for (model, factor) in [(&case.model, 1.02), (&busier, 1.0), (&hastier, 1.0)] {
            for (before, after) in before.iter().zip(case.verdicts(model, factor)) {
                assert!(after.fails() || !before.fails(), "seed {seed}");
                assert!(
                    after.clearly_fails() || !before.clearly_fails(),
                    "seed {seed}"
                );
            }
        }
    }
}

/// This holds the closed form and the choice of hours to runs that leave nothing out.
#[test]
fn whole_simulated_days_meet_the_target_within_the_budget_and_miss_it_beyond() {
    let mut checked = 0;
    for seed in 0..CASES {
        let mut case = Case::random(seed);
        case.uncertainty = 1.0;
        let model = &case.model;

        for (route, row) in verdicts_with_budgets(model, &case.profile(1.0))
            .iter()
            .enumerate()
        {
            let Some(budget) = row.budget else { continue };
            let within = budget.ms / row.verify_and_sign_ms;
            let beyond = 1.001 * budget.exceeded_ms / row.verify_and_sign_ms;
            assert!(budget.exceeded_ms <= 1.03 * budget.ms, "seed {seed}");
            assert_eq!(
                row.verdict.passes(),
                Some(within >= 1.0 - 1e-9),
                "seed {seed}"
            );
            assert_eq!(
                case.verdicts(model, within)[route],
                Verdict::Passes,
                "seed {seed}"
            );

            // The manual gives the budget to a few percent. Twenty days of other draws than the
            // verdict's allow at least 240 late payments. The verdict's own draws would hide its luck.
            let allowed = 1.0 - model.target_share;
            let run = |factor| run_days(model, &[case.profile(factor)], 20, 7);
            let at_budget = run(within / 1.05);
            let late = 1.0 - at_budget.routes[route].all.within_sla().unwrap();
            assert!(late <= 1.1 * allowed, "seed {seed}, route {route}: {late}");

            let past_it = run(beyond * 1.05);
            let late = 1.0 - past_it.routes[route].all.within_sla().unwrap();
            let saturates = past_it.saturated_days[route] > 0;
            assert!(
                saturates || late > 0.9 * allowed,
                "seed {seed}, route {route}: {late}"
            );
            checked += 1;
        }
    }
    assert!(checked >= CASES);
}
