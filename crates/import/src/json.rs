//! A JSON document within a log.

use pqmesh_measurement::Error;
use serde::de::DeserializeOwned;

use crate::builder::ImportBuilder;
use crate::pattern::pattern;
use crate::text_lines::lines;

/// Reads each document that begins a line with `{` or `[` and mentions `key`, and marks its lines
/// as understood. Each comes with the number of its first line.
pub(crate) fn documents<T: DeserializeOwned>(
    text: &str,
    key: &str,
    import: &mut ImportBuilder,
) -> Result<Vec<(usize, T)>, Error> {
    let opening = pattern!(r#"^[ \t]*(?:\{\s*"|\[\s*\{)"#);
    let mut documents = Vec::new();
    let mut offset = 0;
    let mut line = 1;

    while let Some(found) = opening.find_at(text, offset) {
        line += text[offset..found.start()].matches('\n').count();
        let rest = &text[found.start()..];
        let length = length_of_first(rest).map_err(|error| damaged(line, &error, import))?;
        let document = &rest[..length];

        if document.contains(key) {
            let value = serde_json::from_str(document);
            documents.push((line, value.map_err(|error| damaged(line, &error, import))?));
            for part in lines(document) {
                import.mark_understood(line + part.number - 1);
            }
        }

        line += document.matches('\n').count();
        offset = found.start() + length;
    }
    Ok(documents)
}

/// The bytes of the document with which `text` begins.
fn length_of_first(text: &str) -> Result<usize, serde_json::Error> {
    let mut stream = serde_json::Deserializer::from_str(text).into_iter::<serde::de::IgnoredAny>();
    stream.next().transpose()?;
    Ok(stream.byte_offset())
}

fn damaged(first_line: usize, error: &serde_json::Error, import: &ImportBuilder) -> Error {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    let line = first_line + error.line().saturating_sub(1);
    import.error(line, format!("its JSON is damaged or cut short: {cause}"))
}
