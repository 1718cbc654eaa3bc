//! What counts as a name, and when two spellings are the same name.

use crate::error::{Error, require};

pub(crate) const MAX_NAME_BYTES: usize = 256;

/// Refuses a name that is empty, too long, or holds control characters. `kind` says what it names.
pub fn check_name(kind: &str, name: &str) -> Result<(), Error> {
    require!(!name.trim().is_empty(), "the {kind} is empty");
    require!(
        name.len() <= MAX_NAME_BYTES,
        "the {kind} is longer than {MAX_NAME_BYTES} bytes"
    );
    require!(
        !name.contains(char::is_control),
        "the {kind} {name:?} holds a control character"
    );
    Ok(())
}

/// A spelling without case or punctuation.
pub(crate) fn normalise(name: &str) -> String {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}
