//! Bytes into plain text, whatever editor or terminal saved them.

use std::borrow::Cow;
use std::iter::Peekable;
use std::str::Chars;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How many bytes are looked at to recognise UTF-16 that has no byte-order mark.
const SNIFFED_BYTES: usize = 512;

/// Decodes UTF-8, UTF-16 or, failing those, Windows-1252.
///
/// Byte-order marks and terminal colour codes go, every line ends in `\n`, and no-break spaces
/// become plain ones. Line numbers stay what an editor shows.
pub fn decode(bytes: &[u8]) -> String {
    let decoded = match utf16_encoding(bytes) {
        Some(encoding) => encoding.decode_with_bom_removal(bytes).0,
        None => decode_8_bit(bytes),
    };
    clean(&decoded)
}

/// The byte order, if the text is UTF-16.
fn utf16_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match Encoding::for_bom(bytes) {
        Some((marked, _)) => (marked != UTF_8).then_some(marked),
        None if every_other_byte_is_mostly_zero(bytes, 1) => Some(UTF_16LE),
        None if every_other_byte_is_mostly_zero(bytes, 0) => Some(UTF_16BE),
        None => None,
    }
}

fn every_other_byte_is_mostly_zero(bytes: &[u8], offset: usize) -> bool {
    let start = &bytes[..bytes.len().min(SNIFFED_BYTES)];
    let every_other = start.iter().skip(offset).step_by(2);
    let zeros = every_other.filter(|&&byte| byte == 0).count();
    zeros * 4 > start.len()
}

/// UTF-8, with any invalid bytes read as Windows-1252. A file that two editors have saved can mix
/// the two, and one stray byte must not garble all its other names.
fn decode_8_bit(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }

    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    Cow::Owned(text)
}

fn clean(decoded: &str) -> String {
    let mut text = String::with_capacity(decoded.len());
    let mut chars = decoded.chars().peekable();

    while let Some(c) = chars.next() {
        match c {
            '\r' => end_lines(&mut chars, &mut text),
            '\x1b' if chars.next_if_eq(&'[').is_some() => skip_control_sequence(&mut chars),
            // No-break spaces.
            '\u{a0}' | '\u{202f}' => text.push(' '),
            // A byte-order mark, and a zero-width space.
            '\u{feff}' | '\u{200b}' => {}
            // DOS's end-of-file mark.
            '\x1a' if chars.peek().is_none() => {}
            _ => text.push(c),
        }
    }
    text
}

/// Continues after a `\r`. Each `\r` ends a line, but `\r\n` and `\r\r\n` end only one.
fn end_lines(chars: &mut Peekable<Chars>, text: &mut String) {
    while chars.next_if_eq(&'\r').is_some() && chars.peek() != Some(&'\n') {
        text.push('\n');
    }
    chars.next_if_eq(&'\n');
    text.push('\n');
}

/// Skips the parameters and the final byte that follow a terminal's `ESC [`.
fn skip_control_sequence(chars: &mut Peekable<Chars>) {
    while chars.next_if(|c| ('\x20'..='\x3f').contains(c)).is_some() {}
    chars.next_if(|c| ('\x40'..='\x7e').contains(c));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, byte_order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(byte_order).collect()
    }

    #[test]
    fn every_way_of_saving_reads_alike() {
        let clean = "Mean (µs)\n\n12\n";
        for saved in [
            format!("\u{feff}{clean}").into_bytes(),
            utf16("\u{feff}Mean (µs)\r\n\r\n12\r\n", u16::to_le_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            b"Mean\xa0(\xb5s)\r\r12\r".to_vec(),
            "\x1b[1;32mMean (µs)\x1b[0m\r\r\n\r\r\n12\r\r\n".into(),
        ] {
            assert_eq!(decode(&saved), clean);
        }
    }

    #[test]
    fn one_legacy_byte_leaves_the_rest_of_a_file_as_it_is() {
        assert_eq!(
            decode(&["São Paulo, ".as_bytes(), b"\xb5s"].concat()),
            "São Paulo, µs"
        );
    }
}
