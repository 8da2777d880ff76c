//! Logical time, and the machine's clock that it follows.

use crate::memory::Global;
use std::cell::Cell;
use std::time::Instant;

struct Clock {
    /// Nanoseconds since the start.
    now: Cell<u64>,
    is_virtual: Cell<bool>,
    origin: Cell<Option<Instant>>,
}

static CLOCK: Global<Clock> =
    Global::new(Clock { now: Cell::new(0), is_virtual: Cell::new(false), origin: Cell::new(None) });

pub fn start(is_virtual: bool) {
    CLOCK.is_virtual.set(is_virtual);
    CLOCK.origin.set(Some(Instant::now()));
}

pub fn is_virtual() -> bool {
    CLOCK.is_virtual.get()
}

pub fn now() -> u64 {
    CLOCK.now.get()
}

pub fn advance_to(time: u64) {
    CLOCK.now.set(time.max(now()));
}

/// Nanoseconds that have passed on the machine since the start.
pub fn elapsed() -> u64 {
    CLOCK.origin.get().map_or(0, |origin| origin.elapsed().as_nanos() as u64)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_time() -> f64 {
    now() as f64 / 1e9
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_clock() -> f64 {
    elapsed() as f64 / 1e9
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_clock_is_virtual() -> bool {
    is_virtual()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_lag() -> f64 {
    if is_virtual() { 0.0 } else { elapsed().saturating_sub(now()) as f64 / 1e9 }
}
