//! `pqmesh table`: prints stored measurements.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use pqmesh_profile::{Across, Matrix, Statistic};
use pqmesh_report::measurements;
use pqmesh_simulator::rehearsal::Comparison;
use pqmesh_simulator::tables;

use crate::choice::ChoiceArgs;
use crate::data::DataDir;
use crate::exit::Exit;
use crate::filter::FilterArgs;
use crate::output::OutputArgs;
use crate::subjects::SubjectArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Which measurements
    kind: Kind,
    #[command(flatten)]
    filter: FilterArgs,
    #[command(flatten)]
    subjects: SubjectArgs,
    #[command(flatten)]
    view: MatrixArgs,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// Latency of each algorithm and operation on each platform, as a list
    Crypto,
    /// Round trips between nodes
    Rtt,
    /// Algorithms and operations down, and platforms across
    Matrix,
    /// Rehearsals, each beside its simulation
    Rehearsal,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Matrix")]
struct MatrixArgs {
    /// For `table rtt`: sources down, and targets across
    #[arg(long)]
    matrix: bool,
    /// What the cells hold [default: mean]
    #[arg(long, value_parser = statistic_parser())]
    statistic: Option<Statistic>,
    /// Give each time as a multiple of this column's
    #[arg(long, value_name = "PLATFORM")]
    relative_to: Option<String>,
    /// What gets a column each [default: platforms]
    #[arg(long)]
    across: Option<Columns>,
    #[command(flatten)]
    choice: ChoiceArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Columns {
    Platforms,
    Providers,
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    args.check()?;
    let mut dataset = data.dataset(&args.filter)?;
    args.subjects.narrow([&mut dataset])?;

    let view = &args.view;
    let statistic = view.statistic.unwrap_or_default();
    let mut output = match args.kind {
        Kind::Crypto => measurements::crypto(&dataset),
        Kind::Rtt if view.matrix => measurements::rtt_matrix(&dataset, statistic),
        Kind::Rtt => measurements::rtt(&dataset),
        Kind::Rehearsal => {
            let comparisons = dataset.rehearsals.iter().map(Comparison::of);
            tables::rehearsals(&comparisons.collect::<Result<Vec<_>, _>>()?)
        }
        Kind::Matrix => {
            let across = match view.across {
                Some(Columns::Providers) => Across::Providers,
                Some(Columns::Platforms) | None => Across::Platforms,
            };
            let matrix = Matrix::of(&dataset, &view.choice.to_choice(None), statistic, across);
            measurements::matrix(&matrix, view.relative_to.as_deref())?
        }
    };

    let is_empty = match args.kind {
        Kind::Crypto | Kind::Matrix => dataset.crypto.is_empty(),
        Kind::Rehearsal => dataset.rehearsals.is_empty(),
        Kind::Rtt => dataset.links.is_empty() && dataset.tcp_links.is_empty(),
    };
    if is_empty {
        output.warn(format!(
            "{} holds no such results; `run`, `campaign`, `rehearse`, `pull` and `import` \
             bring them",
            data.path().display()
        ));
    }
    if let Some(warning) = data.exclusions(&args.filter)? {
        output.warn(warning);
    }
    args.output.print(&output)
}

impl Args {
    /// Refuses options that this kind of table would ignore.
    fn check(&self) -> Result<(), Exit> {
        let view = &self.view;
        let is_matrix = self.kind == Kind::Matrix;
        let is_rtt = self.kind == Kind::Rtt;
        let shapes_matrix = view.relative_to.is_some()
            || view.across.is_some()
            || view.choice != ChoiceArgs::default();

        let mistake = if shapes_matrix && !is_matrix {
            "--relative-to, --across, --concurrency, --pace and --message-bytes are for \
             `table matrix`"
        } else if view.matrix && !is_rtt {
            "--matrix is for `table rtt`; for crypto, use `table matrix`"
        } else if view.statistic.is_some() && !is_matrix && !view.matrix {
            "--statistic is for `table matrix` and `table rtt --matrix`"
        } else if is_rtt && view.statistic == Some(Statistic::Undisturbed) {
            "round trips have no undisturbed time"
        } else if is_rtt && self.subjects != SubjectArgs::default() {
            "round trips have no algorithms, operations or providers"
        } else if self.kind == Kind::Rehearsal && self.subjects != SubjectArgs::default() {
            "choose among rehearsals with --campaign"
        } else {
            return Ok(());
        };
        Err(Exit::Usage(mistake.into()))
    }
}

fn statistic_parser() -> impl TypedValueParser<Value = Statistic> {
    PossibleValuesParser::new(Statistic::ALL.map(Statistic::name)).map(|name| {
        let mut all = Statistic::ALL.into_iter();
        let found = all.find(|statistic| statistic.name() == name);
        found.expect("the parser admits only these names")
    })
}
