//! A program as a library: the functions that its header gives a host in C.
//!
//! The host owns the thread, the signals and the time. Inputs can be posted from any thread; the other calls may come
//! from any one thread at a time.

pub mod outputs;
mod posts;

use crate::abi::Program;
use crate::abi::c::{MISUSE, RUNNING};
use crate::memory::{Global, Ptr, machine, stack};
use crate::start::{self, Life};
use crate::trails::timers;
use crate::world::io::poller;
use crate::world::options::Options;
use crate::world::reactor::{self, Reactor};
use crate::world::{clock, inputs, output, process, signals};
use std::cell::RefCell;
use std::ffi::{c_char, c_void};
use std::sync::atomic::{AtomicBool, Ordering};

/// One value of an input or an output.
#[repr(C)]
pub struct HostValue {
    kind: i32,
    number: f64,
    text: *const c_char,
}

struct Guest {
    options: Options,
    stack_top: u64,
    reactor: Reactor,
    /// Until the first instant has run, there is none.
    life: Option<Life>,
    /// Whether there may be more to do at the present time.
    is_behind: bool,
    status: i32,
}

static GUEST: Global<RefCell<Option<Guest>>> = Global::new(RefCell::new(None));
static IS_ENTERED: AtomicBool = AtomicBool::new(false);

/// Refuses a call from an output's callback, or from a second thread.
fn alone<T: From<i32>>(call: impl FnOnce() -> Option<T>) -> T {
    if IS_ENTERED.swap(true, Ordering::Acquire) {
        return MISUSE.into();
    }
    let result = call();
    IS_ENTERED.store(false, Ordering::Release);
    result.unwrap_or(MISUSE.into())
}

impl Guest {
    /// Runs the instants that are due, then at most one more, so that no flood and no endless pausing holds the host.
    fn catch_up(&mut self) {
        let mut was_due = true;
        let life = self.life.get_or_insert_with(Life::begin);
        while life.react() {
            if signals::take_interruption() {
                stack::restore_limit();
            }
            self.is_behind = !was_due;
            was_due = posts::any_is_taken() || timers::next_deadline().is_some_and(|it| it <= clock::reached());
            match (!self.is_behind || was_due).then(|| self.reactor.poll()).flatten() {
                Some(cause) => life.heed(cause),
                None => return output::flush(),
            }
        }
        posts::refuse_more();
        self.status = start::finish(&self.options);
    }
}

/// Gives [`RUNNING`] or the exit status.
fn run() -> Option<i32> {
    extern "C" fn on_its_stack() {
        GUEST.borrow_mut().iter_mut().for_each(Guest::catch_up);
    }
    let (status, stack_top) = GUEST.borrow().as_ref().map(|guest| (guest.status, guest.stack_top))?;
    if status == RUNNING {
        machine::on_stack(stack_top, on_its_stack);
    }
    // Looking for I/O may have silenced the ring of a post that has come meanwhile.
    if posts::any_is_posted() {
        poller::ring();
    }
    GUEST.borrow().as_ref().map(|guest| guest.status)
}

/// Runs the first instant, at time 0.
#[unsafe(no_mangle)]
extern "C" fn sinew_host_start(program: Ptr<Program>, user: *mut c_void, listener: Option<outputs::Listener>) -> i32 {
    alone(|| {
        GUEST.borrow().is_none().then_some(())?;
        let opened = Options::from_environment().and_then(|options| {
            if options.record.is_some() || options.replay.is_some() || options.trace.is_some() {
                return Err("a program in a host cannot be recorded, replayed or traced".to_owned());
            }
            poller::open_to_host().map_err(|error| format!("cannot make a descriptor: {error}")).map(|()| options)
        });
        let Ok(options) = opened.inspect_err(|problem| output::error(&format!("error: {problem}\n"))) else {
            return Some(2);
        };
        let stack_top = start::set_up(program, &options);
        clock::start(false);
        clock::tell(0);
        signals::survive_closed_pipes();
        outputs::listen(user, listener);
        inputs::close_standard_input();
        reactor::set_source(&posts::Source);
        let reactor = Reactor::default();
        GUEST.replace(Some(Guest { options, stack_top, reactor, life: None, is_behind: false, status: RUNNING }));
        posts::take(0);
        run()
    })
}

/// A time that lies in the past means the present.
#[unsafe(no_mangle)]
extern "C" fn sinew_host_advance(time: i64) -> i32 {
    alone(|| {
        GUEST.borrow().as_ref()?;
        clock::tell(clock::reached().max(time.max(0) as u64));
        poller::hush();
        posts::take(clock::reached());
        run()
    })
}

/// -1 if there is none.
#[unsafe(no_mangle)]
extern "C" fn sinew_host_next_deadline() -> i64 {
    alone(|| {
        let (status, is_behind) = GUEST.borrow().as_ref().map(|guest| (guest.status, guest.is_behind))?;
        let deadline = if is_behind { Some(clock::reached()) } else { timers::next_deadline() };
        Some(deadline.filter(|_| status == RUNNING).and_then(|time| time.try_into().ok()).unwrap_or(-1))
    })
}

#[unsafe(no_mangle)]
extern "C" fn sinew_host_descriptor() -> i32 {
    alone(|| GUEST.borrow().as_ref().map(|_| poller::epoll()))
}

/// Aborts every trail. Cleanups that wait go on as the host advances.
#[unsafe(no_mangle)]
extern "C" fn sinew_host_stop() -> i32 {
    alone(|| {
        GUEST.borrow().as_ref()?;
        clock::advance_to(clock::reached());
        process::end_with(0);
        run()
    })
}
