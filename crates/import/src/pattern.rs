//! Regular expressions that are compiled once.

use regex::Regex;

/// The regular expression that these literals make when joined. See [`compile`].
macro_rules! pattern {
    ($($part:literal),+ $(,)?) => {{
        static PATTERN: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| $crate::pattern::compile(concat!($($part),+)));
        &*PATTERN
    }};
}
pub(crate) use pattern;

/// Case is ignored, `^` and `$` match at each line, and `\d` and `\b` are ASCII.
pub(crate) fn compile(pattern: &str) -> Regex {
    let ascii = pattern.replace(r"\d", "[0-9]").replace(r"\b", r"(?-u:\b)");
    Regex::new(&format!("(?im){ascii}")).expect("the pattern is valid")
}
