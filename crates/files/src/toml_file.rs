//! Model, plan and fleet files: TOML whose every mistake is reported with its file, line and cause.

use std::ops::Range;
use std::path::Path;

use pqmesh_measurement::{Error, suggestion};
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::text;

const MAX_BYTES: u64 = 4 << 20;

/// The text of a TOML file, kept so that checks made after parsing can still name a line.
#[derive(Clone, Debug)]
pub struct TomlFile {
    name: String,
    text: String,
}

impl TomlFile {
    /// Reads a file in any encoding that [`text::decode`] knows.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let bytes = text::read_file(path, MAX_BYTES)?;
        let name = path.display().to_string();
        Ok(Self::new(&name, &text::decode(&bytes)))
    }

    /// Text that is called `name` in errors.
    pub fn new(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            text: text.to_owned(),
        }
    }

    /// Deserialises it. Give `T` `deny_unknown_fields`, and wrap values that are checked later in
    /// `toml::Spanned`.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        toml::from_str(&self.text)
            .map_err(|error| self.error(error.span(), reword(error.message())))
    }

    /// Where the value at a path of keys and array positions is, or else the nearest that encloses
    /// it.
    pub fn span_at(&self, path: &[impl AsRef<str>]) -> Option<Range<usize>> {
        let document = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let mut value = &document;
        let mut span = None;

        for key in path.iter().map(AsRef::as_ref) {
            let position = key.parse::<usize>().ok();
            let Some(inner) = value.get(key).or_else(|| value.get(position?)) else {
                break;
            };
            value = inner.get_ref();
            span = Some(inner.span());
        }
        span
    }

    /// A mistake in the value at `span`, or in the file as a whole.
    pub fn error(&self, span: impl Into<Option<Range<usize>>>, cause: impl ToString) -> Error {
        let line = span.into().map(|span| self.line_at(span.start));
        Error::in_file(&self.name, line, cause)
    }

    /// The line, from 1, that holds the byte at `offset`.
    fn line_at(&self, offset: usize) -> usize {
        let before = self.text.bytes().take(offset);
        1 + before.filter(|&byte| byte == b'\n').count()
    }
}

/// Turns serde's "unknown field `a`, expected one of `b`, `c`" into a suggestion.
fn reword(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let kind = message.split(" `").next();

    match (kind, quoted.next()) {
        (Some("unknown field"), Some(key)) => {
            format!("unknown key {key:?}; {}", suggestion(key, quoted))
        }
        (Some("unknown variant"), Some(value)) => {
            format!("unknown value {value:?}; {}", suggestion(value, quoted))
        }
        (Some("missing field"), Some(key)) => format!("the key {key:?} is missing"),
        _ => message.trim().replace('\n', "; "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_key_gets_its_line_and_its_neighbour() {
        #[derive(Debug, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        #[expect(dead_code)]
        struct Node {
            city: String,
            region: String,
        }

        let error = TomlFile::new("fleet.toml", "city = 'x'\n\nregoin = 'y'\n")
            .parse::<Node>()
            .unwrap_err();
        assert_eq!(
            error.to_string(),
            r#"fleet.toml:3: unknown key "regoin"; did you mean "region"?"#
        );
    }
}
