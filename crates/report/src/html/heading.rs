//! A column's name as people read it.

/// The endings of column names, and the unit that each stands for.
const UNITS: [(&str, &str); 6] = [
    ("_us", "µs"),
    ("_ms", "ms"),
    ("_ns", "ns"),
    ("_s", "s"),
    ("_bytes", "bytes"),
    ("_usd", "USD"),
];

const ACRONYMS: [&str; 12] = [
    "aic", "bic", "cdi", "ci", "cpu", "cv", "hsm", "ks", "os", "rtt", "sd", "sla",
];

/// For example, `mean_us` is "mean (µs)".
pub(super) fn heading(column: &str) -> String {
    for (ending, unit) in UNITS {
        if let Some(quantity) = column.strip_suffix(ending) {
            return format!("{} ({unit})", words(quantity));
        }
    }
    words(column)
}

fn words(snake_case: &str) -> String {
    let words: Vec<_> = snake_case.split('_').map(capitalise_acronym).collect();
    words.join(" ").replace("delta ", "Δ")
}

fn capitalise_acronym(word: &str) -> String {
    if ACRONYMS.contains(&word) {
        word.to_uppercase()
    } else {
        word.to_owned()
    }
}
