//! SIGINT and SIGTERM, and SIGUSR1, which asks for a look at the trails.
//!
//! The first signal aborts every trail as soon as the instant has ended. If the instant goes on for another second,
//! the running trail is aborted at its next loop iteration or recursive call. A second signal ends the process: at once,
//! or if it has safe values, when those are written or another second has passed.

use crate::memory::stack;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};

const ENDING: [i32; 2] = [libc::SIGINT, libc::SIGTERM];

static PENDING: AtomicI32 = AtomicI32::new(0);
static SIGNALLED: AtomicBool = AtomicBool::new(false);
static HAS_SAFE_VALUES: AtomicBool = AtomicBool::new(false);
/// The second signal, or 0.
static HURRIED: AtomicI32 = AtomicI32::new(0);
static WANTS_LOOK: AtomicBool = AtomicBool::new(false);
/// Whether the running trail is to be aborted, and whether it is to keep asking that of a replay.
static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static KEEPS_CHECKING: AtomicBool = AtomicBool::new(false);

extern "C" fn on_look(_: i32) {
    WANTS_LOOK.store(true, Relaxed);
    stack::trip();
}

pub fn wants_look() -> bool {
    WANTS_LOOK.load(Relaxed)
}

pub fn take_look() -> bool {
    WANTS_LOOK.swap(false, Relaxed)
}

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

/// Makes a file that reaches its limit an error of writing. Unlike ignoring the signal, this does not pass to children.
pub fn survive_large_files() {
    extern "C" fn nothing(_: i32) {}
    // SAFETY: the handler does nothing.
    unsafe { libc::signal(libc::SIGXFSZ, nothing as *const () as usize) };
}

/// Aborts the running trail at its next check of the stack.
pub fn interrupt_computation() {
    INTERRUPTED.store(true, Relaxed);
    stack::trip();
}

pub fn keep_checking(is_wanted: bool) {
    KEEPS_CHECKING.store(is_wanted, Relaxed);
    if is_wanted {
        stack::trip();
    }
}

/// Whether the check of the stack is to go on failing.
pub fn wants_checks() -> bool {
    computation_is_interrupted() || KEEPS_CHECKING.load(Relaxed) || wants_look()
}

/// Threads that start meanwhile take no signals, which are meant to end the reactor's sleep.
pub fn blocked_during<T>(start: impl FnOnce() -> T) -> T {
    // SAFETY: the sets are initialised before they are read.
    unsafe {
        let (mut all, mut usual) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut usual);
        let started = start();
        libc::pthread_sigmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
        started
    }
}

pub fn install() {
    // SAFETY: the handlers only use atomics and calls that are allowed in a handler.
    unsafe {
        for signal in ENDING {
            libc::signal(signal, on_signal as *const () as usize);
        }
        libc::signal(libc::SIGALRM, on_alarm as *const () as usize);
        libc::signal(libc::SIGUSR1, on_look as *const () as usize);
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
        for signal in ENDING.into_iter().chain([libc::SIGUSR1]) {
            libc::sigaddset(&mut blocked, signal);
        }
        libc::sigprocmask(libc::SIG_BLOCK, &blocked, &mut usual);
        if !is_pending() && !wants_look() {
            sleep(&usual);
        }
        libc::sigprocmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
    }
}

pub fn computation_is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

#[inline]
pub fn take_interruption() -> bool {
    computation_is_interrupted() && INTERRUPTED.swap(false, Relaxed)
}
