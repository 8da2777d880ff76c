//! The entries of a journal as bytes, which are the same on every target.

use crate::abi::Answer;
use crate::program;
use crate::unwinding::{self, Record};
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;

/// Of our part of the format. A change to the entries, or to what the library asks of the world, makes a new one.
pub const VERSION: &str = "1";
pub const METADATA: &str = "sinew";
pub const JOURNAL_TOPIC: &str = "/sinew/journal";
pub const INPUT_TOPIC: &str = "/inputs/";
/// What is around the values in the message of an input.
pub const INPUT_ENDS: [&str; 2] = ["{\"values\":[", "]}"];

/// Added to the status of an interruption that has also cut a cleanup short.
pub const CUTS_CLEANUP: u64 = 1 << 32;

/// The first byte of an entry.
pub mod tag {
    // The causes of instants. Each goes on with the nanoseconds since the one before.
    pub const TIMERS: u8 = 1;
    /// It is the next message of an input.
    pub const INPUT: u8 = 2;
    /// Then the serial of a handle, and a bit for each interest.
    pub const IO: u8 = 3;
    /// Then the exit status.
    pub const END: u8 = 4;
    pub const OUT_OF_INPUTS: u8 = 5;
    pub const NOTHING: u8 = 6;

    /// A question, and a value.
    pub const ANSWER: u8 = 7;
    /// A question, and bytes.
    pub const MEMORY: u8 = 8;
    /// A computation was cut short: the bytes printed so far, a hash of its line and column, and the exit status.
    pub const INTERRUPTION: u8 = 9;

    // These end an instant, in this order, where they apply.
    /// A hash of its output.
    pub const PRINTED: u8 = 10;
    /// The exit status, and whether the cleanups are hurried.
    pub const ENDING: u8 = 11;
    pub const EXIT: u8 = 12;

    /// Stands for the message of the input that comes next: its channel, and its values as JSON with spaces between them.
    pub const FLOOD: u8 = 13;
}

/// The first byte of a value.
mod kind {
    pub const VOID: u8 = 0;
    pub const NIL: u8 = 1;
    pub const FALSE: u8 = 2;
    pub const TRUE: u8 = 3;
    pub const WHOLE: u8 = 4;
    pub const FLOAT: u8 = 5;
    pub const TEXT: u8 = 6;
    pub const LIST: u8 = 7;
    /// An exception's class and message.
    pub const FAULT: u8 = 8;
}

/// Goes on with a hash, whose high bits are the best.
pub fn mix(hash: u64, bytes: &[u8]) -> u64 {
    let step = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let (words, rest) = bytes.as_chunks::<8>();
    let hash = words.iter().fold(step(hash, !(bytes.len() as u64)), |hash, &word| step(hash, u64::from_le_bytes(word)));
    step(hash, rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)))
}

/// Ends each message of the journal, so that one that a power cut has left half written is noticed.
pub fn checksum(entries: &[u8]) -> [u8; 4] {
    ((mix(0, entries) >> 32) as u32).to_le_bytes()
}

/// Of the program's source texts, wherever and for whatever they were compiled.
pub fn fingerprint() -> String {
    format!("{:016x}", program::sources().fold(0, |hash, (_, text)| mix(hash, text.as_bytes())))
}

pub fn hash_of_place(location: u32) -> u64 {
    let place = program::locations(location).next().map_or("", |it| program::text(it.place));
    place.rsplit(':').take(2).fold(0, |hash, part| mix(hash, part.as_bytes())) >> 32
}

/// Seven bits a byte, the lowest first.
#[inline]
pub fn put_whole(out: &mut Vec<u8>, mut whole: u64) {
    while whole >= 0x80 {
        out.push(whole as u8 | 0x80);
        whole >>= 7;
    }
    out.push(whole as u8);
}

pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_whole(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

fn put_item(out: &mut Vec<u8>, value: Value) {
    match (value.as_float(), value.as_string()) {
        (Some(number), _) if (number as u64 as f64).to_bits() == number.to_bits() && number < 2f64.powi(53) => {
            out.push(kind::WHOLE);
            put_whole(out, number as u64);
        }
        (Some(number), _) => {
            out.push(kind::FLOAT);
            out.extend_from_slice(&number.to_le_bytes());
        }
        (_, Some(text)) => {
            out.push(kind::TEXT);
            put_bytes(out, text.text().as_bytes());
        }
        _ => out.push(match value {
            Value::TRUE => kind::TRUE,
            Value::FALSE => kind::FALSE,
            Value::VOID => kind::VOID,
            _ => kind::NIL,
        }),
    }
}

pub fn put_value(out: &mut Vec<u8>, value: Value) {
    if value == Value::UNWINDING {
        let record = Record::take();
        out.push(kind::FAULT);
        put_bytes(out, unwinding::sinew_fault_kind(record.into()).text().as_bytes());
        put_bytes(out, unwinding::sinew_fault_message(record.into()).text().as_bytes());
        record.raise();
    } else if let Some(list) = value.as_list() {
        out.push(kind::LIST);
        put_whole(out, list.values().len() as u64);
        list.values().for_each(|item| put_item(out, item));
    } else {
        put_item(out, value);
    }
}

/// Bytes that are read from their start. Each reading gives `None` if they do not hold what it expects.
#[derive(Default)]
pub struct Cursor {
    pub bytes: Vec<u8>,
    pub at: usize,
}

impl Cursor {
    pub fn take(&mut self, count: usize) -> Option<&[u8]> {
        let taken = self.bytes.get(self.at..)?.get(..count)?;
        self.at += count;
        Some(taken)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    pub fn whole(&mut self) -> Option<u64> {
        let mut whole = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.array()?;
            whole |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(whole);
            }
        }
        None
    }

    pub fn bytes(&mut self) -> Option<&[u8]> {
        self.whole().and_then(|count| self.take(count as usize))
    }

    pub fn text(&mut self) -> Option<&str> {
        str::from_utf8(self.bytes()?).ok()
    }

    fn item(&mut self, expected: Answer) -> Option<Value> {
        Some(match (self.array()?, expected) {
            ([kind::VOID], Answer::Void) => Value::VOID,
            ([kind::FALSE], Answer::Boolean) => Value::FALSE,
            ([kind::TRUE], Answer::Boolean) => Value::TRUE,
            ([kind::WHOLE], Answer::Number | Answer::Fields) => (self.whole()? as f64).into(),
            ([kind::FLOAT], Answer::Number | Answer::Fields) => {
                crate::foreign::canonical(f64::from_le_bytes(self.array()?)).into()
            }
            ([kind::TEXT], Answer::Text | Answer::Texts | Answer::Fields) => Str::new(self.text()?).into(),
            _ => return None,
        })
    }

    /// A right checksum does not vouch for the type, and a value of another would break the program's memory.
    pub fn value(&mut self, expected: Answer, may_throw: bool) -> Option<Value> {
        match (*self.bytes.get(self.at)?, expected) {
            (kind::FAULT, _) if may_throw => {
                self.at += 1;
                let class = self.text()?.to_owned();
                Some(unwinding::fault(&class, self.text()?))
            }
            (first, Answer::Texts | Answer::Fields) => {
                self.at += 1;
                let count = self.whole().filter(|_| first == kind::LIST)?;
                let list = List::collect((0..count).map_while(|_| self.item(expected)));
                (list.length.get() == count).then(|| list.into())
            }
            _ => self.item(expected),
        }
    }
}
