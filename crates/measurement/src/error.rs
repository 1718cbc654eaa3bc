//! What can be wrong with a name, a figure or a file.

use std::io;
use std::path::{Path, PathBuf};

/// A mistake in what a user or a peer supplied.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name that is not among the valid ones.
    #[error("unknown {kind} {name:?}; {advice}")]
    Unknown {
        /// What the name should have named, such as `algorithm`.
        kind: &'static str,
        /// The name as it was given.
        name: String,
        /// The valid names to offer; see [`suggestion`].
        advice: String,
    },
    /// A value that cannot be right.
    #[error("{0}")]
    Invalid(String),
    /// A mistake in a file, at a line if it has one.
    #[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    File {
        /// The file's name as the user gave it.
        file: String,
        /// Counted from 1.
        line: Option<usize>,
        /// What is wrong there.
        cause: String,
    },
    /// A file that cannot be used.
    #[error("cannot {action} {path}: {cause}")]
    Io {
        /// The verb for what was tried, such as `write`.
        action: &'static str,
        /// The file or directory.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
}

impl Error {
    /// For `map_err`: `cannot ACTION PATH: CAUSE`.
    pub fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io {
            action,
            path: path.into(),
            cause,
        }
    }

    /// An unknown name, with the nearest valid ones.
    pub fn unknown(
        kind: &'static str,
        name: &str,
        valid: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        Self::Unknown {
            kind,
            name: name.to_owned(),
            advice: suggestion(name, valid),
        }
    }

    /// A mistake in `file`. Lines count from 1.
    pub fn in_file(file: &str, line: impl Into<Option<usize>>, cause: impl ToString) -> Self {
        Self::File {
            file: file.to_owned(),
            line: line.into(),
            cause: cause.to_string(),
        }
    }
}

/// `did you mean "x"?` with up to three of the `valid` names nearest to `name`, or a list of them
/// if none is near.
pub fn suggestion(name: &str, valid: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MAX_LISTED: usize = 20;
    const MAX_SUGGESTED: usize = 3;

    let typed: String = name.to_lowercase().chars().take(200).collect();
    let mut candidates: Vec<_> = valid
        .into_iter()
        .map(|valid| Candidate::new(&typed, valid.as_ref()))
        .collect();
    if candidates.is_empty() {
        return "there are none".into();
    }

    let best = candidates
        .iter()
        .map(|candidate| candidate.similarity)
        .fold(0.0, f64::max);
    if best < 0.5 {
        let listed: Vec<_> = candidates
            .iter()
            .take(MAX_LISTED)
            .map(|candidate| candidate.quoted.as_str())
            .collect();
        let more = if candidates.len() > MAX_LISTED {
            ", ..."
        } else {
            ""
        };
        return format!("choose from {}{more}", listed.join(", "));
    }

    candidates.sort_by(|a, b| b.similarity.total_cmp(&a.similarity));
    let nearest: Vec<_> = candidates
        .iter()
        .take(MAX_SUGGESTED)
        .filter(|candidate| candidate.similarity > best - 0.15)
        .map(|candidate| candidate.quoted.as_str())
        .collect();
    format!("did you mean {}?", nearest.join(" or "))
}

/// A valid name that the user may have meant.
struct Candidate {
    quoted: String,
    /// From 0 to 1: by edit distance, and at least 0.8 if the name contains what was typed.
    similarity: f64,
}

impl Candidate {
    fn new(typed: &str, valid: &str) -> Self {
        let lower = valid.to_lowercase();
        let mut similarity = strsim::normalized_damerau_levenshtein(typed, &lower);
        if typed.len() >= 3 && lower.contains(typed) {
            similarity = similarity.max(0.8);
        }

        Self {
            quoted: format!("{valid:?}"),
            similarity,
        }
    }
}

/// Returns [`Error::Invalid`] from the function unless the condition holds.
macro_rules! require {
    ($holds:expr, $($cause:tt)*) => {{
        let holds: bool = $holds;
        if !holds {
            return Err($crate::Error::Invalid(format!($($cause)*)));
        }
    }};
}
pub(crate) use require;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_gets_its_neighbour_and_a_far_one_the_list() {
        assert_eq!(
            suggestion("regoin", ["city", "region"]),
            r#"did you mean "region"?"#
        );
        assert_eq!(
            suggestion("zzz", ["city", "region"]),
            r#"choose from "city", "region""#
        );
    }
}
