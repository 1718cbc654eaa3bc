//! A text as numbered lines.

/// One line that is not blank.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Counted from 1.
    pub(crate) number: usize,
    /// Without the space around it.
    pub(crate) text: &'a str,
    /// Only blank lines follow. This is the one line that a log cut short leaves unfinished.
    pub(crate) is_last: bool,
    /// It is the last, and the text does not end in a newline.
    pub(crate) is_unterminated: bool,
}

/// The lines of `text` that are not blank.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let ends_in_newline = text.ends_with('\n');
    let numbered = (1..).zip(text.lines().map(str::trim));
    let mut filled = numbered.filter(|(_, text)| !text.is_empty()).peekable();

    std::iter::from_fn(move || {
        let (number, text) = filled.next()?;
        let is_last = filled.peek().is_none();
        Some(Line {
            number,
            text,
            is_last,
            is_unterminated: is_last && !ends_in_newline,
        })
    })
}
