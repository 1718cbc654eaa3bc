//! `pqmesh run`: measures this machine, simulates, prints the verdict and writes a short report.

use std::path::PathBuf;

use pqmesh_agent::measure::Settings;
use pqmesh_measurement::Operation;
use pqmesh_profile::Dataset;
use pqmesh_proto::v1::{Plan, Target};
use pqmesh_report::internal::answer_screen;
use pqmesh_report::measurements;
use pqmesh_simulator::Model;
use pqmesh_simulator::internal::{SampledSimulation, Tabulate, Warning};
use pqmesh_table::Output;

use crate::data::DataDir;
use crate::inputs::{InputArgs, Inputs};
use crate::local::{LocalArgs, Measured};
use crate::output::{OutputArgs, print};
use crate::plan::PlanArgs;
use crate::report::{self, ReportBuilder};
use crate::traffic::TrafficArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A model file [default: the Australian model, which `pqmesh model` prints]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Print every measurement and the simulation's tables, not only the answer
    #[arg(long)]
    verbose: bool,
    #[command(flatten)]
    traffic: TrafficArgs,
    #[command(flatten)]
    plan: PlanArgs,
    #[command(flatten)]
    machine: LocalArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let mut plan = args.plan.local_plan()?;
    plan.mesh.get_or_insert_default().targets.push(loopback());
    add_installed_libraries(&mut plan, &args.machine.providers.settings()?);

    // A mistake in the model is found before the minute of measuring, not after.
    let mut input_args = InputArgs::default();
    input_args.model = args.model.clone();
    input_args.traffic = args.traffic.clone();
    let model = input_args.model()?;

    let measured = args.machine.measure(plan, data)?;
    conclude(
        measured,
        &input_args,
        model,
        &args.output,
        args.verbose,
        data,
    )
}

/// Prints what a campaign measured and the verdict that follows, and writes a short report.
pub(super) fn conclude(
    measured: Measured,
    input_args: &InputArgs,
    model: Model,
    output_args: &OutputArgs,
    verbose: bool,
    data: &DataDir,
) -> anyhow::Result<()> {
    let Measured {
        campaign,
        dataset,
        precision,
    } = measured;
    let mut output = measurements::all(&dataset);
    output.append(precision.clone());

    let (inputs, simulation) = match simulate(input_args, model, dataset) {
        Ok(simulated) => simulated,
        Err(error) => {
            // What was measured is printed even if it cannot be simulated.
            output_args.print(&output)?;
            return Err(error);
        }
    };
    let libraries = compare_libraries(&inputs);

    if output_args.is_default() && !verbose {
        let mut extra = precision;
        extra.append(libraries);
        extra.next_steps.push(next_step(data));

        let Inputs { dataset, notes, .. } = &inputs;
        let view = output_args.view();
        print(&answer_screen(dataset, &simulation, notes, &extra, &view))?;
    } else {
        output.append(inputs.tabulate(&simulation));
        output.append(libraries);
        output_args.print(&output)?;
    }

    let mut arguments = vec![
        "report".into(),
        "--short".into(),
        format!("--campaign={campaign}"),
    ];
    if let Some(path) = &input_args.model {
        arguments.push(format!("--model={}", path.display()));
    }
    arguments.extend(input_args.traffic.arguments());
    let command = report::command_line(data, arguments);

    let report = ReportBuilder::new(&inputs, None, &[])?.short(&simulation, command)?;
    report::write(&data.path().join(report::FILE), &report.render().html)
}

/// A comparison that fails leaves a warning, and the answer stands.
fn compare_libraries(inputs: &Inputs) -> Output {
    match inputs.compare_libraries() {
        Ok(Some(comparison)) => comparison.output(),
        Ok(None) => Output::default(),
        Err(error) => {
            let cause = format!("{error:#}");
            [Warning::LibrariesNotCompared { cause }].output()
        }
    }
}

fn next_step(data: &DataDir) -> String {
    let command = report::command_line(data, vec!["capacity".into()]);
    format!("Next: `{command}` sizes every pool. `--verbose` prints all tables.")
}

/// Has the node's OpenSSL and Java measured too, unless the user has chosen the providers. A JVM
/// takes seconds to warm up, so a quick run starts one only if it was asked for.
fn add_installed_libraries(plan: &mut Plan, settings: &Settings) {
    let is_quick = plan.name == pqmesh_collector::plan::quick().name;
    let crypto = plan.crypto.get_or_insert_default();
    if !crypto.providers.is_empty() || !crypto.also_providers.is_empty() {
        return;
    }

    crypto.also_providers.push("openssl".into());
    if !is_quick || !settings.leaves_to_system("jdk") {
        crypto.also_providers.push("jdk".into());
    }
}

/// The one target that a lone machine can always ping.
fn loopback() -> Target {
    Target {
        name: "loopback".into(),
        address: "127.0.0.1".into(),
        ..Target::default()
    }
}

/// Runs the sampled engine on what was just measured, and returns its inputs and its results.
fn simulate(
    args: &InputArgs,
    model: Model,
    dataset: Dataset,
) -> anyhow::Result<(Inputs, SampledSimulation)> {
    let has_signing = dataset
        .crypto
        .iter()
        .any(|merged| merged.key.operation == Operation::Sign);
    anyhow::ensure!(has_signing, "no signature was measured");

    let inputs = args.over(model, dataset)?;
    let simulation = inputs.simulate()?;
    Ok((inputs, simulation))
}
