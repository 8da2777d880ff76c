//! Ways to see what a program does: a timeline, the tree of its trails on SIGUSR1, and a watchdog.
//!
//! None of them touches the heap or the order of trails, so a run is the same with and without them.

mod places;
pub mod timeline;
mod trace_file;
mod tree;
pub mod watchdog;

use crate::memory::{Global, STATE, stack};
use crate::trails::scheduler;
use crate::world::{clock, signals};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

/// So many checks in the library may pass in the hope of one in the program's own code.
const MOST_CHECKS: u32 = 10_000;
static CHECKS: Global<Cell<u32>> = Global::new(Cell::new(0));

/// Whether any of these [`observer`](crate::abi::observer)s is at work.
#[inline(always)]
pub fn is_observed(observers: u64) -> bool {
    STATE.observers.get() & observers != 0
}

pub fn observe(observer: u64, is_on: bool) {
    STATE.observers.update(|all| if is_on { all | observer } else { all & !observer });
}

/// Where generated code has said that it is, or 0.
pub fn take_location() -> u32 {
    STATE.location.swap(0, Relaxed) as u32
}

fn seconds(nanoseconds: u64) -> String {
    format!("{} s", nanoseconds as f64 / 1e9)
}

fn moment_at(instant: i64, time: u64) -> String {
    format!("instant {instant}, at {}", seconds(time))
}

pub fn moment() -> String {
    moment_at(scheduler::sinew_instant(), clock::now())
}

/// Does what a signal or the watchdog has tripped the check of the stack for. Within an instant, `location` is what runs.
#[cold]
pub fn attend(location: Option<u32>) {
    stack::restore_limit();
    let is_wanted = signals::wants_look() || watchdog::is_overrun();
    if is_wanted && location == Some(0) && CHECKS.replace(CHECKS.get() + 1) < MOST_CHECKS {
        return stack::trip();
    }
    CHECKS.set(0);
    if signals::take_look() {
        tree::print(location);
    }
    location.into_iter().for_each(watchdog::report);
    if signals::wants_checks() {
        stack::trip();
    }
}

pub fn finish() {
    timeline::finish();
}
