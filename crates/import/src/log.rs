//! What the reader of a tool's log provides.

use pqmesh_measurement::Error;

use crate::builder::ImportBuilder;

/// The warning for echoes whose log ends before the tool's summary.
pub(crate) const NO_SUMMARY: &str =
    "a run has no summary, so echoes that were lost after its last line are not counted";

/// A tool whose log can be read. One file may hold the logs of several, as a terminal's output
/// does.
pub(crate) struct Log {
    /// The format's name in messages.
    pub(crate) name: &'static str,
    /// Whether a text holds any of this tool's output.
    pub(crate) is_in: fn(&str) -> bool,
    /// Adds this tool's results and marks its lines as understood. It leaves other lines alone.
    pub(crate) read: fn(&str, &mut ImportBuilder) -> Result<(), Error>,
}
