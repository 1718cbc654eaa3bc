//! What was released and has been superseded: an [`Output`] that carries its typed result.
//!
//! The released functions of the simulator and the report pass results that way. No other code of
//! pqmesh does.

use std::any::Any;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::output::{Attachment, Output};

impl Output {
    /// Keeps `result` with the tables that were made from it.
    pub fn made_from<T: Any + Send + Sync + RefUnwindSafe>(mut self, result: T) -> Self {
        self.attachment = Attachment(Some(Arc::new(result)));
        self
    }

    /// The result from which the tables were made, if it was kept and is a `T`.
    pub fn typed<T: Any>(&self) -> Option<&T> {
        self.attachment.0.as_ref()?.downcast_ref()
    }
}
