//! The sizes and limits by which the compiler counts the memory of a bounded program.

/// How many runs of one monitor can have been triggered and not have ended.
pub const MOST_RUNS: u64 = 8;
/// The bytes of a line of input, and so of a string in it.
pub const LONGEST_INPUT: u64 = 1000;
/// The bytes of the message of an error that the runtime finds.
pub const LONGEST_FAULT: u64 = 200;
pub const EXCEPTION_WORDS: u64 = 19;
/// No other record of the runtime but a trail's is larger: a queue, a group, a seat, a watcher or a dependency.
pub const RECORD_WORDS: u64 = 6;
/// Standard output is written at the latest when so much is buffered.
pub const OUTPUT_BYTES: u64 = 8 << 10;

pub const SLAB_HEADER_BYTES: u64 = 16;

/// What the reserve gives for so many bytes of contents.
pub fn slab_bytes(contents: u64) -> u64 {
    (contents + SLAB_HEADER_BYTES).next_power_of_two().max(32)
}
