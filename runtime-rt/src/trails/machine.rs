//! Machines: sets of trails that run only while another trail makes them react.

use super::frame::{FramePtr, Site};
use super::lists::{TrailList, Turns};
use super::scheduler;
use super::trail::{Status, TrailPtr};
use crate::dependencies;
use crate::memory::{Ptr, STATE};
use crate::values::Value;
use crate::world::process;
use std::cell::Cell;

#[repr(C)]
pub struct Machine {
    /// The trails for its next instant, and those for the current one that have not started.
    next: TrailList,
    starting: TrailList,
    pub yielded: Turns,
    /// The first serial of the triggers of the current instant.
    floor: Cell<u64>,
    is_reacting: Cell<bool>,
}

impl Machine {
    pub fn pause(&self, trail: TrailPtr) {
        trail.status.set(Status::Paused);
        trail.ticket.set(1);
        self.next.push(trail);
    }
}

/// The machine that a trail runs in. Once the program is ending there is none, so that every cleanup can run.
#[inline]
pub fn of(trail: TrailPtr) -> Option<Ptr<Machine>> {
    trail.extras().machine.get().filter(|_| process::ending().is_none())
}

/// Keeps a ready trail for the next instant of its machine, unless that is reacting.
pub fn hold(trail: TrailPtr) -> bool {
    let Some(machine) = of(trail).filter(|machine| !machine.is_reacting.get()) else { return false };
    machine.pause(trail);
    // Its wait has been counted already.
    trail.ticket.set(0);
    true
}

/// Readies a trail that a machine keeps back, if the program is ending.
pub fn let_go(trail: TrailPtr) {
    if trail.status.get() == Status::Paused && of(trail).is_none() {
        trail.unlink();
        scheduler::push(trail);
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_new_machine() -> Value {
    Ptr::<Machine>::allocate(0).into()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_enter_machine(machine: Value) {
    scheduler::current().extras_to_change().machine.set(Some(machine.record()));
}

/// Begins or ends an instant of a machine.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_reacting(machine: Value, reacts: bool) {
    let machine = machine.record::<Machine>();
    machine.is_reacting.set(reacts);
    machine.floor.set(STATE.trigger_serial.get());
    while let Some(trail) = machine.next.first().filter(|_| reacts) {
        trail.unlink();
        (trail.ticket.get() == 1).then(|| trail.count_wait());
        machine.starting.push(trail);
    }
}

/// Runs some of what can run in a reacting machine, and tells whether there was anything.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_drain(frame: FramePtr, site: Site, machine: Value) -> Value {
    if let Some(refusal) = dependencies::refuse_wait() {
        return refusal;
    }
    let (machine, caller) = (machine.record::<Machine>(), scheduler::park(frame, site));
    let mut any = machine.starting.first().is_some();
    scheduler::push_in_order(|| machine.starting.pop());
    any = any || scheduler::release_from(machine.floor.get()) || machine.yielded.pop().map(scheduler::push).is_some();
    caller.set_value(if any { Value::TRUE } else { Value::FALSE });
    Value::SUSPENDED
}
