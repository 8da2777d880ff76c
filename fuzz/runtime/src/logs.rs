//! Mutates logs. Most mutants keep their framing and their checksums, so that the player gets to use what is in them.

#[path = "../../../compiler/tests/replay/forgery.rs"]
mod forgery;

use libfuzzer_sys::fuzzer_mutate;
use sinew_fuzz_harness::mutations::{Dice, deliver};

/// Values and entries that the seeds have few of.
const PIECES: [&[u8]; 12] = [
    b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01",
    b"\x04\xff\xff\xff\xff\x7f",
    b"\x05\0\0\0\0\0\0\xf0\xff",
    b"\x05\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\x06\x00",
    b"\x07\x00",
    b"\x07\x02\x06\x04wait\x06\x04read",
    b"\x07\x02\x06\x02ok\x04\x01",
    b"\x08\x06Lookup\x01x",
    b"\x09\x00\x00\x00",
    b"\x0b\x02\x01",
    b"\x0d\x01\x011\x02\x01",
];
/// The most that a record grows by.
const ROOM: usize = 64;

pub fn mutate(buffer: &mut [u8], length: usize, most: usize, seed: u32) -> usize {
    let (mut dice, mut records) = (Dice(seed.into()), forgery::records(&buffer[..length]));
    let journal = Vec::from_iter((0..records.len()).filter(|&index| records[index].is_journal()));
    if journal.is_empty() || dice.below(16) == 0 {
        return fuzzer_mutate(buffer, length, most);
    }
    let (any, other) = (dice.below(records.len()), dice.below(records.len()));
    let chosen = if dice.below(4) == 0 { any } else { journal[dice.below(journal.len())] };
    let (size, body) = (records[chosen].body.len(), &mut records[chosen].body);
    let start = dice.below(size);
    match dice.below(16) {
        0 => drop(records.remove(chosen)),
        1 => records.insert(chosen, records[other].clone()),
        2 => records[chosen].opcode = dice.below(16) as u8,
        3..6 => drop(body.splice(start..size.min(start + dice.below(12)), PIECES[dice.below(PIECES.len())].to_vec())),
        6..8 if size > 0 => body[start] = dice.below(16) as u8,
        _ => {
            body.resize(size + ROOM, 0);
            let size = fuzzer_mutate(body, size, size + ROOM);
            body.truncate(size);
        }
    }
    deliver(&forgery::log_of(&records), buffer, most)
}
