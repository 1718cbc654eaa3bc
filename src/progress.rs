//! Progress bars on standard error. They show only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `length` steps that clears itself when it is dropped.
pub(crate) fn bar(label: &str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix:20!} [{bar:24}] {percent:>3}% {wide_msg}")
        .expect("the template is valid");
    ProgressBar::new(length)
        .with_style(style.progress_chars("=> "))
        .with_prefix(pqmesh_report::printable(label))
        .with_finish(ProgressFinish::AndClear)
}
