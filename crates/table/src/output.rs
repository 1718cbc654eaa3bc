//! The tables and sentences of one command.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::table::Table;

/// Everything that one command has to say.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The main table comes first.
    pub tables: Vec<Table>,
    /// What should change the reader's trust in the tables.
    pub warnings: Vec<String>,
    /// The conclusion in plain sentences.
    pub summary: Vec<String>,
    /// What to do next. It is said last.
    pub next_steps: Vec<String>,
    pub(crate) attachment: Attachment,
}

impl Output {
    /// The table of that name.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// Adds a warning unless it is there already.
    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Appends all of `other`.
    pub fn append(&mut self, other: Output) {
        self.tables.extend(other.tables);
        self.summary.extend(other.summary);
        self.next_steps.extend(other.next_steps);
        for warning in other.warnings {
            self.warn(warning);
        }
    }
}

impl From<Table> for Output {
    fn from(table: Table) -> Self {
        Self {
            tables: vec![table],
            ..Self::default()
        }
    }
}

/// What the module `released` keeps with an output.
#[derive(Clone, Debug, Default)]
pub(crate) struct Attachment(pub(crate) Option<Arc<dyn Any + Send + Sync>>);

/// Outputs are equal if they say the same, however they were made.
impl PartialEq for Attachment {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

// `Output::made_from` takes only values of which both hold.
impl UnwindSafe for Attachment {}
impl RefUnwindSafe for Attachment {}
