//! A message as bytes, in plain CDR, and as a *tape*: its numbers and strings in order, with a length before each array.
//!
//! A number is aligned to its size. A string has its length before it, counting a final zero. A wide string has a word of
//! 32 bits for each unit of UTF-16. A message without fields is one byte.

use crate::layout::{Count, Item, Member};
use sinew_bridge::driver::Field;
use std::io::{Error, ErrorKind};

/// What is wrong, and the names of the fields that it is in, the innermost first.
struct Flaw(String, Vec<String>);

type Result<T> = std::result::Result<T, Flaw>;

fn flaw<T>(problem: impl Into<String>) -> Result<T> {
    Err(Flaw(problem.into(), Vec::new()))
}

impl Flaw {
    fn within(mut self, member: &Member) -> Self {
        self.1.push(member.name.clone());
        self
    }

    fn into_error(mut self, kind: ErrorKind, start: &str) -> Error {
        self.1.reverse();
        let place = if self.1.is_empty() { String::new() } else { format!("field `{}`: ", self.1.join(".")) };
        Error::new(kind, format!("{start}{place}{}", self.0))
    }
}

fn check_length(count: Count, length: usize, unit: &str) -> Result<()> {
    match count {
        Count::Exactly(wanted) if length != wanted => flaw(format!("expected {wanted} {unit}, given {length}")),
        Count::AtMost(most) if length > most => flaw(format!("expected at most {most} {unit}, given {length}")),
        _ => Ok(()),
    }
}

struct Encoder<T> {
    tape: T,
    bytes: Vec<u8>,
}

impl<T: Iterator<Item = Option<Field>>> Encoder<T> {
    fn number(&mut self, wanted: &str) -> Result<f64> {
        let Some(Field::Number(number)) = self.tape.next().flatten() else { return flaw(format!("expected {wanted}")) };
        Ok(number)
    }

    fn string(&mut self, wanted: &str) -> Result<Vec<u8>> {
        let Some(Field::Bytes(bytes)) = self.tape.next().flatten() else { return flaw(format!("expected {wanted}")) };
        Ok(bytes)
    }

    fn put(&mut self, bits: u64, size: usize) {
        self.bytes.resize(self.bytes.len().next_multiple_of(size), 0);
        self.bytes.extend(&bits.to_le_bytes()[..size]);
    }

    fn item(&mut self, item: &Item) -> Result<()> {
        match *item {
            Item::Boolean => self.number("a Boolean").map(|truth| self.put(truth as u64, 1))?,
            Item::Float { bytes: 4 } => self.number("a number").map(|it| self.put((it as f32).to_bits().into(), 4))?,
            Item::Float { .. } => self.number("a number").map(|number| self.put(number.to_bits(), 8))?,
            Item::Integer { bytes, is_signed } => {
                let (number, beyond) = (self.number("an integer")?, 1i128 << (8 * bytes - usize::from(is_signed)));
                let (least, most) = (if is_signed { -beyond } else { 0 }, beyond - 1);
                // The largest of 64 bits is rounded up when it arrives, and can be sent on.
                if number.fract() != 0.0 || !(least as f64..=most as f64).contains(&number) {
                    return flaw(format!("expected an integer from {least} to {most}, given {number}"));
                }
                self.put((number as i128).min(most) as u64, bytes);
            }
            Item::Text { is_wide: true, most } => {
                let units: Vec<u16> = String::from_utf8_lossy(&self.string("a string")?).encode_utf16().collect();
                check_length(Count::AtMost(most), units.len(), "characters")?;
                self.put(units.len() as u64, 4);
                units.into_iter().for_each(|unit| self.put(unit.into(), 4));
            }
            Item::Text { most, .. } => {
                let text = self.string("a string")?;
                check_length(Count::AtMost(most), text.len(), "bytes")?;
                self.put(text.len() as u64 + 1, 4);
                self.bytes.extend(text.into_iter().chain([0]));
            }
            Item::Message(ref members) if members.is_empty() => self.put(0, 1),
            Item::Message(ref members) => {
                members.iter().try_for_each(|it| self.member(it).map_err(|flaw| flaw.within(it)))?
            }
        }
        Ok(())
    }

    fn length(&mut self, count: Count, length: usize) -> Result<()> {
        if let Count::AtMost(_) = count {
            self.put(length as u64, 4);
        }
        check_length(count, length, "items")
    }

    fn member(&mut self, member: &Member) -> Result<()> {
        if member.count == Count::One {
            return self.item(&member.item);
        } else if member.holds_bytes() {
            let bytes = self.string("a Binary, a string or a list of bytes")?;
            return self.length(member.count, bytes.len()).map(|()| self.bytes.extend(bytes));
        }
        let length = self.number("a list")? as usize;
        self.length(member.count, length)?;
        (0..length).try_for_each(|_| self.item(&member.item))
    }
}

/// The bytes are little-endian.
pub fn encode(layout: &Item, tape: impl Iterator<Item = Option<Field>>) -> std::io::Result<Vec<u8>> {
    let mut encoder = Encoder { tape, bytes: Vec::new() };
    encoder.item(layout).map_err(|flaw| flaw.into_error(ErrorKind::InvalidInput, ""))?;
    Ok(encoder.bytes)
}

struct Decoder<'a> {
    bytes: &'a [u8],
    at: usize,
    is_big_endian: bool,
    tape: Vec<Field>,
}

impl<'a> Decoder<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let Some(taken) = self.bytes.get(self.at..self.at + count) else { return flaw("the message ends too soon") };
        self.at += count;
        Ok(taken)
    }

    fn bits(&mut self, size: usize) -> Result<u64> {
        self.at = self.at.next_multiple_of(size);
        let (bytes, append) = (self.take(size)?.iter(), |bits, &byte| bits << 8 | u64::from(byte));
        Ok(if self.is_big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) })
    }

    fn item(&mut self, item: &Item) -> Result<()> {
        let field = match *item {
            Item::Boolean => (self.bits(1)? as f64).into(),
            Item::Float { bytes: 4 } => f64::from(f32::from_bits(self.bits(4)? as u32)).into(),
            Item::Float { .. } => f64::from_bits(self.bits(8)?).into(),
            Item::Integer { bytes, is_signed: false } => (self.bits(bytes)? as f64).into(),
            Item::Integer { bytes, .. } => {
                ((((self.bits(bytes)? << (64 - 8 * bytes)) as i64) >> (64 - 8 * bytes)) as f64).into()
            }
            Item::Text { is_wide: true, .. } => {
                let units: Vec<u16> = (0..self.bits(4)?).map(|_| Ok(self.bits(4)? as u16)).collect::<Result<_>>()?;
                String::from_utf16_lossy(&units).into_bytes().into()
            }
            Item::Text { .. } => {
                let text = self.bits(4).and_then(|length| self.take(length as usize))?;
                text.strip_suffix(&[0]).unwrap_or(text).to_vec().into()
            }
            Item::Message(ref members) if members.is_empty() => return self.take(1).map(drop),
            Item::Message(ref members) => {
                return members.iter().try_for_each(|it| self.member(it).map_err(|flaw| flaw.within(it)));
            }
        };
        self.tape.push(field);
        Ok(())
    }

    /// Each item takes a byte at least, so a false length costs no more than the message is long.
    fn member(&mut self, member: &Member) -> Result<()> {
        let length = match member.count {
            Count::One => return self.item(&member.item),
            Count::Exactly(length) => length,
            Count::AtMost(_) => self.bits(4)? as usize,
        };
        check_length(member.count, length, "items")?;
        if member.holds_bytes() {
            return self.take(length).map(|bytes| self.tape.push(bytes.to_vec().into()));
        }
        self.tape.push((length as f64).into());
        (0..length).try_for_each(|_| self.item(&member.item))
    }
}

pub fn decode(layout: &Item, bytes: &[u8], is_big_endian: bool) -> std::io::Result<Vec<Field>> {
    let mut decoder = Decoder { bytes, at: 0, is_big_endian, tape: Vec::new() };
    decoder.item(layout).map_err(|flaw| flaw.into_error(ErrorKind::InvalidData, "a message is corrupt: "))?;
    Ok(decoder.tape)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout() -> Item {
        crate::layout::parse("{ a one int8 b one { c one float64 } d most 2 string 9 }").expect("a layout")
    }

    fn tape() -> Vec<Field> {
        vec![(-2.0).into(), 1.5.into(), 1.0.into(), "hi".into()]
    }

    const LITTLE: &[u8] = b"\xfe\0\0\0\0\0\0\0\0\0\0\0\0\0\xf8\x3f\x01\0\0\0\x03\0\0\0hi\0";
    const BIG: &[u8] = b"\xfe\0\0\0\0\0\0\0\x3f\xf8\0\0\0\0\0\0\0\0\0\x01\0\0\0\x03hi\0";

    #[test]
    fn both_byte_orders_are_read_and_one_is_written() {
        assert_eq!(encode(&layout(), tape().into_iter().map(Some)).expect("it fits"), LITTLE);
        assert_eq!(decode(&layout(), LITTLE, false).expect("it is whole"), tape());
        assert_eq!(decode(&layout(), BIG, true).expect("it is whole"), tape());
    }

    #[test]
    fn a_message_that_is_cut_anywhere_is_refused() {
        assert!((0..LITTLE.len()).all(|length| decode(&layout(), &LITTLE[..length], false).is_err()));
        let error = decode(&layout(), &LITTLE[..10], false).expect_err("it is cut");
        assert_eq!(error.to_string(), "a message is corrupt: field `b.c`: the message ends too soon");
    }

    #[test]
    fn a_false_length_allocates_nothing() {
        let endless = crate::layout::parse("{ a most 4294967295 { } }").expect("a layout");
        assert!(decode(&endless, b"\xff\xff\xff\xff\0\0", false).is_err());
    }
}
