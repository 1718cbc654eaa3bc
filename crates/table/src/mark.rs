//! What a reader should notice about a cell.

/// Sets a cell apart, in the formats for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Mark {
    /// Another tool measured it.
    Imported,
    /// Its measurement was disturbed.
    Noisy,
    /// Its measurement was too disturbed to base a decision on.
    Unreliable,
    /// Clearly the best of its row.
    Best,
    /// Its text is good news.
    Good,
    /// Its text leaves the question open.
    Doubtful,
    /// Its text is bad news.
    Bad,
    /// Its table holds another build of the same provider too.
    MixedBuilds,
}

impl Mark {
    /// The character after the cell's text, and what it means. `None` where the text says it all.
    pub fn sign(self) -> Option<(char, &'static str)> {
        match self {
            Self::Imported => Some(('i', "imported")),
            Self::Noisy => Some(('~', "noisy")),
            Self::Unreliable => Some(('!', "unreliable")),
            Self::Best => Some(('*', "fastest, with a 95% interval clear of the next")),
            Self::MixedBuilds => Some(('b', "one of several builds of its provider")),
            Self::Good | Self::Doubtful | Self::Bad => None,
        }
    }
}
