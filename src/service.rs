//! What the two long-running commands share: a log on standard error, and durations as options.

use std::time::Duration;

use anyhow::Context;

/// Starts the log. Only pqmesh's own lines reach it, and never a secret.
pub(crate) fn log() {
    use tracing_subscriber::prelude::*;
    let ours = tracing_subscriber::filter::Targets::new().with_target("pqmesh", tracing::Level::INFO);
    let lines =
        tracing_subscriber::fmt::layer().with_target(false).log_internal_errors(false).with_writer(std::io::stderr);
    tracing_subscriber::registry().with(ours).with(lines).init();
}

/// Parses `90s`, `15m`, `2h` or `7d`, from a second to a year.
pub(crate) fn duration(text: &str) -> anyhow::Result<Duration> {
    let units = [("s", 1), ("m", 60), ("h", 3600), ("d", 86_400)];
    let seconds = units
        .iter()
        .find_map(|(unit, seconds)| text.strip_suffix(unit)?.trim().parse::<u64>().ok()?.checked_mul(*seconds));
    let seconds = seconds.filter(|seconds| (1..=365 * 86_400).contains(seconds));
    seconds.map(Duration::from_secs).context("give a number and a unit, such as 90s, 15m, 2h or 7d, up to a year")
}
