//! Splits code where it is not inside brackets.

/// The text before and after the first `separator`.
pub(crate) fn split_once<'a>(code: &'a str, separator: &str) -> Option<(&'a str, &'a str)> {
    let mut depth = 0;
    for (index, character) in code.char_indices() {
        let (before, rest) = code.split_at(index);
        if character == '>' && before.ends_with('-') {
            continue;
        }

        if depth == 0
            && let Some(after) = rest.strip_prefix(separator)
        {
            return Some((before, after));
        }

        match character {
            '(' | '[' | '<' => depth += 1,
            ')' | ']' | '>' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// The items of a list, which may be empty or end in its separator.
pub(crate) fn split<'a>(mut list: &'a str, separator: &str) -> Vec<&'a str> {
    let mut items = Vec::new();
    while let Some((item, rest)) = split_once(list, separator) {
        items.push(item.trim());
        list = rest;
    }

    items.push(list.trim());
    items.retain(|item| !item.is_empty());
    items
}
