//! The names that head the rows and columns of a grid.

use std::collections::HashSet;

/// Each name once, in the order in which they first come.
pub(crate) fn distinct_names<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    names
        .into_iter()
        .filter(|name| seen.insert(*name))
        .collect()
}
