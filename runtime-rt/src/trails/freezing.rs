//! Frozen trails: their timers stand still, and what wakes them takes effect when they thaw.

use super::trail::{Status, TrailPtr};
use super::{machine, scheduler, timers};
use crate::memory::STATE;
use crate::values::Value;
use crate::world::clock;

fn freeze(trail: TrailPtr) {
    trail.extras_to_change().shift.update(|shift| shift.wrapping_sub(clock::now()));
    if trail.status.get() == Status::Timed {
        let left = timers::deadline(trail).saturating_sub(clock::now());
        timers::remove(trail);
        trail.status.set(Status::Stopped);
        trail.ticket.set(left);
    }
}

fn thaw(trail: TrailPtr) {
    trail.extras_to_change().shift.update(|shift| shift.wrapping_add(clock::now()));
    match trail.status.get() {
        Status::Stopped => timers::add(trail, clock::now().saturating_add(trail.ticket.get())),
        Status::Held => scheduler::trigger(trail),
        _ => {}
    }
}

/// Lets an aborted trail clean up although it was frozen, or, when the program ends, held by a machine.
pub fn let_finish(trail: TrailPtr) {
    if trail.extras().frozen.get() > 0 {
        trail.extras().frozen.set(0);
        thaw(trail);
    }
    machine::let_go(trail);
}

/// Puts a trail and its descendants under one more frozen tag, or one fewer.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_freeze(root: Value, freezes: bool) {
    // The cleanups of an abort run to their end.
    let mut pending = vec![TrailPtr::at(root.0)];
    while let Some(trail) = pending.pop() {
        if trail.aborted.get() {
            continue;
        }
        pending.extend(trail.children());
        let before = trail.extras().frozen.get();
        trail.extras_to_change().frozen.set(if freezes { before + 1 } else { before.saturating_sub(1) });
        match (before, freezes) {
            (0, true) => freeze(trail),
            (1, false) => thaw(trail),
            _ => {}
        }
    }
    STATE.trigger_serial.update(|serial| serial + 1);
}

/// Logical time, less the time that the current trail has been frozen.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_shifted_time() -> f64 {
    let trail = scheduler::current();
    let frozen_now = if trail.extras().frozen.get() > 0 { clock::now() } else { 0 };
    clock::now().wrapping_sub(trail.extras().shift.get().wrapping_add(frozen_now)) as f64 / 1e9
}
