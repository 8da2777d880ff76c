//! The end of a program whose running trail cannot go on, and cannot unwind either: it has asked for memory that is not there.
//!
//! That trail is *abandoned*: its native stack is never returned to, and its cleanups are lost. The program's life goes on
//! above it on the stack, so all other cleanups run and the safe values are written.

use crate::journal::recorder;
use crate::memory::{Global, heap, reserve, spare};
use crate::start::{self, Life};
use crate::trails::trail::{Status, TrailPtr};
use crate::trails::{group, scheduler, wards};
use crate::unwinding::Record;
use crate::values::Value;
use crate::world::options::Options;
use crate::world::reactor::Reactor;
use crate::world::{output, process, signals};
use crate::{dependencies, insight, report};
use std::cell::{Cell, RefCell};

/// The cleanups may fail in the same way, and each failure costs another trail.
const MOST_ATTEMPTS: u8 = 16;

static ATTEMPTS_LEFT: Global<Cell<u8>> = Global::new(Cell::new(0));
/// The tree of trails keeps them alive.
static ABANDONED: Global<RefCell<Vec<TrailPtr>>> = Global::new(RefCell::new(Vec::new()));

/// Runs the life of an executable. A host keeps its own stack and signals, so its program has no rescue.
pub fn during(life: impl FnOnce()) {
    if !reserve::is_open() {
        ATTEMPTS_LEFT.set(MOST_ATTEMPTS);
        spare::set_aside();
        signals::handle(libc::SIGABRT, on_abort, libc::SA_RESETHAND | libc::SA_NODEFER);
    }
    life();
    ATTEMPTS_LEFT.set(0);
}

/// Rust's library, of which each extension has a copy, aborts when an allocation is refused.
extern "C" fn on_abort(signal: i32) {
    let is_refusal = std::io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM);
    // SAFETY: these only ask for numbers.
    if is_refusal && unsafe { libc::gettid() == libc::getpid() } {
        out_of_memory();
    }
    // SAFETY: this may be called in a handler. The signal has its usual effect again.
    unsafe { libc::raise(signal) };
}

#[cold]
pub fn out_of_memory() -> ! {
    spare::release();
    report::out_of_memory();
    give_up()
}

/// Ends the process, once the reason has been reported.
#[cold]
pub fn give_up() -> ! {
    process::fail();
    if ATTEMPTS_LEFT.get() > 0 && !heap::is_at_work() {
        ATTEMPTS_LEFT.update(|left| left - 1);
        scheduler::current_if_any().filter(|trail| trail.status.get() == Status::Running).inspect(|&it| abandon(it));
        start::live(Life::Running, Reactor::new(None));
        ATTEMPTS_LEFT.set(0);
        std::process::exit(start::finish(&Options::default()));
    }
    recorder::flush();
    insight::finish();
    output::drain();
    std::process::exit(1)
}

fn abandon(trail: TrailPtr) {
    if dependencies::is_tracking() {
        dependencies::sinew_untrack(Value::NIL);
    }
    wards::sinew_dismiss_ward(trail.into());
    group::abort_running();
    let mut abandoned = ABANDONED.borrow_mut();
    if !abandoned.contains(&trail) {
        abandoned.push(trail);
    }
}

/// Ends an abandoned trail that has no children left, as if it had unwound. Tells whether there was one.
#[cold]
pub fn end_abandoned() -> bool {
    let childless = ABANDONED.borrow_mut().extract_if(.., |trail| trail.children().next().is_none()).next();
    let Some(trail) = childless else { return false };
    scheduler::enter(trail);
    scheduler::returned(Record::abort().raise());
    true
}
