//! The operations on strings.

use super::Value;
use super::list::List;
pub use super::text::Str;
use crate::abi::bytes;
use crate::unwinding::fault;
use std::fmt::Write;

/// A list of new strings.
pub fn list_of<'a>(texts: impl IntoIterator<Item = &'a str>) -> List {
    List::collect(texts.into_iter().map(|text| Str::new(text).into()))
}

/// The text as a literal that reads back the same.
pub fn quoted(text: &str) -> String {
    escaped(text, |out, control| match control {
        '\x07' => write!(out, "\\a"),
        '\x0b' => write!(out, "\\v"),
        _ => write!(out, "\\x{:02x}", control as u8),
    })
}

fn escaped(text: &str, other_control: impl Fn(&mut String, char) -> std::fmt::Result) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\n' => out.push_str("\\n"),
            '\r' => out.push_str("\\r"),
            '\t' => out.push_str("\\t"),
            '\x08' => out.push_str("\\b"),
            '\x0c' => out.push_str("\\f"),
            _ if character.is_ascii_control() || bytes::stray_byte(character).is_some() => {
                other_control(&mut out, character).unwrap_or_default();
            }
            _ => out.push(character),
        }
    }
    out + "\""
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_size(string: Str) -> i64 {
    string.size() as i64
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_concat(left: Str, right: Str) -> Str {
    left.concat(right)
}

/// Only its sign counts.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_compare(left: Str, right: Str) -> i64 {
    let (left, right) = (left.text().as_bytes(), right.text().as_bytes());
    left.first().cmp(&right.first()).then_with(|| left.cmp(right)) as i64
}

/// It is the same on every run and target.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_hash(string: Str) -> i64 {
    let (bytes, half) = (string.text().as_bytes(), |half: &[u8; 4]| u64::from(u32::from_le_bytes(*half)));
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    let last = match (bytes.last_chunk(), bytes.first_chunk().zip(bytes.last_chunk())) {
        (Some(word), _) => u64::from_le_bytes(*word),
        (_, Some((first, last))) => half(first) << 32 | half(last),
        _ => bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    let words = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
    (mix(words.fold(mix(1, (bytes.len() as u64) << 1), mix), last) >> 32) as i64
}

/// The position has been checked.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_character(string: Str, position: i64) -> Str {
    sinew_string_slice(string, position, position + 1)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_slice(string: Str, from: i64, to: i64) -> Str {
    let [from, to] = [from, to.max(from)].map(|position| position.clamp(0, string.size() as i64));
    Str::counted(&string.text()[string.offset(from)..string.offset(to)], (to - from) as usize)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_find(string: Str, wanted: Str, from: i64) -> i64 {
    if from > string.size() as i64 {
        return -1;
    }
    let start = string.offset(from);
    string.character_at(string.text()[start..].find(wanted.text()).map(|offset| start + offset))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_rfind(string: Str, wanted: Str, from: i64) -> i64 {
    let end = string.offset(from.saturating_add(wanted.size() as i64));
    string.character_at(string.text()[..end].rfind(wanted.text()))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_replace(string: Str, from: Str, to: Str) -> Str {
    if from.size() == 0 { string } else { Str::new(&string.text().replace(from.text(), to.text())) }
}

/// Joins the strings of a list.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_join(parts: List, separator: Str) -> Str {
    let strings = parts.cells().iter().filter_map(|part| part.get().as_string());
    Str::joined(strings.flat_map(|string| [separator, string]).skip(1))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_characters(string: Str) -> List {
    list_of(string.text().split_inclusive(|_| true))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_split(string: Str, separator: Str) -> List {
    match separator.text().as_bytes() {
        &[only] => list_of(string.text().split(char::from(only))),
        _ => list_of(string.text().split(separator.text())),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_upper(string: Str) -> Str {
    Str::new(&string.text().to_uppercase())
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_lower(string: Str) -> Str {
    Str::new(&string.text().to_lowercase())
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_trim(string: Str) -> Str {
    Str::new(string.text().trim())
}

/// Whether all its characters are of a class, which has its name in C's `ctype.h`. Digits are those of ASCII alone.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_is(string: Str, class: Str) -> bool {
    fn breaks_line(character: char) -> bool {
        matches!(character, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
    }
    fn is_visible(character: char) -> bool {
        !character.is_control() && !character.is_whitespace()
    }
    let test: fn(char) -> bool = match class.text() {
        "alnum" => |it| it.is_alphabetic() || it.is_ascii_digit(),
        "alpha" => char::is_alphabetic,
        "ascii" => |it| it.is_ascii(),
        "blank" => |it| it.is_whitespace() && !breaks_line(it),
        "cntrl" => char::is_control,
        "digit" => |it| it.is_ascii_digit(),
        "graph" => is_visible,
        "lower" => char::is_lowercase,
        "print" => |it| !it.is_control() && !breaks_line(it),
        "punct" => |it| is_visible(it) && !it.is_alphanumeric(),
        "space" => char::is_whitespace,
        "upper" => char::is_uppercase,
        "xdigit" => |it| it.is_ascii_hexdigit(),
        _ => |_| false,
    };
    string.text().chars().all(test)
}

/// The code point of the first character, or -1.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_code(string: Str) -> i64 {
    string.text().chars().next().map_or(-1, |character| character as i64)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_from_code(code: f64) -> Value {
    match char::from_u32(code as u32).filter(|&character| f64::from(character as u32) == code) {
        Some(character) => Str::new(character.encode_utf8(&mut [0; 4])).into(),
        None => fault("BadInteger", &format!("fromAscii: {} is not a character", super::number::text(code))),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_quoted(string: Str) -> Str {
    Str::new(&quoted(string.text()))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_json(string: Str) -> Str {
    Str::new(&escaped(string.text(), |out, control| {
        control.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(out, "\\u{unit:04x}"))
    }))
}

/// A character from 0 to 255 for each of its bytes.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_octets(string: Str) -> Str {
    Str::new(&bytes::from_text(string.text()).iter().copied().map(char::from).collect::<String>())
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_of_octets(octets: Str) -> Str {
    Str::new(&bytes::to_text(&octets.text().chars().map(|octet| octet as u8).collect::<Vec<u8>>()))
}

fn number(text: &str) -> Option<f64> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(|whole| whole as f64),
        None => text.parse().ok(),
    }
}

/// The number that it spells, or NaN.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_number(string: Str) -> f64 {
    number(string.text().trim()).unwrap_or(f64::NAN)
}

/// The text without its underscores, if they all stand between digits.
fn without_underscores(text: &str) -> Option<String> {
    let radix = if text.starts_with("0x") { 16 } else { 10 };
    let is_digit = |it: char| it == '_' || it.is_digit(radix);
    let is_inner = |at: usize| text[..at].ends_with(is_digit) && text[at + 1..].starts_with(is_digit);
    text.match_indices('_').all(|(at, _)| is_inner(at)).then(|| text.replace('_', ""))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_string_float(string: Str) -> Value {
    without_underscores(string.text().trim())
        .and_then(|text| number(&text))
        .map_or_else(|| fault("Primitive", &format!("asFloat: invalid number: {}", quoted(string.text()))), Value::from)
}
