//! Fuzzes CDR. An input is a byte of flags, a shape that stands for a layout, and then both a message and a tape.

#![no_main]

#[path = "../../../extensions/ros/src/cdr.rs"]
mod cdr;
#[path = "../../../extensions/ros/src/layout.rs"]
mod layout;

use layout::Item;
use libfuzzer_sys::{Corpus, fuzz_target};
use sinew_bridge::driver::Field;
use sinew_fuzz_harness::allocator::Modest;
use sinew_fuzz_harness::{judge, outlive_panics};
use std::slice::Iter;

#[global_allocator]
static ALLOCATOR: Modest = Modest;

/// As the compiler allows.
const DEEPEST: usize = 32;
const PLAIN: [&str; 11] =
    ["bool", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"];

fn size(shape: &mut Iter<u8>) -> u32 {
    shape.next().map_or(1, |&byte| if byte < 0xf0 { u32::from(byte % 16) + 1 } else { u32::MAX >> (0xff - byte) })
}

/// Each field is a byte, with its type in the low four bits and its count above them. 14 and 15 end a message.
fn words_of(shape: &mut Iter<u8>, depth: usize) -> String {
    let mut words = "{".to_owned();
    while let Some(&byte) = shape.next().filter(|&byte| byte % 16 < 14 && depth < DEEPEST) {
        let count = match byte / 16 % 4 {
            1 => format!("exactly {}", size(shape)),
            2 => format!("most {}", size(shape)),
            _ => "one".to_owned(),
        };
        let item = match byte % 16 {
            11 => format!("string {}", size(shape)),
            12 => format!("wstring {}", size(shape)),
            13 => words_of(shape, depth + 1),
            plain => PLAIN[usize::from(plain)].to_owned(),
        };
        words += &format!(" f {count} {item}");
    }
    words + " }"
}

/// A byte says what each field is. The program can also give what is neither a number nor a string.
fn tape_of(mut bytes: &[u8]) -> impl Iterator<Item = Option<Field>> {
    std::iter::from_fn(move || {
        Some(match *bytes.split_off_first()? {
            small @ 0..0x80 => Some(f64::from(small).into()),
            length @ 0x80..0xc0 => Some(bytes.split_off(..usize::from(length - 0x80))?.to_vec().into()),
            0xff => None,
            _ => Some(f64::from_le_bytes(*bytes.split_off(..8)?.first_chunk()?).into()),
        })
    })
}

/// What has been written must be read, and then be written alike.
fn check_round_trip(layout: &Item, written: &[u8]) {
    let tape = cdr::decode(layout, written, false).expect("what was written can be read");
    let again = cdr::encode(layout, tape.into_iter().map(Some)).expect("and can be written again");
    assert_eq!(written, again);
}

fn attempt(input: &[u8]) {
    let Some((flags, rest)) = input.split_first() else { return };
    let mut shape = rest.iter();
    let layout = layout::parse(&words_of(&mut shape, 0)).expect("it is a layout");
    let bytes = shape.as_slice();
    if let Ok(written) = cdr::encode(&layout, tape_of(bytes)) {
        check_round_trip(&layout, &written);
    }
    if let Ok(tape) = cdr::decode(&layout, bytes, flags % 2 == 1) {
        assert!(tape.len() <= bytes.len() * (DEEPEST + 2), "a short message has given a long tape");
        // A string that is longer than its bound is taken from a peer, but not sent on.
        if let Ok(written) = cdr::encode(&layout, tape.into_iter().map(Some)) {
            check_round_trip(&layout, &written);
        }
    }
}

fuzz_target!(init: outlive_panics(), |input: &[u8]| -> Corpus { judge(input, || (attempt(input), Ok(())).1) });
