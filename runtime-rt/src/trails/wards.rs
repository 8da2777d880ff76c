//! Safe values. A *ward* is a trail of the library that writes one each time it is called to duty: when the trail that
//! owns it has been aborted or has failed, and when the program ends.
//!
//! Whichever way an owner ends, the ward passes to its nearest ancestor that goes on.

use super::frame::{FramePtr, Site};
use super::trail::{Status, TrailPtr};
use super::{group, scheduler};
use crate::memory::Global;
use crate::values::Value;
use crate::world::signals;
use std::cell::RefCell;

/// The tree of trails keeps both alive.
struct Ward {
    trail: TrailPtr,
    owner: TrailPtr,
    is_idle: bool,
    /// Whether it was called while it was still at work.
    is_due: bool,
}

static WARDS: Global<RefCell<Vec<Ward>>> = Global::new(RefCell::new(Vec::new()));

impl Ward {
    fn call(&mut self) {
        if std::mem::take(&mut self.is_idle) { scheduler::push(self.trail) } else { self.is_due = true }
    }

    fn pass_to(&mut self, owner: TrailPtr) {
        owner.extras_to_change().has_wards.set(true);
        self.owner = owner;
    }
}

/// For an owner below the top level that has just ended. Its wards run next, the earliest first.
#[cold]
pub fn settle(owner: TrailPtr, parent: TrailPtr, has_failed: bool) {
    let heir = std::iter::successors(Some(parent), |trail| trail.parent()).find(|trail| !trail.aborted.get());
    for ward in WARDS.borrow_mut().iter_mut().rev().filter(|ward| ward.owner == owner) {
        ward.pass_to(heir.unwrap_or_else(group::top));
        if has_failed || owner.aborted.get() {
            ward.call();
        }
    }
}

pub fn call_all() {
    WARDS.borrow_mut().iter_mut().rev().for_each(Ward::call);
}

/// Whether the running trail is a ward, or works for one.
pub fn is_on_duty() -> bool {
    let mut lineage = std::iter::successors(scheduler::current_if_any(), |trail| trail.parent());
    lineage.any(|trail| WARDS.borrow().iter().any(|ward| ward.trail == trail))
}

pub fn all_are_idle() -> bool {
    WARDS.borrow().iter().all(|ward| ward.is_idle)
}

/// Makes the current trail the owner of a ward.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_own_ward(trail: Value) {
    let mut wards = WARDS.borrow_mut();
    wards.iter_mut().filter(|ward| ward.trail == trail.record()).for_each(|ward| ward.pass_to(scheduler::current()));
}

/// For a trail whose exception the library catches: that is a failure all the same.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_call_own_wards() {
    WARDS.borrow_mut().iter_mut().rev().filter(|ward| ward.owner == scheduler::current()).for_each(Ward::call);
}

/// Makes the current trail a ward, unless it is one, and waits until it is called.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_await_duty(frame: FramePtr, site: Site) -> Value {
    let (mut wards, trail) = (WARDS.borrow_mut(), scheduler::current());
    match wards.iter_mut().find(|ward| ward.trail == trail) {
        Some(ward) if ward.is_due => return (ward.is_due = false, Value::VOID).1,
        Some(ward) => ward.is_idle = true,
        None => wards.push(Ward { trail, owner: group::top(), is_idle: true, is_due: false }),
    }
    signals::allow_for_last_steps();
    scheduler::suspend(frame, site).status.set(Status::Blocked);
    scheduler::release_all()
}

/// For a ward that is about to be aborted.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_dismiss_ward(trail: Value) {
    WARDS.borrow_mut().retain(|ward| ward.trail != trail.record());
}
