//! The typed result behind an [`Output`].
//!
//! Some released functions pass an `Output` from the simulator to the report. The report must not
//! decide anything by a column's name, so the result from which the tables were made travels with
//! them. New code passes the typed result itself.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::Output;

#[derive(Clone, Debug, Default)]
pub(crate) struct TypedResult(Option<Arc<dyn Any + Send + Sync>>);

/// Outputs are equal if they say the same, however they were made.
impl PartialEq for TypedResult {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

// `Output::made_from` takes only values of which both hold.
impl UnwindSafe for TypedResult {}
impl RefUnwindSafe for TypedResult {}

impl Output {
    /// Keeps `result` with the tables that were made from it.
    pub fn made_from<T: Any + Send + Sync + RefUnwindSafe>(mut self, result: T) -> Self {
        self.typed = TypedResult(Some(Arc::new(result)));
        self
    }

    /// The result from which the tables were made, if it was kept and is a `T`.
    pub fn typed<T: Any>(&self) -> Option<&T> {
        self.typed.0.as_ref()?.downcast_ref()
    }
}
