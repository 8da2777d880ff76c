//! SIGINT and SIGTERM.
//!
//! The first signal aborts every trail as soon as the instant has ended. If the instant goes on for another second,
//! the running trail is aborted at its next loop iteration or recursive call. A second signal ends the process: at once,
//! or if it has safe values, when those are written or another second has passed.

use crate::memory::STATE;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};

const ENDING: [i32; 2] = [libc::SIGINT, libc::SIGTERM];

static PENDING: AtomicI32 = AtomicI32::new(0);
static SIGNALLED: AtomicBool = AtomicBool::new(false);
static HAS_SAFE_VALUES: AtomicBool = AtomicBool::new(false);
/// The second signal, or 0.
static HURRIED: AtomicI32 = AtomicI32::new(0);

extern "C" fn on_signal(signal: i32) {
    if SIGNALLED.swap(true, Relaxed) && (HURRIED.swap(signal, Relaxed) != 0 || !HAS_SAFE_VALUES.load(Relaxed)) {
        // SAFETY: `_exit` may be called in a signal handler.
        unsafe { libc::_exit(128 + signal) };
    }
    PENDING.store(signal, Relaxed);
    // SAFETY: so may `alarm`.
    unsafe { libc::alarm(1) };
}

extern "C" fn on_alarm(_: i32) {
    if is_hurried() {
        // SAFETY: `_exit` may be called in a signal handler.
        unsafe { libc::_exit(128 + HURRIED.load(Relaxed)) };
    } else if is_pending() {
        interrupt_computation();
    }
}

pub fn allow_for_safe_values() {
    HAS_SAFE_VALUES.store(true, Relaxed);
}

/// Whether the cleanups are to be cut short.
pub fn is_hurried() -> bool {
    HURRIED.load(Relaxed) != 0
}

/// Ignores SIGPIPE, unless a host has a handler for it.
pub fn survive_closed_pipes() {
    // SAFETY: all zeroes is a valid `sigaction`, and the first call only reads the disposition.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGPIPE, std::ptr::null(), &mut action);
        if action.sa_sigaction == libc::SIG_DFL {
            libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        }
    }
}

/// Makes the next check of the stack fail, so that generated code calls the runtime.
pub fn interrupt_computation() {
    STATE.stack_limit.store(u64::MAX, Relaxed);
}

pub fn install() {
    // SAFETY: the handlers only use atomics and calls that are allowed in a handler.
    unsafe {
        for signal in ENDING {
            libc::signal(signal, on_signal as *const () as usize);
        }
        libc::signal(libc::SIGALRM, on_alarm as *const () as usize);
    }
    survive_closed_pipes();
}

pub fn is_pending() -> bool {
    PENDING.load(Relaxed) != 0
}

pub fn take() -> Option<i32> {
    is_pending().then(|| PENDING.swap(0, Relaxed))
}

/// Calls `sleep`, unless a signal is pending, with the mask under which it must sleep. No signal can slip in between.
pub fn unless_pending(sleep: impl FnOnce(&libc::sigset_t)) {
    // SAFETY: the sets are initialised before they are read.
    unsafe {
        let (mut blocked, mut usual) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigemptyset(&mut blocked);
        for signal in ENDING {
            libc::sigaddset(&mut blocked, signal);
        }
        libc::sigprocmask(libc::SIG_BLOCK, &blocked, &mut usual);
        if !is_pending() {
            sleep(&usual);
        }
        libc::sigprocmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
    }
}

pub fn computation_is_interrupted() -> bool {
    STATE.stack_limit.load(Relaxed) == u64::MAX
}
