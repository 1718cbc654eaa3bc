//! `pqmesh import`: stores the results in other tools' files.

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::{Context, bail};
use pqmesh_import::{DecimalMark, Options, Times, Unit};
use pqmesh_measurement::{Algorithm, Operation, build};
use pqmesh_report::measurements;

use crate::data::DataDir;
use crate::exit::Exit;
use crate::output::OutputArgs;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Logs of liboqs, OpenSSL, BoringSSL, wolfSSL, Google Benchmark, Criterion, Go, JMH, ping,
    /// fping, mtr or psping; CSV, Markdown, drawn or xlsx tables; exports. `-` is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The machine that the timings are from, and so the name of their profile
    #[arg(long, value_name = "NAME", value_parser = parse_name)]
    platform: Option<String>,
    /// Show what would be stored, with the column and unit of each figure, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// The algorithm of timings that name none
    #[arg(long, value_name = "NAME", value_parser = parse_name, help_heading = "Timings")]
    algorithm: Option<String>,
    /// The operation of timings that name none: keygen, sign, verify, encaps or decaps
    #[arg(long, value_name = "NAME", help_heading = "Timings")]
    operation: Option<Operation>,
    /// The unit of a table's figures that have none: ns, us, ms, s or ops/s
    #[arg(long, help_heading = "Tables")]
    unit: Option<Unit>,
    /// Whether a table's times are of one operation or of all iterations, where it does not say
    #[arg(long, value_name = "SPAN", help_heading = "Tables")]
    times: Option<Span>,
    /// How many operations each time covers, in a table of totals that does not count them
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1 << 40), help_heading = "Tables")]
    iterations: Option<u64>,
    /// Keep a table's rows apart by the values in this column; may be repeated
    #[arg(long, value_name = "HEADING", help_heading = "Tables")]
    split_by: Vec<String>,
    /// Do not read this column of a table, and pool the rows that differ in it; may be repeated
    #[arg(
        long = "ignore-column",
        value_name = "HEADING",
        help_heading = "Tables"
    )]
    ignored_columns: Vec<String>,
    /// The node that sent the echoes [default: the platform]
    #[arg(long, value_name = "NAME", value_parser = parse_name, help_heading = "Round trips")]
    source: Option<String>,
    /// A name for the host that was pinged [default: as in the log]
    #[arg(long, value_name = "NAME", value_parser = parse_name, help_heading = "Round trips")]
    target: Option<String>,
    /// The city that the echoes were sent from
    #[arg(long, value_name = "CITY", value_parser = parse_name, help_heading = "Round trips")]
    source_city: Option<String>,
    /// The city that the echoes were sent to
    #[arg(long, value_name = "CITY", value_parser = parse_name, help_heading = "Round trips")]
    target_city: Option<String>,
    /// The city of one source or target in a file that has several; may be repeated
    #[arg(long = "city", value_name = "NAME=CITY", value_parser = parse_city, help_heading = "Round trips")]
    cities: Vec<(String, String)>,
    /// The N of `openssl speed -multi N`, if the log has lost its "Forked child" lines; the threads
    /// of `bssl speed` or of JMH, if the log does not give them
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    processes: Option<u32>,
    /// The decimal mark of a table in which a number such as 1,234 could be read both ways
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Decimal {
    Point,
    Comma,
}

impl From<Decimal> for DecimalMark {
    fn from(decimal: Decimal) -> Self {
        match decimal {
            Decimal::Point => Self::Point,
            Decimal::Comma => Self::Comma,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Span {
    Each,
    Total,
}

impl From<Span> for Times {
    fn from(span: Span) -> Self {
        match span {
            Span::Each => Self::Each,
            Span::Total => Self::Total,
        }
    }
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    let options = args.options();
    let mut files = Vec::new();
    for path in args.paths()? {
        files.push(pqmesh_import::read_path(&path, &options)?);
    }

    let store = data.store_to_read()?;
    let earlier = store.earlier_readings(&files)?;
    for (file, ids) in files.iter_mut().zip(earlier) {
        let warnings = ids.iter().map(|id| read_otherwise(&file.file, id));
        file.warnings.splice(..0, warnings);
    }

    if args.dry_run {
        let new = store.count_new(&files)?;
        return args
            .output
            .print(&measurements::not_yet_imported(&files, &new));
    }

    // A mistake in the output options must not come to light after the results are stored.
    args.output.check(&measurements::imported(&[], &[]))?;

    let added = data.store()?.import(&files)?;
    args.output.print(&measurements::imported(&files, &added))
}

/// The warning for a file that the import `id` holds with other results.
fn read_otherwise(file: &str, id: &str) -> String {
    format!(
        "{file}: an older pqmesh imported it and read it differently, perhaps wrongly; those \
         results stay, and nothing is added. To replace them, run `pqmesh imports --remove {id}` \
         and import it again"
    )
}

impl Args {
    /// The named files, or else standard input if something is piped in.
    fn paths(&self) -> anyhow::Result<Vec<PathBuf>> {
        if !self.files.is_empty() {
            return Ok(self.files.clone());
        }

        if std::io::stdin().is_terminal() {
            let message = "name the files to import, or pipe one in";
            bail!(Exit::Usage(message.into()));
        }
        Ok(vec!["-".into()])
    }

    fn options(&self) -> Options {
        build!(Options {
            platform: self.platform.clone(),
            source: self.source.clone(),
            target: self.target.clone(),
            source_city: self.source_city.clone(),
            target_city: self.target_city.clone(),
            cities: self.cities.iter().cloned().collect(),
            processes: self.processes,
            decimal_mark: self.decimal.map(DecimalMark::from),
            algorithm: self.algorithm.as_deref().map(Algorithm::named),
            operation: self.operation,
            unit: self.unit,
            times: self.times.map(Times::from),
            iterations: self.iterations,
            split_by: self.split_by.clone(),
            ignored_columns: self.ignored_columns.clone(),
            ..Options::default()
        })
    }
}

fn parse_name(text: &str) -> anyhow::Result<String> {
    pqmesh_measurement::check_name("name", text)?;
    Ok(text.trim().to_owned())
}

/// Parses `NAME=CITY`.
fn parse_city(text: &str) -> anyhow::Result<(String, String)> {
    let (host, city) = text
        .rsplit_once('=')
        .context("give NAME=CITY, such as \"AWS SYD=Sydney\"")?;
    Ok((parse_name(host)?, parse_name(city)?))
}
