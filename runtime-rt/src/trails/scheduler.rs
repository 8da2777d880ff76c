//! Runs the trails of one instant.
//!
//! Trails that can run form a stack. Whoever must let others go first (a parent that starts a child, an emitter at
//! a `;`) parks itself on it and pushes them on top. So only the running trail is ever on the native stack, and any
//! other can be aborted by taking it off its list.

use super::frame::{self, FramePtr, Site};
use super::lists::{TrailList, Turns};
use super::trail::{Status, TrailPtr};
use super::{group, machine, order, timers};
use crate::abi::observer::{TIMELINE, WATCHDOG};
use crate::dependencies;
use crate::insight::{self, timeline, watchdog};
use crate::memory::{Global, Ptr, STATE, heap};
use crate::unwinding::Record;
use crate::values::Value;
use std::cell::{Cell, RefCell};

struct Scheduler {
    /// The top of the stack, which often runs before it would have been linked to the rest.
    next: Cell<Option<TrailPtr>>,
    ready: TrailList,
    /// Triggered trails that are held back, the latest first.
    triggered: TrailList,
    /// The current trail holds back the triggers from this serial on.
    floor: Cell<u64>,
    yielded: Turns,
    /// Trails that wait until not even one that has yielded can run.
    idle: Turns,
    instant: Cell<i64>,
    batch: RefCell<Vec<TrailPtr>>,
}

static SCHEDULER: Global<Scheduler> = Global::new(Scheduler {
    next: Cell::new(None),
    ready: TrailList::new(),
    triggered: TrailList::new(),
    floor: Cell::new(0),
    yielded: Turns::new(),
    idle: Turns::new(),
    instant: Cell::new(0),
    batch: RefCell::new(Vec::new()),
});

pub fn start() {
    heap::set_running(&STATE.current);
}

pub fn current() -> TrailPtr {
    Ptr::at(STATE.current.get())
}

/// There is none until the program starts.
pub fn current_if_any() -> Option<TrailPtr> {
    Ptr::at_nonzero(STATE.current.get())
}

/// Makes `trail` the running one.
#[inline]
pub fn enter(trail: TrailPtr) {
    let resumes = trail.status.replace(Status::Running) == Status::Parked;
    SCHEDULER.floor.set(if resumes { trail.ticket.get() } else { STATE.trigger_serial.get() });
    STATE.current.set(trail.touched().address());
}

/// Records where the current trail is to resume.
#[inline]
pub fn suspend(frame: FramePtr, site: Site) -> TrailPtr {
    let trail = current();
    trail.frame.set(Some(frame));
    trail.site.set(site.0 as u32);
    trail.set_value(Value::VOID);
    trail
}

/// Suspends the current trail until those that are pushed after it have run.
#[inline]
pub fn park(frame: FramePtr, site: Site) -> TrailPtr {
    let trail = suspend(frame, site);
    trail.status.set(Status::Parked);
    trail.ticket.set(SCHEDULER.floor.get());
    stack(trail);
    trail
}

#[inline(always)]
fn stack(trail: TrailPtr) {
    SCHEDULER.next.replace(Some(trail)).inspect(|&below| SCHEDULER.ready.push(below));
}

#[inline(always)]
fn unstack() -> Option<TrailPtr> {
    SCHEDULER.next.take().or_else(|| SCHEDULER.ready.pop())
}

/// Makes `trail` the next to run.
#[inline]
pub fn push(trail: TrailPtr) {
    trail.status.set(Status::Ready);
    stack(trail);
}

/// Makes the trails that `next` gives the next to run, in trail order.
#[inline]
pub fn push_in_order(mut next: impl FnMut() -> Option<TrailPtr>) {
    let Some(first) = next() else { return };
    let Some(second) = next() else { return push(first) };
    let mut batch = SCHEDULER.batch.borrow_mut();
    batch.extend([first, second].into_iter().chain(std::iter::from_fn(next)));
    order::sort(&mut batch);
    batch.drain(..).rev().for_each(push);
}

/// Holds back a trail that the current emission wakes.
#[inline]
pub fn trigger(trail: TrailPtr) {
    trail.status.set(Status::Triggered);
    trail.ticket.set(STATE.trigger_serial.get());
    SCHEDULER.triggered.push(trail);
}

fn held_since(serial: u64) -> Option<TrailPtr> {
    SCHEDULER.triggered.first().filter(|trail| trail.ticket.get() >= serial)
}

#[inline(always)]
fn release_since(serial: u64) {
    let Some(latest) = held_since(serial) else { return };
    if latest.next_in_list().is_some_and(|earlier| earlier.ticket.get() >= serial) {
        return release_several(serial);
    }
    SCHEDULER.triggered.pop().into_iter().for_each(push);
}

#[inline(never)]
fn release_several(serial: u64) {
    push_in_order(|| held_since(serial).and_then(|_| SCHEDULER.triggered.pop()));
}

/// Lets run whatever the current trail has triggered, now that it waits or ends.
#[inline(always)]
pub fn release_all() -> Value {
    release_since(SCHEDULER.floor.get());
    Value::SUSPENDED
}

/// Ends a statement: runs what has been triggered since its start, then goes on.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_release(frame: FramePtr, site: Site, serial: i64) -> Value {
    let serial = SCHEDULER.floor.get().max(serial as u64);
    if held_since(serial).is_none() || dependencies::is_tracking() {
        return Value::VOID;
    }
    park(frame, site);
    release_since(serial);
    Value::SUSPENDED
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_yield(frame: FramePtr, site: Site) -> Value {
    dependencies::refuse_wait().unwrap_or_else(|| {
        let trail = suspend(frame, site);
        trail.status.set(Status::Blocked);
        match machine::of(trail) {
            Some(machine) => machine.yielded.push(trail),
            None => SCHEDULER.yielded.push(trail),
        }
        release_all()
    })
}

/// Waits until nothing else can run in this instant.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_idle(frame: FramePtr, site: Site) -> Value {
    let trail = suspend(frame, site);
    trail.status.set(Status::Blocked);
    SCHEDULER.idle.push(trail);
    release_all()
}

/// Goes on at once, unless the trail is frozen or its machine is not reacting.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_checkpoint(frame: FramePtr, site: Site) -> Value {
    if dependencies::is_tracking() {
        return Value::VOID;
    }
    park(frame, site);
    Value::SUSPENDED
}

/// Readies what has been triggered since the current trail last went on, and tells whether there was anything.
pub fn release_from(serial: u64) -> bool {
    let any = held_since(serial).is_some();
    release_since(serial);
    any
}

/// Keeps back a trail that is ready but may not run.
#[cold]
fn hold(trail: TrailPtr) -> bool {
    if trail.extras().frozen.get() > 0 {
        trail.status.set(Status::Held);
        return true;
    }
    machine::hold(trail)
}

/// Ends a trail's wait, whatever it is, without running it.
#[inline]
pub fn cancel_wait(trail: TrailPtr) {
    if trail.status.get() == Status::Timed {
        timers::remove(trail);
    } else if SCHEDULER.next.get() == Some(trail) {
        SCHEDULER.next.set(None);
    }
    trail.unlink();
}

#[cold]
fn next_when_none_is_ready() -> Option<TrailPtr> {
    // What a trail still held back when it was aborted.
    release_since(0);
    unstack().or_else(|| SCHEDULER.yielded.pop()).or_else(|| SCHEDULER.idle.pop())
}

/// Runs trails until none can run.
pub fn run_instant() {
    if insight::is_observed(TIMELINE | WATCHDOG) { run_trails::<true>() } else { run_trails::<false>() }
}

pub fn count_instant() {
    SCHEDULER.instant.update(|instant| instant + 1);
    heap::end_instant();
}

fn run_trails<const IS_OBSERVED: bool>() {
    while let Some(trail) = unstack().or_else(next_when_none_is_ready) {
        if (trail.extras().frozen.get() > 0 || trail.extras().machine.get().is_some()) && hold(trail) {
            continue;
        }
        if IS_OBSERVED {
            timeline::before_step(trail);
            watchdog::note_resumption(trail);
        }
        enter(trail);
        let value = Value(trail.value.replace(0));
        if value == Value::UNWINDING {
            trail.take_pending().unwrap_or_else(Record::abort).raise();
        }
        if let Some(frame) = trail.frame.get() {
            returned(frame::resume(frame, trail.site.get(), value));
        }
        if IS_OBSERVED {
            timeline::after_step();
        }
    }
}

/// Takes what the outermost function of the current trail gave.
#[inline]
pub fn returned(result: Value) {
    if result != Value::SUSPENDED {
        end_current(result);
    }
}

#[inline(never)]
fn end_current(result: Value) {
    group::end(current(), (result == Value::UNWINDING).then(Record::take));
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_current_trail() -> Value {
    current().into()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_wait_count() -> i64 {
    current().waits.get().into()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_wait_count(count: i64) {
    current().waits.set(count as u32);
}

/// The number of the program's current instant.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_instant() -> i64 {
    SCHEDULER.instant.get()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_context() -> Value {
    Some(Value(current().extras().context.get())).filter(|&context| context != Value::HOLE).unwrap_or(Value::NIL)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_context(context: Value) {
    current().extras_to_change().context.set(context.0);
}
