//! The charts and tables of a page as files of their own, each under a name that is safe to write.

const MAX_SLUG_WORDS: usize = 10;
const MAX_SLUG_LENGTH: usize = 80;

#[derive(Default)]
pub(super) struct Files {
    /// Each file's name and content.
    pub(super) named: Vec<(String, String)>,
    /// The slug that the names of further files begin with.
    pub(super) prefix: String,
}

impl Files {
    /// Adds a file that is named after `title`, with a number if that name is taken.
    pub(super) fn add(&mut self, title: &str, extension: &str, content: String) {
        let mut stem = slug(title);
        if !stem.starts_with(&self.prefix) {
            stem = format!("{}-{stem}", self.prefix);
        }

        let mut name = format!("{stem}.{extension}");
        let mut number = 1;
        while self.named.iter().any(|(taken, _)| *taken == name) {
            number += 1;
            name = format!("{stem}-{number}.{extension}");
        }
        self.named.push((name, content));
    }
}

/// The first words of a text, in lower-case ASCII letters and digits, joined by hyphens.
pub(super) fn slug(text: &str) -> String {
    let words: Vec<_> = text
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .take(MAX_SLUG_WORDS)
        .collect();

    let mut slug = words.join("-").to_lowercase();
    slug.truncate(MAX_SLUG_LENGTH);
    slug
}
