//! Waiting for time and on queues. Events and jobs are built on queues, in the library.

use super::frame::{FramePtr, Site};
use super::lists::TrailList;
use super::trail::{Status, TrailPtr};
use super::{machine, proxies, scheduler, temporaries, timers};
use crate::abi::duration::nanoseconds;
use crate::dependencies;
use crate::memory::{Global, Ptr, STATE, cards, reserve};
use crate::unwinding::fault;
use crate::values::Value;
use crate::world::clock;

/// On the virtual clock, the least time between a pause and the next instant, in nanoseconds.
const LEAST_VIRTUAL_TICK: u64 = 1000;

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
    enqueue(scheduler::suspend(frame, site), queue, count);
    scheduler::release_all()
}

#[inline(always)]
pub fn enqueue(trail: TrailPtr, queue: Value, count: i64) {
    trail.status.set(Status::Queued);
    trail.ticket.set(count as u64);
    queue.record::<TrailList>().push(trail);
}

/// Triggers the trails that wait on `queue` for `count` values.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_wake(queue: Value, count: i64, payload: Value) {
    match queue.record::<TrailList>().first() {
        None => {}
        // The usual case makes no call, and so saves no register.
        Some(only) if only.next_in_list().is_none() && payload.header().is_none() && (only.ticket.get() as i64) < 0 => {
            let is_proxy = only.status.get() == Status::Proxy;
            let trail = if is_proxy {
                only.younger.get().filter(|it| it.status.get() == Status::Represented)
            } else {
                Some(only)
            };
            let Some(trail) = trail else { return wake_all(Some(only), count, payload) };
            queue.record::<TrailList>().pop();
            trail.site.set(only.site.get());
            trail.set_value(payload);
            trail.count_wait();
            scheduler::trigger(trail);
        }
        first => return wake_all(first, count, payload),
    }
    STATE.trigger_serial.update(|serial| serial + 1);
}

#[inline(never)]
extern "C" fn wake_all(mut next: Option<TrailPtr>, count: i64, payload: Value) {
    while let Some(trail) = next {
        next = trail.next_in_list();
        // A negative count takes any payload.
        if (trail.ticket.get() as i64) < 0 || trail.ticket.get() as i64 == count {
            trail.unlink();
            let Some(trail) =
                (if trail.status.get() == Status::Proxy { proxies::principal(trail) } else { Some(trail) })
            else {
                continue;
            };
            trail.set_value(if reserve::is_open() { temporaries::carry_to(trail, payload, count) } else { payload });
            payload.header().inspect(|_| cards::written(&trail.value));
            trail.count_wait();
            scheduler::trigger(trail);
        }
    }
    STATE.trigger_serial.update(|serial| serial + 1);
}
