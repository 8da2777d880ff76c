//! How a string holds any bytes.
//!
//! A byte that is not part of a UTF-8 character stands as the character U+10FF00 plus that byte. Those 128 characters
//! are not for interchange; where bytes do spell one, each of its four stands for itself, so that nothing is lost.

use std::borrow::Cow;

const BASE: u32 = 0x10_ff00;
/// The first byte of each of those characters in UTF-8.
const LEAD: u8 = 0xf4;

/// The byte that a character stands for, if it is one of those.
pub fn stray_byte(character: char) -> Option<u8> {
    (character as u32 >= BASE + 0x80).then_some(character as u8)
}

pub fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(text) = str::from_utf8(bytes).ok().filter(|_| !bytes.contains(&LEAD)) {
        return text.into();
    }
    let stand_in = |byte: &u8| char::from_u32(BASE + u32::from(*byte));
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match stray_byte(character) {
                Some(_) => text.extend(character.encode_utf8(&mut [0; 4]).as_bytes().iter().filter_map(stand_in)),
                None => text.push(character),
            }
        }
        text.extend(chunk.invalid().iter().filter_map(stand_in));
    }
    text.into()
}

pub fn from_text(text: &str) -> Cow<'_, [u8]> {
    if !text.as_bytes().contains(&LEAD) {
        return text.as_bytes().into();
    }
    let mut bytes = Vec::with_capacity(text.len());
    append(text, &mut bytes);
    bytes.into()
}

pub fn append(text: &str, bytes: &mut Vec<u8>) {
    if !text.as_bytes().contains(&LEAD) {
        return bytes.extend_from_slice(text.as_bytes());
    }
    for character in text.chars() {
        match stray_byte(character) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_come_back() {
        let some = [0, b'a', 0x80, 0x8f, 0xa9, 0xbe, 0xbf, 0xc3, 0xed, 0xf4, 0xff];
        for index in 0..some.len().pow(5) {
            let bytes = [0, 1, 2, 3, 4].map(|place| some[index / some.len().pow(place) % some.len()]);
            assert_eq!(*from_text(&to_text(&bytes)), bytes);
        }
    }

    #[test]
    fn text_is_itself() {
        assert_eq!(to_text("é🐢\u{10ff7f}".as_bytes()), "é🐢\u{10ff7f}");
    }
}
