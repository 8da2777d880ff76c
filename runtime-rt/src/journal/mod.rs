//! Record and replay. Everything that enters a program passes a gate here: the cause of each instant, and the answer to
//! each question that it asks of the world. The rest of a run follows from those.
//!
//! `docs/replay.md` describes the format.

mod entries;
mod mcap;
pub mod player;
pub mod recorder;

use crate::abi::Answer;
use crate::abi::observer::{RECORDER, REPLAYER};
use crate::insight::is_observed;
use crate::memory::Global;
use crate::values::Value;
use crate::world::reactor::{Cause, Reactor};
use crate::world::{process, signals};
use entries::mix;
use std::cell::Cell;

/// The bytes that the program has printed, and a hash of those of the present instant.
static PRINTED: Global<Cell<u64>> = Global::new(Cell::new(0));
static PRINT_HASH: Global<Cell<Option<u64>>> = Global::new(Cell::new(None));
/// What an extension is being asked.
static ASKED: Global<Cell<Question>> = Global::new(Cell::new(Question(0)));

#[inline]
pub fn is_on() -> bool {
    is_observed(RECORDER | REPLAYER)
}

#[inline]
pub fn replays() -> bool {
    is_observed(REPLAYER)
}

/// A hash of what the program asks, or writes. A replay that asks something else has diverged.
#[derive(Clone, Copy, PartialEq)]
pub struct Question(u16);

impl Question {
    pub const CLOCK: Self = Self(1);
    pub const LAG: Self = Self(2);
    pub const SEED: Self = Self(3);
    pub const ARGUMENTS: Self = Self(4);
    pub const C_RESULT: Self = Self(5);
    pub const C_ERRNO: Self = Self(6);
    pub const C_ADDRESS: Self = Self(7);
    pub const C_MEMORY: Self = Self(8);
    pub const C_GRID: Self = Self(9);

    /// Only strings and numbers count.
    pub fn about(values: impl Iterator<Item = Value>) -> Self {
        let hash = values.fold(0, |hash, value| match value.as_float() {
            Some(number) => mix(hash, &crate::foreign::canonical(number).to_le_bytes()),
            None => mix(hash, value.as_string().map_or(&[], |text| text.text().as_bytes())),
        });
        Self((hash >> 48) as u16)
    }
}

/// Gives what `ask` gives. A replay does not call it.
#[inline]
fn pass(question: impl FnOnce() -> Question, expected: Answer, ask: impl FnOnce() -> Value) -> Value {
    if replays() {
        return player::answer(question(), expected, false);
    }
    let value = ask();
    if is_on() {
        recorder::answer(question(), value);
    }
    value
}

/// For a list of strings.
#[inline]
pub fn answer(question: impl FnOnce() -> Question, ask: impl FnOnce() -> Value) -> Value {
    pass(question, Answer::Texts, ask)
}

#[inline]
pub fn text(question: Question, ask: impl FnOnce() -> Value) -> Value {
    pass(|| question, Answer::Text, ask)
}

#[inline]
pub fn number(question: Question, ask: impl FnOnce() -> f64) -> f64 {
    pass(|| question, Answer::Number, || ask().into()).as_float().unwrap_or(0.0)
}

/// For memory that the world may have written.
pub fn memory(question: Question, bytes: &mut [u8]) {
    if replays() {
        player::memory(question, bytes);
    } else if is_on() {
        recorder::memory(question, bytes);
    }
}

/// Comes before a call to an extension that reads the world, with its first string, its first list, and the
/// [`Answer`] that it has unless it throws. It gives the outcome in a replay, and else a hole.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_recall(text: Value, list: Value, expected: i64) -> Value {
    if is_on() {
        ASKED.set(Question::about([text].into_iter().chain(list.as_list().into_iter().flat_map(|it| it.values()))));
    }
    if replays() { player::answer(ASKED.get(), Answer::ALL[expected as usize], true) } else { Value::HOLE }
}

/// Comes after that call, if it was made.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_witness(outcome: Value) {
    if is_on() {
        recorder::answer(ASKED.get(), outcome);
    }
}

pub fn note_printed(line: &str) {
    PRINTED.update(|count| count + line.len() as u64 + 1);
    PRINT_HASH.set(Some(mix(PRINT_HASH.get().unwrap_or(0), line.as_bytes())));
}

/// Tells whether the cleanups are to be cut short.
#[inline]
pub fn end_instant() -> bool {
    if is_on() {
        let printed = PRINT_HASH.take().map(|hash| (hash >> 32) as u32);
        if replays() {
            return player::end_instant(printed);
        }
        let is_hurried = signals::is_hurried();
        recorder::end_instant(printed, process::ending().map(|status| (status, is_hurried)));
        return is_hurried;
    }
    signals::is_hurried()
}

/// Advances logical time to the next cause, and readies the trails that it wakes.
#[inline]
pub fn next(reactor: &mut Reactor) -> Cause {
    if replays() {
        return player::next(reactor.limit());
    }
    let cause = reactor.next();
    if is_on() {
        recorder::cause(cause);
    }
    cause
}

pub fn finish() {
    if replays() { player::finish() } else { recorder::finish() }
}
