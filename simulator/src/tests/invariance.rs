//! What must not change a verdict, and what no run may do, on seeded random systems with devices,
//! links, outages and bursts.

use pqmesh_measurement::{Distribution, Operation};
use pqmesh_profile::{Dataset, Profile};
use rand::prelude::*;

use super::fixtures::{
    all_at_once, assert_near, capacity, on_device, one_route, profile, run_day, select, verdicts,
    verdicts_with_budgets,
};
use super::properties::printed;
use crate::results::{CapacityResults, RouteVerdict, Verdict};
use crate::{Model, Progress, events, sampled, studies, tables};

const CASES: u64 = 24;
const PER_DAY: f64 = 30_000.0;

/// A payment system, and the choices in writing it down that should not matter.
#[derive(Clone)]
struct System {
    /// The standard deviation of the day's one peak; `None` for flat traffic.
    peak_sd_h: Option<f64>,
    /// The minute of the day at which each starts, and its length in minutes.
    outage: Option<(u32, u32)>,
    burst: Option<(u32, u32)>,
    hub_units: u32,
    mbit_per_s: f64,
    deadline_ms: f64,
    profile: Profile,

    shift_minutes: u32,
    is_renamed_and_reordered: bool,
    is_delay_split: bool,
}

impl System {
    fn random(seed: u64) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed);
        let hub_units = rng.random_range(2..6);
        let sign_ms = f64::from(hub_units) * rng.random_range(50.0..600.0);

        let mut profile = profile(sign_ms, 1.0, *[0.0, 0.6].choose(rng).unwrap());
        if rng.random_bool(0.4) {
            profile = on_device(profile, Operation::Sign, 4, rng.random_range(0.5..2.0));
        }

        Self {
            peak_sd_h: *[None, Some(3.0)].choose(rng).unwrap(),
            outage: random_period(rng),
            burst: random_period(rng),
            hub_units,
            mbit_per_s: *[0.06, 0.2, 1000.0].choose(rng).unwrap(),
            deadline_ms: 3.0 * sign_ms * 10f64.powf(rng.random_range(0.0..1.5)),
            profile,
            shift_minutes: 0,
            is_renamed_and_reordered: false,
            is_delay_split: false,
        }
    }

    fn model(&self) -> Model {
        let mut banks = [("a", 0.6, "near"), ("b", 0.3, "far"), ("c", 0.1, "far")];
        if self.is_renamed_and_reordered {
            banks = [("y", 0.1, "far"), ("z", 0.6, "near"), ("x", 0.3, "far")];
        }
        let banks = banks.map(|(name, share, city)| {
            format!("{{ name = '{name}', share = {share}, city = '{city}' }}")
        });

        let mut keys = format!(
            "institutions = [{}]
            cities = {{ near.mean_ms = 1, far = {{ mean_ms = 30, cv = 0.5 }} }}
            target_share = 0.99
            units = {{ default = 8, hub = {} }}
            wire.mbit_per_s = {}\n",
            banks.join(", "),
            self.hub_units,
            self.mbit_per_s
        );
        if let Some(sd_h) = self.peak_sd_h {
            let mean_h = f64::from((600 + self.shift_minutes) % 1440) / 60.0;
            keys +=
                &format!("time_of_day = [{{ weight = 1, mean_h = {mean_h}, sd_h = {sd_h} }}]\n");
        }
        if let Some(period) = self.outage {
            keys += &format!("outages = [{{ pool = 'hub', {} }}]\n", self.period(period));
        }
        if let Some(period) = self.burst {
            keys += &format!("bursts = [{{ factor = 3, {} }}]\n", self.period(period));
        }

        let delay = if self.is_delay_split {
            "{ mean_ms = 150, part = 'processing' }, { mean_ms = 250, part = 'processing' }"
        } else {
            "{ mean_ms = 400, part = 'processing' }"
        };
        let route = format!(
            "deadline_ms = {}\nper_day = {PER_DAY}\nmessage.bytes = 2000
            steps = [{{ sign = 'origin' }}, {{ link = 'origin-hub' }}, {delay}, {{ sign = 'hub' }}]",
            self.deadline_ms
        );
        one_route(&keys, &route)
    }

    fn period(&self, (start, minutes): (u32, u32)) -> String {
        let [from, to] = [start, start + minutes].map(|minute| {
            let minute = (minute + self.shift_minutes) % 1440;
            format!("{:02}:{:02}", minute / 60, minute % 60)
        });
        format!("from = '{from}', to = '{to}'")
    }

    fn verdict(&self) -> RouteVerdict {
        verdicts(&self.model(), &self.profile).remove(0)
    }

    /// Whether a little more or less load, with a target to match, leaves its verdict as it is. If
    /// not, one day's chance may decide it, and other draws may decide otherwise.
    fn is_clear_cut(&self) -> bool {
        let [easier, harder] = [(0.9, 0.98), (1.1, 0.995)].map(|(factor, target_share)| {
            let mut model = self.model();
            model.routes[0].per_day *= factor;
            model.target_share = target_share;
            verdicts(&model, &self.profile)[0].verdict
        });
        easier == harder
    }

    /// The verdict of both engines and of a study, which must agree, and whether the capacity
    /// search finds units.
    fn printed_verdict(&self) -> (String, bool) {
        let model = &self.model();
        let profiles = [self.profile.clone()];
        let selection = select(model, &profiles);
        let progress = &Progress::default();
        let dataset = Dataset::default();

        let mut inputs = studies::Inputs::new(model, &profiles, &dataset);
        inputs.settings = sampled::Settings {
            days: 1,
            ..Default::default()
        };
        let day = events::Settings::default();
        let sampled = tables::sampled(model, &selection, &inputs.settings, progress).unwrap();
        let events = tables::events(model, &profiles, &selection, &day, progress).unwrap();
        let stress = studies::run("stress", &inputs, progress).unwrap();
        let capacity = capacity(model, &profiles[0]);

        let mut verdict = printed(&sampled, &["verdict"]);
        assert_eq!(printed(&events, &["verdict"]), verdict);
        assert_eq!(printed(&stress, &["stress"]), verdict);
        let plan = &capacity.typed::<CapacityResults>().unwrap().plans[0];
        (verdict.remove(0), plan.infeasible.is_none())
    }
}

fn random_period(rng: &mut StdRng) -> Option<(u32, u32)> {
    let period = (rng.random_range(0..1440), rng.random_range(5..90));
    rng.random_bool(0.6).then_some(period)
}

/// Holds each system against what `rewrite` makes of it.
fn assert_no_verdict_changes(rewrite: impl Fn(&mut System, &mut StdRng)) {
    let mut seen = Vec::new();
    for seed in 0..CASES {
        let system = System::random(seed);
        let mut rewritten = system.clone();
        rewrite(&mut rewritten, &mut StdRng::seed_from_u64(seed));

        // What is in closed form has no chance in it.
        let [before, after] = [&system, &rewritten].map(System::verdict);
        assert_near(
            after.peak_utilisation(),
            before.peak_utilisation().unwrap(),
            1e-6,
        );
        assert_near(after.headroom(), before.headroom().unwrap(), 1e-6);

        if system.is_clear_cut() {
            let (verdict, has_units) = rewritten.printed_verdict();
            assert_eq!(verdict, before.verdict.name(), "seed {seed}");
            assert!(has_units || before.verdict.fails(), "seed {seed}");
            seen.push(before.verdict);
        }
    }

    assert!(seen.len() as u64 > CASES / 2);
    for verdict in [Verdict::Passes, Verdict::TooSlow, Verdict::Saturates] {
        assert!(seen.contains(&verdict), "no case {verdict:?}");
    }
}

#[test]
fn shifting_the_whole_day_changes_no_verdict() {
    assert_no_verdict_changes(|system, rng| {
        // Half of the shifts put midnight inside the outage or the burst.
        let disruption = system.burst.or(system.outage);
        system.shift_minutes = match disruption.filter(|_| rng.random()) {
            Some((start, minutes)) => 2 * 1440 - start - minutes / 2,
            None => rng.random_range(1..1440),
        };
    });
}

#[test]
fn renaming_and_reordering_parties_changes_no_verdict() {
    assert_no_verdict_changes(|system, _| system.is_renamed_and_reordered = true);
}

#[test]
fn splitting_a_delay_in_two_changes_no_verdict() {
    assert_no_verdict_changes(|system, _| system.is_delay_split = true);
}

#[test]
fn the_units_the_budget_and_the_capacity_that_are_recommended_pass() {
    let mut kinds = Vec::new();
    for seed in 0..2 * CASES {
        let system = System::random(seed);
        let model = system.model();
        let row = verdicts_with_budgets(&model, &system.profile).remove(0);
        let passes =
            |model: &Model, profile| verdicts(model, profile)[0].verdict == Verdict::Passes;

        if let Some(units) = row.units_needed.map(|units| units as u32) {
            let mut advised = model.clone();
            if row.needs_units_everywhere {
                advised.set_units(units);
            } else {
                let pool = &row.busiest_pool.as_ref().unwrap().name;
                advised.set_pool_units(pool, units).unwrap();
            }
            assert!(passes(&advised, &system.profile), "seed {seed}");
            kinds.push((row.verdict, row.needs_units_everywhere));
        }

        let mut faster = system.profile.clone();
        if let Some(budget) = row.budget {
            for timing in faster.timings.values_mut() {
                let mean_ns = timing.latency.mean_ns() * budget.ms / row.verify_and_sign_ms;
                timing.latency = Distribution::lognormal(mean_ns, timing.latency.cv());
            }
            assert!(passes(&model, &faster), "seed {seed}");
        }

        let output = capacity(&model, &system.profile);
        let plan = &output.typed::<CapacityResults>().unwrap().plans[0];
        let mut bought = model.clone();
        for pool in &plan.pools {
            let units = pool.units().unwrap_or(Model::MAX_UNITS);
            bought.set_pool_units(&pool.name, units).unwrap();
        }
        assert_eq!(
            passes(&bought, &system.profile),
            plan.infeasible.is_none(),
            "seed {seed}"
        );
    }

    for kind in [
        (Verdict::Saturates, false),
        (Verdict::Saturates, true),
        (Verdict::TooSlow, false),
    ] {
        assert!(kinds.contains(&kind), "no case {kind:?}");
    }
}

#[test]
fn no_pool_device_or_link_completes_more_in_a_second_than_it_can() {
    const PAYMENTS: f64 = 20_000.0;
    let mut tightest = Vec::new();

    for seed in 0..CASES {
        let rng = &mut StdRng::seed_from_u64(seed);
        let sessions = rng.random_range(2..20);
        let device_count = rng.random_range(1..4);
        let units = sessions * device_count;
        let rates: [f64; 3] = std::array::from_fn(|_| rng.random_range(10.0..40.0));
        let [of_units, of_devices, of_link] = rates;

        let times = profile(1e3 * f64::from(units) / of_units, 1e-4, 0.0);
        let per_device = of_devices / f64::from(device_count);
        let times = on_device(times, Operation::Sign, sessions, per_device);
        // With its signature, a message has a tenth of a megabit.
        let keys = format!("units.hub = {units}\nwire.mbit_per_s = {}", of_link / 10.0);
        let route = "deadline_ms = 1000\nper_day = 1\nmessage.bytes = 9191
            steps = [{ sign = 'hub' }, { mean_ms = 0 }]";
        let mut model = one_route(&keys, route);
        all_at_once(&mut model, PAYMENTS);

        // So the nth payment is through no sooner than n over the lowest rate, and little later.
        let latency = run_day(&model, times).routes.remove(0).all;
        let lowest = rates.into_iter().fold(f64::INFINITY, f64::min);
        for (share, ms) in [0.5, 0.95, 0.99].into_iter().zip(latency.percentiles_ms) {
            assert_near(ms, 1e3 * share * PAYMENTS / lowest, 0.025);
        }
        tightest.extend(rates.iter().position(|&rate| rate == lowest));
    }

    assert!((0..3).all(|limit| tightest.contains(&limit)));
}

#[test]
fn a_party_with_a_vanishing_share_moves_the_others_percentiles_by_a_vanishing_amount() {
    for seed in 0..CASES / 3 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let route = format!(
            "deadline_ms = 1e4\nper_day = 1e5\nmessage = {{ bytes = {}, carries = 'certificate' }}
            steps = [{{ sign = 'origin' }}, {{ mean_ms = {}, cv = 0.3 }}, {{ sign = 'hub' }},
                {{ mean_ms = 20 }}, {{ sign = 'destination' }}, {{ mean_ms = 20 }}]",
            rng.random_range(0..5000),
            rng.random_range(5..50)
        );
        let keys = format!(
            "institutions = [{{ name = 'big', share = 0.9999 }}, {{ name = 'tiny', share = 0.0001 }}]
            wire.mbit_per_s = {}\n",
            [10, 100, 10_000].choose(rng).unwrap()
        );

        let [alike, apart] = ["", "algorithms.tiny = 'SPHINCS+-SHA2-128s'"].map(|own| {
            let model = one_route(&format!("{keys}{own}"), &route);
            run_day(&model, Profile::paper()).routes[0].by_origin[0].clone()
        });

        for (ours, theirs) in apart.percentiles_ms[..3].iter().zip(alike.percentiles_ms) {
            assert_near(*ours, theirs.unwrap(), 0.002);
        }
    }
}
