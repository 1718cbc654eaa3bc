//! A name as words, whether punctuation, capitals or digits divide them.

/// The most words that one phrase has, as `SPHINCS-SHA-2-128-s-simple` does.
const MAX_PHRASE_WORDS: usize = 8;
const MAX_WORDS: usize = 40;

/// The words of a name that have not been taken out of it.
#[derive(Clone, Default)]
pub(super) struct Words<'a>(Vec<Word<'a>>);

#[derive(Clone)]
struct Word<'a> {
    text: &'a str,
    /// Where it begins in the name.
    start: usize,
}

impl<'a> Words<'a> {
    pub(super) fn of(name: &'a str) -> Self {
        let mut words: Vec<Word> = Vec::new();
        let mut previous = ' ';

        for (at, c) in name.char_indices() {
            let end = at + c.len_utf8();
            let next = name[end..].chars().next().unwrap_or(' ');
            match words.last_mut() {
                _ if !c.is_alphanumeric() => {}
                Some(word) if continues_word(previous, c, next) => {
                    word.text = &name[word.start..end]
                }
                _ => words.push(Word {
                    text: &name[at..end],
                    start: at,
                }),
            }
            previous = c;
        }

        words.truncate(MAX_WORDS);
        Self(words)
    }

    /// Takes out each phrase that has a meaning, the longest at each place, and returns those.
    pub(super) fn take_all<T>(&mut self, meaning: impl Fn(&str) -> Option<T>) -> Vec<T> {
        let mut taken = Vec::new();
        let mut start = 0;

        while start < self.0.len() {
            match self.longest_phrase(start, &meaning) {
                Some((end, value)) => {
                    self.0.drain(start..end);
                    taken.push(value);
                }
                None => start += 1,
            }
        }
        taken
    }

    /// The words, with `separator` wherever something stood between them.
    pub(super) fn join(&self, separator: &str) -> String {
        let mut text = String::new();
        let mut previous_end = None;

        for word in &self.0 {
            if previous_end.is_some_and(|end| end != word.start) {
                text += separator;
            }
            text += word.text;
            previous_end = Some(word.start + word.text.len());
        }
        text
    }

    /// The end and the meaning of the longest phrase from `start` that has one in lower case.
    fn longest_phrase<T>(
        &self,
        start: usize,
        meaning: impl Fn(&str) -> Option<T>,
    ) -> Option<(usize, T)> {
        let mut phrase = String::new();
        let mut longest = None;

        for (end, word) in (start + 1..).zip(&self.0[start..]).take(MAX_PHRASE_WORDS) {
            phrase.push_str(word.text);
            phrase.make_ascii_lowercase();
            longest = meaning(&phrase).map(|value| (end, value)).or(longest);
        }
        longest
    }
}

/// A word ends between letters and digits, and before the capital of `keyGen` or `MLDSASign`.
fn continues_word(previous: char, c: char, next: char) -> bool {
    let begins_capitalised = c.is_uppercase() && (previous.is_lowercase() || next.is_lowercase());
    previous.is_alphanumeric() && previous.is_numeric() == c.is_numeric() && !begins_capitalised
}
