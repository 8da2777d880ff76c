//! The process: its arguments, its random numbers and how it ends.

use super::{clock, signals};
use crate::journal::{self, Question, player, recorder};
use crate::memory::{Global, spare, stack};
use crate::trails::frame::{FramePtr, Site};
use crate::trails::{group, scheduler, wards};
use crate::unwinding::{Record, sinew_too_deep};
use crate::values::list::List;
use crate::values::{Value, string};
use crate::{insight, report};
use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

/// The status that the program will end with, once something has asked it to end.
static ENDING: Global<Cell<Option<i32>>> = Global::new(Cell::new(None));
static RANDOM: Global<Cell<Option<u64>>> = Global::new(Cell::new(None));

pub fn ending() -> Option<i32> {
    ENDING.get()
}

/// Asks the program to end. The first status other than 0 stands.
pub fn end_with(status: i32) {
    if matches!(ENDING.get(), None | Some(0)) {
        ENDING.set(Some(status));
    }
}

pub fn fail() {
    end_with(1);
}

/// Ends the program if it has had to use its spare memory.
pub fn heed_exhaustion() -> bool {
    spare::take_news().then(|| (report::out_of_memory(), fail())).is_some()
}

/// Turns a pending signal, or that, into the end of the program.
pub fn heed_signal() -> bool {
    signals::take().inspect(|signal| end_with(128 + signal)).is_some() | heed_exhaustion()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_exit(frame: FramePtr, site: Site, status: i64) -> Value {
    end_with(status as i32);
    scheduler::park(frame, site);
    group::abort_everything();
    Value::SUSPENDED
}

/// Called when a check of the stack fails: it has overflowed, someone wants to know what runs, or the program has to end.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_interrupted() -> Value {
    let location = insight::take_location();
    if !stack::is_tripped() {
        return sinew_too_deep();
    }
    let interruption = match journal::replays() {
        true => player::interrupts(location),
        // The interruption waits for a safe value that is being written.
        false => (!wards::is_on_duty() && signals::take_interruption()).then(signals::is_hurried),
    };
    insight::attend(Some(location));
    let Some(cuts_cleanup) = interruption else {
        return if stack::is_exhausted() { sinew_too_deep() } else { Value::VOID };
    };
    heed_signal();
    recorder::interruption(location, cuts_cleanup);
    match group::abort_running() {
        Value::VOID if cuts_cleanup => Record::abort().raise(),
        outcome => outcome,
    }
}

/// The same for a traversal, for which the stack grows while there is memory.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_deepen() -> Value {
    if !stack::is_tripped() && stack::grow() { Value::VOID } else { sinew_interrupted() }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_arguments() -> List {
    let text = |argument: std::ffi::OsString| crate::abi::bytes::to_text(argument.as_encoded_bytes()).into_owned();
    let arguments: Vec<String> = std::env::args_os().skip(1).map(text).collect();
    journal::answer(|| Question::ARGUMENTS, || string::list_of(arguments.iter().map(String::as_str)).into()).record()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_seed(seed: f64) {
    RANDOM.set(Some(seed.to_bits()));
}

/// A number from 0 up to 1, by SplitMix64. On the virtual clock the seed is fixed, so that runs repeat.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_random() -> f64 {
    let fresh = || (RandomState::new().hash_one(0) >> 11) as f64;
    let seed = || if clock::is_virtual() { 0 } else { journal::number(Question::SEED, fresh) as u64 };
    let state = RANDOM.get().unwrap_or_else(seed).wrapping_add(0x9e37_79b9_7f4a_7c15);
    RANDOM.set(Some(state));
    let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_ending() -> bool {
    ending().is_some()
}
