//! The text of a file that a program reads, which may name its own encoding.

use super::Flaw;
use crate::abi::encoding::{self, Encoding};
use crate::abi::{bytes, lookalikes};
use crate::unwinding::fault;
use crate::values::Value;
use crate::values::string::Str;

/// `declared` is the encoding that the file names. What its first bytes say prevails.
pub fn decode(bytes: &[u8], declared: Option<&str>) -> Result<String, Flaw> {
    let declared = declared.filter(|_| Encoding::of_start(bytes).is_none() && !bytes.is_ascii()).unwrap_or("utf8");
    let text = match declared.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
        "windows1252" | "cp1252" | "iso88591" | "latin1" => Encoding::Windows1252.decode(bytes),
        // An editor that saves in another encoding leaves these as they are.
        "utf8" | "utf16" | "usascii" | "ascii" => encoding::decode(bytes),
        _ => {
            let message = format!("the encoding {declared} is not supported: save the file as UTF-8");
            return Err(Flaw { line: 1, message });
        }
    };
    text.map_err(|flaw| Flaw { line: flaw.line, message: flaw.to_string() })
}

/// The text of a file's content, or an exception that names the first line that is not text.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_text_of_bytes(path: Str, content: Str) -> Value {
    match decode(&bytes::from_text(content.text()), None) {
        Ok(text) => Str::new(&text).into(),
        Err(flaw) => fault("Primitive", &flaw.describe(path.text())),
    }
}

/// What to add to a message about a text: the name of its first lookalike, or nothing.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_text_lookalike(text: Str) -> Value {
    let note = lookalikes::all(text.text()).next().map(|(_, it)| format!("; it has {it}: {}", it.advice()));
    Str::new(&note.unwrap_or_default()).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8], declared: &str) -> String {
        decode(bytes, Some(declared)).unwrap_or_else(|flaw| flaw.describe("f"))
    }

    #[test]
    fn a_mark_prevails_over_a_declaration() {
        assert_eq!(read(b"\xef\xbb\xbf\xc3\xa9", "ISO-8859-1"), "é");
        assert_eq!(read(b"\xfe\xff\xd8\x3d\xdc\x22", "KOI8-R"), "🐢");
    }

    #[test]
    fn declared_code_pages_are_read() {
        assert_eq!(read(b"\x80\x9f\xc3\xa9", "Windows-1252"), "€ŸÃ©");
        assert_eq!(read(b"caf\xe9", "UTF-8"), "café");
        assert_eq!(read(b"plain", "Shift_JIS"), "plain");
    }

    #[test]
    fn other_code_pages_are_refused() {
        assert_eq!(read(b"\xe9", "KOI8-R"), "f:1: the encoding KOI8-R is not supported: save the file as UTF-8");
    }
}
