//! From the bytes that an editor has saved to their text, for every kind of file that Sinew reads.
//!
//! The first bytes tell UTF-16, with or without a byte-order mark. Anything else is UTF-8, unless it is not valid and
//! nothing in it speaks against Windows-1252. So a broken byte among characters of UTF-8 is an error.

use std::fmt;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
    /// Recognised only to be refused by its name.
    Utf32,
    Windows1252,
}

/// So many tell UTF-16, and any byte-order mark.
pub const TELLING_BYTES: usize = 4;
pub const BYTE_ORDER_MARK: char = '\u{feff}';

/// What Windows-1252 has from 0x80 to 0x9f, where Latin-1 has control characters that no one means.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The first place at which bytes are not text, with its line and column from 1.
#[derive(PartialEq, Debug)]
pub struct Flaw {
    pub line: usize,
    pub column: usize,
    encoding: Encoding,
    byte: u8,
}

impl fmt::Display for Flaw {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { column, byte, .. } = self;
        match self.encoding {
            Encoding::Utf32 => write!(out, "the encoding UTF-32 is not supported"),
            Encoding::Utf16Little | Encoding::Utf16Big => write!(out, "column {column} is not UTF-16, as the start is"),
            _ => write!(out, "the byte {byte:#04x} in column {column} is not UTF-8"),
        }?;
        out.write_str(": save the file as UTF-8")
    }
}

impl Encoding {
    /// What a byte-order mark says, or the zeroes beside the first two characters.
    pub fn of_start(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some(Self::Utf32),
            [1..=0xff, 0, 0, 0, ..] | [0, 0, 0, 1..=0xff, ..] if bytes.get(4..8).is_some_and(is_wide_ascii) => {
                Some(Self::Utf32)
            }
            [0xef, 0xbb, 0xbf, ..] => Some(Self::Utf8),
            [0xff, 0xfe, ..] | [1..=0xff, 0, 1..=0xff, 0, ..] | [1..0x80, 0] => Some(Self::Utf16Little),
            [0xfe, 0xff, ..] | [0, 1..=0xff, 0, 1..=0xff, ..] | [0, 1..0x80] => Some(Self::Utf16Big),
            _ => None,
        }
    }

    /// The bytes of its smallest character.
    pub fn width(self) -> usize {
        if matches!(self, Self::Utf16Little | Self::Utf16Big) { 2 } else { 1 }
    }

    /// The number in the first [`Self::width`] bytes.
    pub fn unit(self, bytes: &[u8]) -> u16 {
        match self {
            Self::Utf16Little => u16::from_le_bytes([bytes[0], bytes[1]]),
            Self::Utf16Big => u16::from_be_bytes([bytes[0], bytes[1]]),
            _ => bytes[0].into(),
        }
    }

    /// The text, without its byte-order mark.
    pub fn decode(self, bytes: &[u8]) -> Result<String, Flaw> {
        let (mut text, rest) = match self {
            Self::Utf8 => {
                let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
                (valid.to_owned(), &bytes[valid.len()..])
            }
            Self::Utf16Little | Self::Utf16Big => {
                let units = bytes.as_chunks::<2>().0.iter().map(|pair| self.unit(pair));
                let text: String = char::decode_utf16(units).map_while(Result::ok).collect();
                let length = 2 * text.encode_utf16().count();
                (text, &bytes[length..])
            }
            Self::Utf32 => (String::new(), bytes),
            Self::Windows1252 => (bytes.iter().copied().map(windows_1252).collect(), &[][..]),
        };
        if text.starts_with(BYTE_ORDER_MARK) {
            text.remove(0);
        }
        let Some(&byte) = rest.first() else { return Ok(text) };
        let (line, column) = position_after(&with_line_feeds(text));
        Err(Flaw { line, column, encoding: self, byte })
    }
}

fn is_wide_ascii(bytes: &[u8]) -> bool {
    matches!(bytes, [1..0x80, 0, 0, 0] | [0, 0, 0, 1..0x80])
}

fn windows_1252(byte: u8) -> char {
    let index = byte.checked_sub(0x80).filter(|&index| index < 0x20);
    index.and_then(|index| WINDOWS_1252.chars().nth(index.into())).unwrap_or(byte.into())
}

/// Whether Western text would have these bytes of UTF-8 by chance: an accented letter, then what ends a word, as in
/// `Fuß“`. The letters before `Æ` start the commonest characters of UTF-8, and so does `â`.
fn is_coincidence(sequence: &[u8]) -> bool {
    let ends_word = |&byte: &u8| "\u{a0}«»‘’“”…–—™®".contains(windows_1252(byte));
    matches!(sequence, [first @ 0xc6..=0xff, rest @ ..] if *first != 0xe2 && rest.iter().all(ends_word))
}

/// What tells UTF-8 from Windows-1252, gathered from the parts of a text.
#[derive(Default)]
pub struct Evidence {
    is_against_utf8: bool,
    is_against_1252: bool,
}

impl Evidence {
    /// The part must not end within a character.
    pub fn add(&mut self, part: &[u8]) {
        for chunk in part.utf8_chunks() {
            let is_meant = |sequence: &[u8]| sequence.len() > 1 && !is_coincidence(sequence);
            let is_unassigned = |&byte: &u8| windows_1252(byte).is_control();
            self.is_against_utf8 |= !chunk.invalid().is_empty();
            self.is_against_1252 = self.is_against_1252
                || is_meant(chunk.invalid())
                || chunk.invalid().iter().any(is_unassigned)
                || chunk.valid().chars().any(|it| is_meant(it.encode_utf8(&mut [0; 4]).as_bytes()));
        }
    }

    /// Whether no further part can change the encoding.
    pub fn is_conclusive(&self) -> bool {
        self.is_against_1252
    }

    pub fn encoding(&self) -> Encoding {
        if self.is_against_utf8 && !self.is_against_1252 { Encoding::Windows1252 } else { Encoding::Utf8 }
    }
}

/// The text of a whole file.
pub fn decode(bytes: &[u8]) -> Result<String, Flaw> {
    let by_evidence = || {
        let mut evidence = Evidence::default();
        evidence.add(bytes);
        evidence.encoding()
    };
    Encoding::of_start(bytes).unwrap_or_else(by_evidence).decode(bytes)
}

/// Makes each CRLF and each CR a line feed.
pub fn with_line_feeds(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// The line and the column, from 1, of what follows a text whose lines end in line feeds.
pub fn position_after(text: &str) -> (usize, usize) {
    (1 + text.matches('\n').count(), 1 + text.chars().rev().take_while(|&it| it != '\n').count())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> String {
        decode(bytes).unwrap_or_else(|flaw| format!("{}: {flaw}", flaw.line))
    }

    #[test]
    fn unicode_is_read_with_and_without_a_mark() {
        for text in ["// é 🐢\r\n", "\u{feff}// é 🐢\r\n", "\u{feff}日本", "1", "\u{feff}", ""] {
            let wide = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
            for bytes in [text.into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                assert_eq!(read(&bytes), text.trim_start_matches(BYTE_ORDER_MARK));
            }
        }
    }

    #[test]
    fn western_text_is_windows_1252() {
        assert_eq!(read(b"caf\xe9 \x80\x9f \xe9t\xe9"), "café €Ÿ été");
        assert_eq!(read(b"\xab\xa0caf\xe9\xa0\xbb \x84Fu\xdf\x93 l\xe0\x85"), "«\u{a0}café\u{a0}» „Fuß“ là…");
    }

    #[test]
    fn a_broken_byte_in_unicode_is_refused_where_it_is() {
        for (bytes, message) in [
            (&b"\xc3\xa9\r\nb\r\xc3\xa9\xe9"[..], "3: the byte 0xe9 in column 2 is not UTF-8"),
            (b"caf\xe9\n\xc3\xa9", "1: the byte 0xe9 in column 4 is not UTF-8"),
            (b"\xef\xbb\xbf\xe9", "1: the byte 0xe9 in column 1 is not UTF-8"),
            (b"cut \xe2\x80", "1: the byte 0xe2 in column 5 is not UTF-8"),
            (b"\x81", "1: the byte 0x81 in column 1 is not UTF-8"),
            (b"\xff\xfe\n\0a", "2: column 1 is not UTF-16, as the start is"),
            (b"a\0b\0\x3d\xd8c\0", "1: column 3 is not UTF-16, as the start is"),
            (b"\xff\xfe\0\0a\0\0\0", "1: the encoding UTF-32 is not supported"),
            (b"a\0\0\0b\0\0\0", "1: the encoding UTF-32 is not supported"),
        ] {
            assert_eq!(read(bytes), format!("{message}: save the file as UTF-8"));
        }
    }
}
