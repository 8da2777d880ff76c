//! From the bytes of a file to its text.

use super::Flaw;
use crate::abi::bytes;
use crate::unwinding::fault;
use crate::values::Value;
use crate::values::string::Str;

/// What Windows-1252 has from 0x80 to 0x9f, where Latin-1 has control characters that no one means.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// UTF-8, or what a byte-order mark says. Without a mark, `declared` is the encoding that the file names.
pub fn decode(bytes: &[u8], declared: Option<&str>) -> Result<String, Flaw> {
    let label = declared.unwrap_or("utf8").to_ascii_lowercase().replace(['-', '_'], "");
    match (bytes, label.as_str()) {
        ([0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..], _) => Err(unsupported("UTF-32")),
        ([0xef, 0xbb, 0xbf, rest @ ..], _) => utf8(rest),
        ([0xff, 0xfe, rest @ ..], _) => utf16(rest, u16::from_le_bytes),
        ([0xfe, 0xff, rest @ ..], _) => utf16(rest, u16::from_be_bytes),
        (_, "windows1252" | "cp1252" | "iso88591" | "latin1") => Ok(bytes.iter().map(windows_1252).collect()),
        // A declaration of UTF-16 that can be read as bytes is left over from a conversion.
        (_, "utf8" | "utf16" | "usascii" | "ascii") => utf8(bytes),
        _ if bytes.is_ascii() => utf8(bytes),
        _ => Err(unsupported(declared.unwrap_or_default())),
    }
}

/// The text of a file's content, or an exception that names the first line that is not text.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_text_of_bytes(path: Str, content: Str) -> Value {
    match decode(&bytes::from_text(content.text()), None) {
        Ok(text) => Str::new(&text).into(),
        Err(flaw) => fault("Primitive", &flaw.describe(path.text())),
    }
}

fn unsupported(encoding: &str) -> Flaw {
    Flaw { line: 1, message: format!("the encoding {encoding} is not supported: save the file as UTF-8") }
}

fn windows_1252(&byte: &u8) -> char {
    byte.checked_sub(0x80).and_then(|index| WINDOWS_1252.chars().nth(index.into())).unwrap_or(byte.into())
}

fn utf8(bytes: &[u8]) -> Result<String, Flaw> {
    let Some(chunk) = bytes.utf8_chunks().next() else { return Ok(String::new()) };
    let Some(byte) = chunk.invalid().first() else { return Ok(chunk.valid().to_owned()) };
    Err(Flaw::after(chunk.valid(), format!("the byte {byte:#04x} is not UTF-8: save the file as UTF-8")))
}

pub fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Flaw> {
    let (pairs, rest) = bytes.as_chunks();
    let broken = |text: &str| Flaw::after(text, "the file starts as UTF-16, but is not that here".to_owned());
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| broken(&text))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(broken(&text)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8], declared: Option<&str>) -> String {
        decode(bytes, declared).unwrap_or_else(|flaw| flaw.describe("f"))
    }

    #[test]
    fn a_mark_prevails_over_a_declaration() {
        assert_eq!(read(b"\xef\xbb\xbf\xc3\xa9", Some("ISO-8859-1")), "é");
        assert_eq!(read(b"\xff\xfe\xe9\0", None), "é");
        assert_eq!(read(b"\xfe\xff\xd8\x3d\xdc\x22", None), "🐢");
    }

    #[test]
    fn declared_code_pages_are_read() {
        assert_eq!(read(b"\x80\x9f\xa0\xe9", Some("Windows-1252")), "€Ÿ\u{a0}é");
        assert_eq!(read(b"plain", Some("Shift_JIS")), "plain");
    }

    #[test]
    fn nothing_is_guessed() {
        assert_eq!(read(b"a\r\nb\r\xe9", None), "f:3: the byte 0xe9 is not UTF-8: save the file as UTF-8");
        assert_eq!(read(b"\xff\xfe\n\0a", None), "f:2: the file starts as UTF-16, but is not that here");
        assert_eq!(read(b"\xe9", Some("KOI8-R")), "f:1: the encoding KOI8-R is not supported: save the file as UTF-8");
    }
}
