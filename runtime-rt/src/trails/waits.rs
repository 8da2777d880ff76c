//! Waiting for time and on queues. Events and jobs are built on queues, in the library.

use super::frame::{FramePtr, Site};
use super::trail::{Status, TrailList, TrailPtr};
use super::{machine, scheduler, temporaries, timers};
use crate::abi::HIDDEN_WAIT;
use crate::abi::duration::nanoseconds;
use crate::dependencies;
use crate::memory::{Global, Ptr, STATE, reserve};
use crate::unwinding::fault;
use crate::values::Value;
use crate::world::clock;

/// On the virtual clock, the least time between a pause and the next instant, in nanoseconds.
const LEAST_VIRTUAL_TICK: u64 = 1000;
/// The count of a waiter that takes any payload.
const ANY_COUNT: i64 = -1;

/// On the real clock, the trails that want the next instant at once.
static PAUSED: Global<TrailList> = Global::new(TrailList::new());

pub fn any_paused() -> bool {
    PAUSED.first().is_some()
}

/// Readies the trails that have paused and those whose deadline has come.
pub fn wake_due() {
    let now = clock::now();
    scheduler::push_in_order(|| timers::pop_due(now).or_else(|| PAUSED.pop()).inspect(|trail| trail.count_wait()));
}

/// Waits for `seconds`. If that is no time at all, pauses for `tick`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_sleep(frame: FramePtr, site: Site, seconds: f64, tick: f64) -> Value {
    if seconds.is_nan() {
        return fault("BadNumber", "sleep: the duration is not a number");
    } else if let Some(refusal) = dependencies::refuse_wait() {
        return refusal;
    }
    let trail = scheduler::suspend(frame, site);
    if let Some(machine) = machine::of(trail).filter(|_| nanoseconds(seconds) == 0) {
        machine.pause(trail);
        return scheduler::release_all();
    }
    let delay = match nanoseconds(seconds) {
        0 if clock::is_virtual() => nanoseconds(tick).max(LEAST_VIRTUAL_TICK),
        0 => nanoseconds(tick),
        delay => delay,
    };
    match clock::now().saturating_add(delay) {
        u64::MAX => trail.status.set(Status::Asleep),
        _ if delay == 0 => {
            trail.status.set(Status::Blocked);
            PAUSED.push(trail);
        }
        deadline => timers::add(trail, deadline),
    }
    scheduler::release_all()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_new_queue() -> Value {
    Ptr::<TrailList>::allocate(0).into()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_has_waiters(queue: Value) -> bool {
    queue.record::<TrailList>().first().is_some()
}

/// Waits for a payload of `count` values, and gives it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_wait(frame: FramePtr, site: Site, queue: Value, count: i64) -> Value {
    if let Some(refusal) = dependencies::refuse_wait() {
        return refusal;
    }
    let trail = scheduler::suspend(frame, site);
    trail.status.set(Status::Queued);
    trail.ticket.set(count as u64);
    queue.record::<TrailList>().push(trail);
    scheduler::release_all()
}

/// Triggers the trails that wait on `queue` for `count` values.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_wake(queue: Value, count: i64, payload: Value) {
    let mut next: Option<TrailPtr> = queue.record::<TrailList>().first();
    while let Some(trail) = next {
        next = trail.next_in_list();
        if [ANY_COUNT, HIDDEN_WAIT, count].contains(&(trail.ticket.get() as i64)) {
            trail.unlink();
            trail.set_value(if reserve::is_open() { temporaries::carry_to(trail, payload, count) } else { payload });
            trail.count_wait();
            scheduler::trigger(trail);
        }
    }
    STATE.trigger_serial.update(|serial| serial + 1);
}
