//! Results go to standard output, everything else to standard error.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::Context;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pqmesh_measurement::build;
use pqmesh_report::{Format, View};
use pqmesh_table::Output;

use crate::terminal;

/// The mode of a new file, before the umask is applied.
const NEW_FILE_MODE: u32 = 0o666;

/// How a command prints its tables.
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// How to print the results
    #[arg(long, default_value = "table", ignore_case = true, value_parser = format_parser())]
    format: Format,
    /// Print only the table of this name; CSV prints the first unless told
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// Show every table and column, as JSON always does, however wide that is
    #[arg(long)]
    wide: bool,
}

impl OutputArgs {
    /// Prints the results in the chosen format.
    pub(crate) fn print(&self, output: &Output) -> anyhow::Result<()> {
        let rendered = self.format.render(output, &self.view())?;
        print(&rendered.body)?;
        note(&rendered.aside);
        Ok(())
    }

    /// Fails where printing an output with these tables would, but prints nothing.
    pub(crate) fn check(&self, output: &Output) -> anyhow::Result<()> {
        self.format.render(output, &self.view())?;
        Ok(())
    }

    /// Whether the user has left the choice of what to show to the command.
    pub(crate) fn is_default(&self) -> bool {
        self.format.name == Format::TABLE.name && self.table.is_none() && !self.wide
    }

    /// What to show, and in what room.
    pub(crate) fn view(&self) -> View {
        build!(View {
            table: self.table.clone(),
            wide: self.wide,
            width: terminal::width().filter(|_| !self.wide),
            colour: terminal::has_colour(),
            ..View::default()
        })
    }
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    let names = Format::ALL.iter().map(|format| format.name);
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Format>())
}

/// Writes to standard output. A reader that has gone, as `head` does, is no error.
pub(crate) fn print(text: &str) -> anyhow::Result<()> {
    let mut stdout = io::stdout().lock();
    let written = stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush());

    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            anyhow::bail!("cannot write the output: {error}")
        }
        _ => Ok(()),
    }
}

/// Writes lines to standard error, with control characters spelt out.
pub(crate) fn note(text: &str) {
    for line in text.lines() {
        // There is nowhere to report a failure of this.
        let _ = writeln!(io::stderr(), "{}", pqmesh_report::printable(line));
    }
}

/// Writes a file whole or not at all, so that a full disk does not cost the one that was there.
pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let written = match path.symlink_metadata() {
        Ok(existing) if existing.is_file() => replace_file(path, bytes, existing.permissions()),
        // A link, a pipe or a device is written through, not replaced.
        Ok(_) => fs::write(path, bytes),
        Err(_) => replace_file(path, bytes, Permissions::from_mode(NEW_FILE_MODE)),
    };
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a temporary file beside `path`, and renames it.
fn replace_file(path: &Path, bytes: &[u8], permissions: Permissions) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new()
        .permissions(permissions)
        .tempfile_in(folder)?;

    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
