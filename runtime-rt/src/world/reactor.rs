//! Finds the cause of the next instant, and sleeps in the kernel until it comes.

use super::{clock, output, process, signals};
use crate::insight;
use crate::journal::recorder;
use crate::memory::{Global, heap, stack};
use crate::trails::{timers, waits};
use std::cell::Cell;
use std::io::IsTerminal;
use std::os::fd::RawFd;
use std::time::Duration;

/// What a source of inputs has next.
#[derive(Clone, Copy, PartialEq)]
pub enum Offer {
    Now,
    /// An input at this logical time.
    At(u64),
    /// Nothing until the descriptor is readable.
    Later(RawFd),
    Exhausted,
}

/// Where inputs come from. It is behind a trait so that a program without inputs links none of their code.
pub trait Source {
    /// Whether any trail waits for an input.
    fn is_awaited(&self) -> bool;
    /// Whether inputs carry their times.
    fn is_scheduled(&self) -> bool;
    fn offer(&self) -> Offer;
    /// Starts the instant of the input on offer.
    fn deliver(&self);
    /// The same for an input of a log, whose values are JSON. Tells whether the program has such an input.
    fn replay(&self, _name: &str, _values: &str) -> bool {
        false
    }
}

static SOURCE: Global<Cell<Option<&'static dyn Source>>> = Global::new(Cell::new(None));

pub fn set_source(source: &'static dyn Source) {
    // The optimiser would otherwise see that there is only one, and link it into every program. Likewise for I/O.
    SOURCE.set(std::hint::black_box(Some(source)));
}

pub fn replay_input(name: &str, values: &str) -> bool {
    SOURCE.get().is_some_and(|source| source.replay(name, values))
}

/// What I/O has to say before the virtual clock moves on.
pub enum Step {
    /// It has readied trails.
    Woken,
    /// To wait for it until this time of the machine's clock.
    Sleep(u64),
    Pass,
}

/// Files, sockets and child processes. A program that uses none links none of their code, either.
pub trait Io {
    /// Whether any trail waits for it.
    fn is_awaited(&self) -> bool;
    /// What is readable when it may have news, if any can come.
    fn descriptor(&self) -> Option<RawFd>;
    /// Readies the trails that one piece of news concerns, and tells whether there were any.
    fn wake_next(&self) -> bool;
    /// The same on the virtual clock, when the next deadline is so many nanoseconds away.
    fn step_virtually(&self, gap: Option<u64>) -> Step;
    /// Completes what must not be cut short by the end of the process.
    fn finish(&self);
}

static IO: Global<Cell<Option<&'static dyn Io>>> = Global::new(Cell::new(None));

pub fn set_io(io: &'static dyn Io) {
    IO.set(std::hint::black_box(Some(io)));
}

pub fn finish() {
    IO.get().into_iter().for_each(Io::finish);
}

#[derive(Clone, Copy)]
pub enum Cause {
    // After each of these three, trails are ready to run.
    Timers,
    Input,
    Io,
    /// A signal, or the limit on logical time.
    End,
    /// Only inputs could wake the program, and they have run out.
    OutOfInputs,
    /// Nothing can ever happen again.
    Nothing,
}

#[derive(Default)]
pub struct Reactor {
    limit: Option<u64>,
    /// Inputs and late timers take turns.
    after_input: bool,
    /// I/O takes turns with both.
    after_io: bool,
    interactive: bool,
}

fn poll(descriptors: [Option<RawFd>; 2], nanoseconds: Option<u64>, mask: Option<&libc::sigset_t>) -> bool {
    let mut watched = descriptors.map(|it| libc::pollfd { fd: it.unwrap_or(-1), events: libc::POLLIN, revents: 0 });
    let timeout = nanoseconds
        .map(|total| libc::timespec { tv_sec: (total / 1_000_000_000) as _, tv_nsec: (total % 1_000_000_000) as _ });
    let timeout = timeout.as_ref().map_or(std::ptr::null(), std::ptr::from_ref);
    // SAFETY: each pointer is null, where that is allowed, or refers to a live value.
    unsafe { libc::ppoll(watched.as_mut_ptr(), 2, timeout, mask.map_or(std::ptr::null(), std::ptr::from_ref)) > 0 }
}

pub fn is_readable(descriptor: RawFd) -> bool {
    poll([Some(descriptor), None], Some(0), None)
}

/// Sleeps until the descriptor is readable, I/O has news, the machine's clock reaches `until`, or a signal comes.
fn sleep(descriptor: Option<RawFd>, until: Option<u64>) {
    recorder::rest();
    output::flush();
    if process::ending().is_some() && signals::computation_is_interrupted() {
        return;
    }
    signals::unless_pending(|mask| {
        // The kernel may overshoot by a thousandth of the timeout, so a long sleep stops short and is resumed.
        let left = until.map(|until| until.saturating_sub(clock::elapsed()));
        let descriptors = [descriptor, IO.get().and_then(Io::descriptor)];
        poll(descriptors, left.map(|left| if left > 20_000_000 { left - left / 500 } else { left }), Some(mask));
    });
}

/// Waits for more of a scenario, which may be a pipe. Time stands still meanwhile, unless the program is to be stopped:
/// this then gives what to offer instead.
pub fn await_scenario(descriptor: RawFd) -> Option<Offer> {
    while !is_readable(descriptor) {
        recorder::rest();
        output::flush();
        if stack::is_tripped() {
            insight::attend(None);
        }
        if signals::is_pending() || signals::computation_is_interrupted() {
            return Some(Offer::Later(descriptor));
        } else if process::ending().is_some_and(|status| status != 0) {
            return Some(Offer::Exhausted);
        }
        signals::unless_pending(|mask| _ = poll([Some(descriptor), None], None, Some(mask)));
    }
    None
}

impl Reactor {
    pub fn new(limit: Option<u64>) -> Self {
        if !clock::is_virtual() {
            // SAFETY: this only sets how late the kernel may wake this thread.
            unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1) };
        }
        Self {
            limit,
            after_input: false,
            after_io: false,
            interactive: clock::is_virtual() && std::io::stdin().is_terminal(),
        }
    }

    pub fn limit(&self) -> Option<u64> {
        self.limit
    }

    /// Advances logical time to the next cause, and readies the trails that it wakes.
    pub fn next(&mut self) -> Cause {
        if !clock::is_virtual() {
            output::flush();
        }
        if process::ending().is_some() {
            // Cleanups get the time that they need.
            self.limit = None;
            clock::sinew_leave_clock();
        }
        loop {
            if stack::is_tripped() {
                insight::attend(None);
            }
            if process::heed_signal() | signals::take_interruption() {
                stack::restore_limit();
                return Cause::End;
            }
            if let Some(cause) = self.look(true) {
                return cause;
            }
        }
    }

    /// The same for a host, which does the sleeping itself.
    pub fn poll(&mut self) -> Option<Cause> {
        self.look(false)
    }

    /// Gives the cause if it has come, and else may sleep once.
    fn look(&mut self, sleeps: bool) -> Option<Cause> {
        let (deadline, paused) = (timers::next_deadline(), waits::any_paused());
        let awaited = SOURCE.get().is_some_and(|source| source.is_awaited());
        let busy = deadline.is_some() || paused || IO.get().is_some_and(Io::is_awaited);
        if !busy && !awaited {
            return Some(Cause::Nothing);
        }
        // Lines without times have no place in virtual time. They are taken as soon as a trail waits for an input,
        // which makes a run repeatable, except that a person at a terminal does not hold up the timers.
        let listens = |source: &&dyn Source| {
            source.is_scheduled() || !clock::is_virtual() || (awaited && !(busy && self.interactive))
        };
        let offer = SOURCE.get().filter(listens).map_or(Offer::Exhausted, |source| source.offer());
        if !busy && offer == Offer::Exhausted {
            return Some(Cause::OutOfInputs);
        }
        let input_time = if let Offer::At(time) = offer { Some(time) } else { None };
        let due = [deadline, input_time, self.limit].into_iter().flatten().min();
        let reached = clock::reached();
        let late = due.filter(|&due| due <= reached);
        match IO.get().map_or(Step::Pass, |io| self.ask_io(io, offer, late, paused)) {
            Step::Woken => {
                if late.is_none() && !clock::is_virtual() {
                    clock::advance_to(reached);
                }
                return Some(Cause::Io);
            }
            Step::Sleep(until) => {
                sleep(None, Some(until));
                return None;
            }
            Step::Pass => {}
        }

        match (offer, late) {
            (Offer::Now, _) if clock::is_virtual() => Some(self.input()),
            (Offer::Later(descriptor), _) if clock::is_virtual() => {
                sleep(Some(descriptor), None);
                None
            }
            (Offer::Now, None) if !(paused && self.after_input) => {
                clock::advance_to(reached);
                Some(self.input())
            }
            (Offer::Now, Some(_)) if !self.after_input => Some(self.input()),
            (_, Some(time)) if deadline == Some(time) => Some(self.timers(time)),
            (_, Some(time)) if input_time == Some(time) => Some(self.input()),
            (_, Some(time)) => {
                clock::advance_to(time);
                process::end_with(0);
                Some(Cause::End)
            }
            (_, None) if paused => Some(self.timers(reached)),
            (_, None) if !sleeps => None,
            (_, None) if heap::work_ahead(Duration::from_nanos(due.map_or(u64::MAX, |due| due - reached))) => None,
            (_, None) => {
                let descriptor = if let Offer::Later(descriptor) = offer { Some(descriptor) } else { None };
                sleep(descriptor, due.and_then(clock::on_machine));
                // A timer that ends the sleep comes before an input that arrived with it.
                (self.after_input, self.after_io) = (true, true);
                None
            }
        }
    }

    /// `late` is the next deadline, if it has come. On the virtual clock, it always has.
    fn ask_io(&mut self, io: &dyn Io, offer: Offer, late: Option<u64>, paused: bool) -> Step {
        if clock::is_virtual() {
            return io.step_virtually(match offer {
                Offer::Now => Some(0),
                Offer::Later(_) => None,
                _ => late.map(|due| due.saturating_sub(clock::now())),
            });
        }
        let others_wait = late.is_some() || paused || offer == Offer::Now;
        self.after_io = !(self.after_io && others_wait) && io.wake_next();
        if self.after_io { Step::Woken } else { Step::Pass }
    }

    fn timers(&mut self, time: u64) -> Cause {
        clock::advance_to(time);
        waits::wake_due();
        self.after_input = false;
        Cause::Timers
    }

    fn input(&mut self) -> Cause {
        SOURCE.get().into_iter().for_each(Source::deliver);
        self.after_input = true;
        Cause::Input
    }
}
