//! Why a row gives no result. A fault is the cause alone: the caller knows the line.

/// What is wrong with a row, by how much it costs.
#[derive(Clone, Debug)]
pub(super) enum Fault {
    /// The row is skipped, for a reason that the list of skipped lines shows and with a cause that
    /// the warning states.
    NoTiming(&'static str, String),
    /// The table does not say something that an option can supply, and is left out.
    Lacks(String),
    /// The same, where what is missing is a column.
    LacksColumn(String),
    /// The file may be misread, and is refused.
    Broken(String),
}

impl Fault {
    pub(super) fn no_figure(cause: String) -> Self {
        Self::NoTiming("it gives no figure", cause)
    }

    pub(super) fn no_operation(cause: String) -> Self {
        Self::NoTiming("not a single operation of a signature or KEM", cause)
    }
}
