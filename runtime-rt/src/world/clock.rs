//! Logical time, and the clock that it follows.

use crate::abi::duration::nanoseconds;
use crate::journal::{self, Question};
use crate::memory::Global;
use std::cell::Cell;
use std::time::Instant;

/// What logical time may not run ahead of. All times are nanoseconds since the start.
#[derive(Clone, Copy, PartialEq)]
enum Pace {
    /// The machine's clock, plus so much.
    Machine(i64),
    Virtual,
    /// The time that a host, or a simulator, has last told.
    Told(u64),
}

struct Clock {
    now: Cell<u64>,
    pace: Cell<Pace>,
    origin: Cell<Option<Instant>>,
}

static CLOCK: Global<Clock> =
    Global::new(Clock { now: Cell::new(0), pace: Cell::new(Pace::Machine(0)), origin: Cell::new(None) });

pub fn start(is_virtual: bool) {
    CLOCK.pace.set(if is_virtual { Pace::Virtual } else { Pace::Machine(0) });
    CLOCK.origin.set(Some(Instant::now()));
}

pub fn is_virtual() -> bool {
    CLOCK.pace.get() == Pace::Virtual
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

/// How far logical time may advance.
pub fn reached() -> u64 {
    match CLOCK.pace.get() {
        Pace::Machine(ahead) => elapsed().saturating_add_signed(ahead),
        Pace::Virtual => u64::MAX,
        Pace::Told(time) => time,
    }
}

/// When, by [`elapsed`], a logical time will be reached, if that can be known.
pub fn on_machine(time: u64) -> Option<u64> {
    if let Pace::Machine(ahead) = CLOCK.pace.get() { Some(time.saturating_sub_signed(ahead)) } else { None }
}

/// From now on, logical time goes only as far as it is told.
pub fn tell(time: u64) {
    CLOCK.pace.set(Pace::Told(time.max(now())));
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_follow_clock(seconds: f64) {
    if super::process::ending().is_none() {
        tell(nanoseconds(seconds));
    }
}

/// Logical time goes on at the machine's pace, from where it was told to be.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_leave_clock() {
    if let Pace::Told(time) = CLOCK.pace.get() {
        CLOCK.pace.set(Pace::Machine(time.wrapping_sub(elapsed()) as i64));
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_time() -> f64 {
    now() as f64 / 1e9
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_clock() -> f64 {
    journal::number(Question::CLOCK, || elapsed() as f64 / 1e9)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_clock_is_virtual() -> bool {
    is_virtual()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_lag() -> f64 {
    if is_virtual() { 0.0 } else { journal::number(Question::LAG, || reached().saturating_sub(now()) as f64 / 1e9) }
}
