//! Memory that is set aside under a cap, so that a program which has used up the rest can still run its cleanups.

use super::machine;
use crate::world::signals;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

const BYTES: usize = 8 << 20;

static START: AtomicU64 = AtomicU64::new(0);
/// The cleanups may use all of that up. So there is as much again for the collector's own lists, and for the safe values.
static FOR_LISTS: AtomicU64 = AtomicU64::new(0);
static FOR_SAFE_VALUES: AtomicU64 = AtomicU64::new(0);
/// Whether it has been given up, and the program is yet to be told.
static IS_NEWS: AtomicBool = AtomicBool::new(false);

/// Whether the process has a limit on its address space or on its data.
pub fn is_capped() -> bool {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: this only writes to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    })
}

pub fn set_aside() {
    if is_capped() {
        [&START, &FOR_LISTS, &FOR_SAFE_VALUES]
            .into_iter()
            .for_each(|start| start.store(machine::reserve(BYTES).unwrap_or(0), Relaxed));
    }
}

pub fn exists() -> bool {
    START.load(Relaxed) != 0
}

/// Gives it up, if it is there, and has the program end. Tells whether it has. Any thread may call this.
#[cold]
pub fn release() -> bool {
    give_up(&START)
}

#[cold]
pub fn release_for_safe_values() -> bool {
    give_up(&FOR_SAFE_VALUES)
}

#[cold]
fn give_up(start: &AtomicU64) -> bool {
    let start = start.swap(0, Relaxed);
    if start != 0 {
        machine::unreserve(start, BYTES);
        IS_NEWS.store(true, Relaxed);
        signals::interrupt_computation();
    }
    start != 0
}

/// Asks the system's allocator for so many bytes, and again if the spare memory can make up for a refusal.
#[inline]
pub fn or_released(bytes: usize, ask: impl Fn() -> *mut u8) -> *mut u8 {
    let given = ask();
    if given.is_null() && bytes <= BYTES && (release() || give_up(&FOR_LISTS)) { ask() } else { given }
}

#[inline]
pub fn take_news() -> bool {
    IS_NEWS.load(Relaxed) && IS_NEWS.swap(false, Relaxed)
}
