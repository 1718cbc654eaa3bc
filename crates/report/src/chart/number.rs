//! Numbers that are short enough for a label.

/// Three significant digits, with a letter for thousands, millions and billions.
pub(crate) fn short(value: f64) -> String {
    match rounded(value).abs() {
        0.0 => "0".into(),
        ..1e-4 | 1e12.. => format!("{:e}", rounded(value)),
        ..1e4 => rounded(value).to_string(),
        ..1e6 => format!("{}k", rounded(value / 1e3)),
        ..1e9 => format!("{}M", rounded(value / 1e6)),
        _ => format!("{}bn", rounded(value / 1e9)),
    }
}

/// Rounds to three significant digits. Going through text leaves no binary residue to print.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}")
        .parse()
        .expect("a float parses from its own text")
}
