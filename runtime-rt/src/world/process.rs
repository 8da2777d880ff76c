//! The process: its arguments, its stack, its random numbers and how it ends.

use super::{clock, signals};
use crate::memory::{Global, STATE, machine};
use crate::trails::frame::{FramePtr, Site};
use crate::trails::{group, scheduler};
use crate::unwinding::sinew_too_deep;
use crate::values::list::List;
use crate::values::{Value, string};
use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::Ordering::Relaxed;

const STACK_BYTES: usize = 72 << 20;
/// Room below the limit for the runtime, and for chains of functions that do not recurse and so never check.
const STACK_MARGIN: u64 = 8 << 20;

static STACK_LIMIT: Global<Cell<u64>> = Global::new(Cell::new(0));
/// The status that the program will end with, once something has asked it to end.
static ENDING: Global<Cell<Option<i32>>> = Global::new(Cell::new(None));
static RANDOM: Global<Cell<Option<u64>>> = Global::new(Cell::new(None));

/// Reserves the program's stack, so that its depth does not depend on `ulimit`, and gives its top.
pub fn reserve_stack() -> Option<u64> {
    let bottom = machine::reserve(STACK_BYTES)?;
    STACK_LIMIT.set(bottom + STACK_MARGIN);
    resume_computations();
    Some(bottom + STACK_BYTES as u64)
}

/// Undoes [`signals::interrupt_computation`].
pub fn resume_computations() {
    STATE.stack_limit.store(STACK_LIMIT.get(), Relaxed);
}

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

/// Turns a pending signal into the end of the program.
pub fn heed_signal() -> bool {
    signals::take().inspect(|signal| end_with(128 + signal)).is_some()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_exit(frame: FramePtr, site: Site, status: i64) -> Value {
    end_with(status as i32);
    scheduler::park(frame, site);
    group::abort_everything();
    Value::SUSPENDED
}

/// Called when a check of the stack fails: it has overflowed, or the program has to end.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_interrupted() -> Value {
    if STATE.stack_limit.load(Relaxed) != u64::MAX {
        return sinew_too_deep();
    }
    resume_computations();
    heed_signal();
    group::abort_running()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_arguments() -> List {
    let arguments: Vec<String> = std::env::args_os().skip(1).map(|text| text.to_string_lossy().into_owned()).collect();
    string::list_of(arguments.iter().map(String::as_str))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_seed(seed: f64) {
    RANDOM.set(Some(seed.to_bits()));
}

/// A number from 0 up to 1, by SplitMix64. On the virtual clock the seed is fixed, so that runs repeat.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_random() -> f64 {
    let seed = || if clock::is_virtual() { 0 } else { RandomState::new().hash_one(0) };
    let state = RANDOM.get().unwrap_or_else(seed).wrapping_add(0x9e37_79b9_7f4a_7c15);
    RANDOM.set(Some(state));
    let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}
