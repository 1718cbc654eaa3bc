//! What standard output can show.

use std::env;
use std::io::{self, IsTerminal};

/// No table is readable in fewer columns.
const MIN_WIDTH: usize = 20;

/// The columns that `COLUMNS` gives, or else those of the terminal. `None` for a pipe or a file.
pub(crate) fn width() -> Option<usize> {
    let stated = env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
    let width = stated.or_else(|| {
        let (width, _) = terminal_size::terminal_size_of(io::stdout())?;
        Some(usize::from(width.0))
    });
    width.map(|width| width.max(MIN_WIDTH))
}

/// Whether to use colour: on a terminal that has it, unless `NO_COLOR` is set.
pub(crate) fn has_colour() -> bool {
    let is_refused = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let is_dumb = env::var_os("TERM").is_some_and(|name| name == "dumb");
    io::stdout().is_terminal() && !is_refused && !is_dumb
}
