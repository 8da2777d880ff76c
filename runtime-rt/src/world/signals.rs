//! SIGINT, SIGTERM and SIGHUP, and SIGUSR1, which asks for a look at the trails.
//!
//! The first signal aborts every trail as soon as the instant has ended. If the instant goes on for another second, it is
//! *overdue*: a system call that blocks is interrupted, and the running trail is aborted at its next loop iteration or
//! recursive call.
//!
//! A second signal ends the process at once, unless it has *last steps*: safe values to write, or a log or a trace to
//! close. It is then *hurried*. For up to a second, whatever holds up the instant is interrupted at each tick, cleanups too.
//! The last steps get another second.

use crate::memory::stack;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};

const ENDING: [i32; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
/// In microseconds.
const SECOND: i32 = 1_000_000;
const TICK: i32 = 20_000;

static PENDING: AtomicI32 = AtomicI32::new(0);
static SIGNALLED: AtomicBool = AtomicBool::new(false);
static IS_OVERDUE: AtomicBool = AtomicBool::new(false);
static HAS_LAST_STEPS: AtomicBool = AtomicBool::new(false);
static IS_AT_LAST_STEPS: AtomicBool = AtomicBool::new(false);
/// The second signal, or 0.
static HURRIED: AtomicI32 = AtomicI32::new(0);
static TICKS_LEFT: AtomicI32 = AtomicI32::new(SECOND / TICK);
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

/// Has SIGALRM come every so many microseconds, or with 0, never.
fn set_alarm(period: i32) {
    let period = libc::timeval { tv_sec: (period / SECOND).into(), tv_usec: (period % SECOND).into() };
    let timer = libc::itimerval { it_interval: period, it_value: period };
    // SAFETY: this is one system call, which only reads `timer`.
    unsafe { libc::syscall(libc::SYS_setitimer, libc::ITIMER_REAL, &timer, 0usize) };
}

extern "C" fn on_signal(signal: i32) {
    let is_second = SIGNALLED.swap(true, Relaxed);
    // A terminal that closes can send two hang-ups, and nobody means to cut the cleanups short by that.
    if is_second && signal == libc::SIGHUP {
        return;
    } else if is_second && (HURRIED.swap(signal, Relaxed) != 0 || !HAS_LAST_STEPS.load(Relaxed)) {
        // SAFETY: `_exit` may be called in a signal handler.
        unsafe { libc::_exit(128 + signal) };
    }
    PENDING.store(signal, Relaxed);
    match is_second {
        true if IS_AT_LAST_STEPS.load(Relaxed) => grant_last_second(),
        true => set_alarm(TICK),
        false => set_alarm(SECOND),
    }
}

fn grant_last_second() {
    set_alarm(SECOND);
    TICKS_LEFT.store(0, Relaxed);
}

extern "C" fn on_alarm(_: i32) {
    if is_hurried() && TICKS_LEFT.fetch_sub(1, Relaxed) == 0 {
        // SAFETY: `_exit` may be called in a signal handler.
        unsafe { libc::_exit(128 + HURRIED.load(Relaxed)) };
    } else if is_hurried() {
        interrupt_computation();
    } else if is_pending() {
        set_alarm(0);
        IS_OVERDUE.store(true, Relaxed);
        interrupt_computation();
    }
}

pub fn allow_for_last_steps() {
    HAS_LAST_STEPS.store(true, Relaxed);
}

/// From now on, no computation is interrupted.
pub fn begin_last_steps() {
    IS_AT_LAST_STEPS.store(true, Relaxed);
    INTERRUPTED.store(false, Relaxed);
    if is_hurried() {
        grant_last_second();
    }
}

/// Whether a signal has waited so long that nothing may block any more.
pub fn is_overdue() -> bool {
    IS_OVERDUE.load(Relaxed) || is_hurried()
}

/// Whether the cleanups are to be cut short.
pub fn is_hurried() -> bool {
    HURRIED.load(Relaxed) != 0
}

/// `handler` must keep to atomics and to the calls that are allowed in a handler, unless the program raises the signal.
pub fn handle(signal: i32, handler: extern "C" fn(i32), flags: i32) {
    // SAFETY: all zeroes is a valid `sigaction`, which the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler as usize, flags);
        libc::sigaction(signal, &action, std::ptr::null_mut());
    }
}

fn disposition(signal: i32) -> libc::sighandler_t {
    // SAFETY: all zeroes is a valid `sigaction`, and the call changes nothing else.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    }
}

/// Ignores SIGPIPE, unless a host has a handler for it.
pub fn survive_closed_pipes() {
    if disposition(libc::SIGPIPE) == libc::SIG_DFL {
        // SAFETY: this installs no code.
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    }
}

/// Makes a file that reaches its limit an error of writing. Unlike ignoring the signal, this does not pass to children.
pub fn survive_large_files() {
    extern "C" fn nothing(_: i32) {}
    handle(libc::SIGXFSZ, nothing, libc::SA_RESTART);
}

/// Aborts the running trail at its next check of the stack. Any thread, and a handler, may call this.
pub fn interrupt_computation() {
    if !IS_AT_LAST_STEPS.load(Relaxed) {
        INTERRUPTED.store(true, Relaxed);
        stack::trip();
    }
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

/// No handler runs meanwhile. Threads that start take no signals, which are meant to end the reactor's sleep.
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
    // It does not restart a system call, since it only comes when that has taken too long.
    handle(libc::SIGALRM, on_alarm, 0);
    handle(libc::SIGUSR1, on_look, libc::SA_RESTART);
    // A program under `nohup` is meant to outlive its terminal.
    let is_heeded = |&signal: &i32| signal != libc::SIGHUP || disposition(signal) != libc::SIG_IGN;
    ENDING.into_iter().filter(is_heeded).for_each(|signal| handle(signal, on_signal, libc::SA_RESTART));
}

pub fn is_pending() -> bool {
    PENDING.load(Relaxed) != 0
}

pub fn take() -> Option<i32> {
    let take = || {
        // The cleanups get the time that they need.
        if !is_hurried() {
            set_alarm(0);
        }
        PENDING.swap(0, Relaxed)
    };
    is_pending().then(|| blocked_during(take))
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
