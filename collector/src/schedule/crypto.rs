//! A plan's crypto steps, which are the same for every node.

use std::collections::BTreeSet;

use pqmesh_measurement::{Algorithm, Family, Operation};
use pqmesh_proto::v1::step::Work;
use pqmesh_proto::v1::{CryptoPlan, CryptoStep, RefineStep};

use crate::plan;

/// The most steps that take turns with each other. Each can be a process on the node.
const MAX_STEPS_PER_ROTATION: usize = 128;
/// A step takes at most about this many budgets: one for each operation, and one for verifying
/// every signature.
const BUDGETS_PER_STEP: u64 = 4;
/// A plan that names neither algorithms nor providers measures these a second time, with
/// [`SECOND_PROVIDER`]. On Arm, only that has vector code for them.
const MEASURED_TWICE: [&str; 3] = ["ML-DSA-44", "ML-DSA-65", "ML-DSA-87"];
const SECOND_PROVIDER: &str = "aws-lc-rs";

/// The first run of everything, then the second, and so on; and last, if the plan asks for a
/// precision, as many more as that takes.
pub(super) fn steps(plan: &CryptoPlan) -> Vec<Work> {
    let mut one_run = one_run(plan);
    if let Some(max_time_s) = plan.max_time_s {
        fit_budgets(&mut one_run, plan.runs(), max_time_s);
    }

    let mut steps = Vec::new();
    for run in 1..=plan.runs() {
        steps.extend(numbered(&one_run, run).into_iter().map(Work::Crypto));
    }

    if let Some(precision_percent) = plan.precision_percent
        && !steps.is_empty()
    {
        steps.push(Work::Refine(RefineStep {
            steps: numbered(&one_run, plan.runs()),
            precision_percent,
            max_time_s: plan.max_time_s(),
        }));
    }
    steps
}

/// The steps of one run. Those that take turns come first.
fn one_run(plan: &CryptoPlan) -> Vec<CryptoStep> {
    let mut steps = Vec::new();
    for algorithm in plan::algorithms(plan) {
        let tasks = tasks(plan, &algorithm);
        let min_time_ms = min_time_ms(plan, &algorithm, tasks.len());
        for task in &tasks {
            let sweep = sweep(plan, &algorithm, task).into_iter();
            steps.extend(sweep.map(|step| CryptoStep {
                min_time_ms,
                ..step
            }));
        }
    }

    steps.sort_by_key(|step| !takes_turns(step));
    steps
}

/// ML-DSA's signing time varies by design, with a CV of 0.6. It gets twice the plan's time where
/// there are several providers, or a few percent between them would not show.
fn min_time_ms(plan: &CryptoPlan, algorithm: &Algorithm, providers: usize) -> u32 {
    if providers > 1 && algorithm.name().starts_with("ML-DSA") {
        2 * plan.min_time_ms()
    } else {
        plan.min_time_ms()
    }
}

/// Several threads do not fit on one core, and a pause between turns would forgive a paced
/// operation its backlog.
fn takes_turns(step: &CryptoStep) -> bool {
    step.concurrency == 1 && step.pace_per_second.is_none()
}

/// The steps with the number of their run, and of their rotation if they take turns.
fn numbered(one_run: &[CryptoStep], run: u32) -> Vec<CryptoStep> {
    let rotations_per_run = one_run.len().div_ceil(MAX_STEPS_PER_ROTATION);
    let first_rotation = (run as usize - 1) * rotations_per_run;

    let mut steps = one_run.to_vec();
    for (position, step) in steps.iter_mut().enumerate() {
        let rotation = first_rotation + position / MAX_STEPS_PER_ROTATION;
        step.run = run;
        step.rotation = takes_turns(step).then_some(rotation as u32);
    }
    steps
}

/// Lowers the budgets until all runs fit into the time.
fn fit_budgets(one_run: &mut [CryptoStep], runs: u32, max_time_s: u32) {
    let budgets = one_run.len() as u64 * u64::from(runs) * BUDGETS_PER_STEP;
    let share_ms = u64::from(max_time_s) * 1000 / budgets.max(1);

    for step in one_run {
        step.budget_ms = share_ms.clamp(1, step.budget_ms.into()) as u32;
    }
}

/// A provider that is to time an algorithm.
struct ProviderTask {
    /// `None` leaves the choice to the node.
    provider: Option<String>,
    /// Whether it is a gap if the provider lacks the algorithm.
    required: bool,
    operations: Vec<Operation>,
}

/// Each provider once, unless it has no operation to time.
fn tasks(plan: &CryptoPlan, algorithm: &Algorithm) -> Vec<ProviderTask> {
    let operations = plan::operations(plan, algorithm);
    let providers = providers(plan, algorithm);
    // A provider that the plan names need not offer all of the default algorithms.
    let required = !plan.algorithms.is_empty() || plan.providers.is_empty();

    let mut tasks = Vec::new();
    for provider in &providers {
        tasks.push(ProviderTask {
            provider: provider.clone(),
            required,
            operations: operations.clone(),
        });
    }

    let mut of_payments = operations;
    of_payments.retain(|operation| matches!(operation, Operation::Sign | Operation::Verify));
    for provider in distinct(&plan.also_providers).difference(&providers) {
        tasks.push(ProviderTask {
            provider: provider.clone(),
            required: false,
            operations: of_payments.clone(),
        });
    }

    tasks.retain(|task| !task.operations.is_empty());
    tasks
}

fn providers(plan: &CryptoPlan, algorithm: &Algorithm) -> BTreeSet<Option<String>> {
    if !plan.providers.is_empty() {
        return distinct(&plan.providers);
    }

    let mut providers = BTreeSet::from([None]);
    if plan.algorithms.is_empty() && MEASURED_TWICE.contains(&algorithm.name()) {
        providers.insert(Some(SECOND_PROVIDER.to_owned()));
    }
    providers
}

fn distinct(providers: &[String]) -> BTreeSet<Option<String>> {
    providers
        .iter()
        .map(|provider| Some(provider.to_lowercase()))
        .collect()
}

/// A step for each combination of message size, concurrency and pace.
fn sweep(plan: &CryptoPlan, algorithm: &Algorithm, task: &ProviderTask) -> Vec<CryptoStep> {
    // A key exchange takes no message, so a sweep of sizes would only repeat it.
    let sizes = match algorithm.family() {
        Some(Family::Kem) => &plan.message_bytes[..1],
        _ => &plan.message_bytes,
    };
    let operations = task.operations.iter().map(Operation::to_string);

    let mut steps = Vec::new();
    for &message_bytes in sizes {
        for &concurrency in &plan.concurrency {
            for &pace in &plan.pace_per_second {
                steps.push(CryptoStep {
                    provider: task.provider.clone(),
                    algorithm: algorithm.to_string(),
                    operations: operations.clone().collect(),
                    message_bytes,
                    concurrency,
                    pace_per_second: (pace > 0).then_some(pace),
                    warmups: plan.warmups(),
                    iterations: plan.iterations(),
                    budget_ms: plan.budget_ms(),
                    required: task.required,
                    ..CryptoStep::default()
                });
            }
        }
    }
    steps
}
