//! `pqmesh report`: writes the HTML report from the stored results.

use std::path::{Path, PathBuf};

use anyhow::Context;
use pqmesh_report::html::Document;

use crate::data::DataDir;
use crate::inputs::InputArgs;
use crate::output::{note, print, write_file};
use crate::report::{self, ReportBuilder};
use crate::units::UnitsArgs;
use crate::what_if::WhatIfArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file to write, or `-` for standard output [default: report.html in the data directory]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The profile that the studies, the capacity and the detailed charts are about
    /// [default: the first]
    #[arg(long, value_name = "NAME")]
    focus: Option<String>,
    /// Leave out the studies, and give the capacity in closed form
    #[arg(long)]
    short: bool,
    /// Also write each chart as SVG and each table as CSV into this folder
    #[arg(long, value_name = "DIR")]
    assets: Option<PathBuf>,
    #[command(flatten)]
    units: UnitsArgs,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    what_if: WhatIfArgs,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let mut inputs = args.inputs.load(&args.what_if, data)?;
    args.units.apply(&mut inputs.model)?;

    // Mistakes in the options are found before the simulation, not after it.
    let builder = ReportBuilder::new(&inputs, args.focus.as_deref(), &args.inputs.algorithms)?;
    let path = destination(args.output, data)?;

    let simulation = inputs.simulate()?;
    let command = report::command_line(data, own_arguments());
    let report = if args.short {
        builder.short(&simulation, command)?
    } else {
        builder.full(&simulation, command)?
    };
    let document = report.render();

    if let Some(folder) = &args.assets {
        write_assets(&document, folder)?;
    }
    if path == Path::new("-") {
        print(&document.html)
    } else {
        report::write(&path, &document.html)
    }
}

/// Where the page goes. Fails if that is in a folder that does not exist.
fn destination(output: Option<PathBuf>, data: &DataDir) -> anyhow::Result<PathBuf> {
    let path = match output {
        Some(path) => path,
        None => data.create()?.join(report::FILE),
    };

    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    anyhow::ensure!(
        folder.is_none_or(Path::is_dir),
        "cannot write {}: its folder does not exist",
        path.display()
    );
    Ok(path)
}

/// The arguments that this process was started with.
fn own_arguments() -> Vec<String> {
    std::env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned())
        .collect()
}

fn write_assets(document: &Document, folder: &Path) -> anyhow::Result<()> {
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    for (name, content) in &document.files {
        write_file(&folder.join(name), content.as_bytes())?;
    }

    note(&format!(
        "Wrote {} charts and tables to {}",
        document.files.len(),
        folder.display()
    ));
    Ok(())
}
