//! `pqmesh report`

use std::path::{Path, PathBuf};

use anyhow::Context;
use pqmesh_profile::{Error, Profile, shell_words};
use pqmesh_report::html::{Report, Study};
use pqmesh_simulator::{Configuration, studies, tables};
use pqmesh_table::Output;

use crate::data::DataDir;

use crate::inputs::{InputArgs, Inputs};
use crate::output::{note, print, write_file};
use crate::what_if::WhatIfArgs;

const FILE: &str = "report.html";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file to write, or `-` for standard output [default: report.html in the data directory]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The profile that the studies, the capacity and the detailed charts are about [default: the first]
    #[arg(long, value_name = "NAME")]
    focus: Option<String>,
    /// Leave out the studies, and give the capacity in closed form
    #[arg(long)]
    short: bool,
    /// Also write each chart as SVG and each table as CSV into this folder
    #[arg(long, value_name = "DIR")]
    assets: Option<PathBuf>,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    what_if: WhatIfArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    args.what_if.fit_sampled_engine()?;
    let mut inputs = args.inputs.load(data)?;
    args.what_if.apply(&mut inputs.model)?;
    let focus = focus(&inputs, args.focus.as_deref())?;
    let path = args.output.map_or_else(|| data.create().map(|dir| dir.join(FILE)), Ok)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    anyhow::ensure!(folder.is_none_or(Path::is_dir), "cannot write {}: its folder does not exist", path.display());

    let (simulation, algorithms) = (inputs.simulate()?, &args.inputs.algorithms);
    let command = command(data, std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()));
    let mut report = short(&inputs, focus, algorithms, &simulation, command)?;
    if !args.short {
        let (model, profiles) = (&inputs.model, inputs.all_profiles()?);
        let selection = Configuration::select(model, std::slice::from_ref(focus), algorithms)?;
        report.capacity = Some(inputs.compute("sizing pools", |progress| {
            tables::capacity(model, &profiles, &selection, model.busiest_scenario(), inputs.seed, progress)
        })?);
        inputs.compute("studying", |progress| {
            let findings = studies::run_all(&studied(&inputs, focus, algorithms), progress)?.into_iter();
            report.studies.extend(findings.map(|f| Study {
                name: f.name.into(),
                title: f.title.into(),
                output: f.output,
            }));
            Ok(Output::default())
        })?;
    }
    let document = report.render();
    if let Some(folder) = args.assets {
        std::fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
        document.files.iter().try_for_each(|(name, content)| write_file(&folder.join(name), content.as_bytes()))?;
        note(&format!("Wrote {} charts and tables to {}", document.files.len(), folder.display()));
    }
    if path == Path::new("-") { print(&document.html) } else { write(&path, &document.html) }
}

/// Writes the short report of a simulation. `options` are those of `report` that choose the same inputs.
pub(super) fn write_short(
    inputs: &Inputs,
    simulation: &Output,
    options: Vec<String>,
    data: &DataDir,
) -> anyhow::Result<()> {
    let command = command(data, ["report".into(), "--short".into()].into_iter().chain(options));
    let report = short(inputs, focus(inputs, None)?, &[], simulation, command)?;
    write(&data.path().join(FILE), &report.render().html)
}

fn write(path: &Path, html: &str) -> anyhow::Result<()> {
    write_file(path, html.as_bytes())?;
    note(&format!("Wrote the report to {}", path.display()));
    Ok(())
}

/// The profile of that name, or the first, among those that have something to simulate.
fn focus<'a>(inputs: &'a Inputs, name: Option<&str>) -> Result<&'a Profile, Error> {
    let configurations = &inputs.selection.configurations;
    let simulated =
        || inputs.profiles.iter().filter(|profile| configurations.iter().any(|c| c.profile == profile.name));
    let found = simulated().find(|profile| name.is_none_or(|name| name.eq_ignore_ascii_case(&profile.name)));
    found.ok_or_else(|| Error::unknown("profile to focus on", name.unwrap_or_default(), simulated().map(|p| &p.name)))
}

fn studied<'a>(inputs: &'a Inputs, focus: &'a Profile, algorithms: &[String]) -> studies::Inputs<'a> {
    let mut studied = studies::Inputs::new(&inputs.model, std::slice::from_ref(focus), &inputs.dataset);
    (studied.algorithms, studied.library_sizes) = (algorithms.to_vec(), pqmesh_agent::library_sizes);
    studied.settings.seed = inputs.seed;
    studied
}

fn short<'a>(
    inputs: &'a Inputs,
    focus: &'a Profile,
    algorithms: &[String],
    simulation: &'a Output,
    command: String,
) -> anyhow::Result<Report<'a>> {
    let mut report = Report::new(&inputs.dataset, &inputs.profiles, focus, simulation);
    let rank = |progress: &_| studies::run("recommend", &studied(inputs, focus, algorithms), progress);
    report.recommendation = Some(inputs.compute("ranking", rank)?);
    let model = &inputs.model;
    let facts = [
        ("Model", format!("{}, {}", model.name, model.year())),
        ("Target", format!("{}% on time", (model.target_share * 1e10).round() / 1e8)),
        ("Seed", inputs.seed.to_string()),
        ("pqmesh", env!("CARGO_PKG_VERSION").into()),
    ];
    (report.facts, report.command) = (facts.map(|(name, text)| (name.into(), text)).into(), command);
    Ok(report)
}

/// The command line as a shell takes it, with the data directory spelt out if it did not come from there.
fn command(data: &DataDir, words: impl Iterator<Item = String>) -> String {
    let mut words = Vec::from_iter(words);
    if data.path() != Path::new("./pqmesh-data") && !words.iter().any(|word| word.starts_with("--dir")) {
        words.extend(["--dir".into(), data.path().display().to_string()]);
    }
    format!("pqmesh {}", shell_words(&words))
}
