//! The place of a monitor in trail order.
//!
//! A monitor is not a trail, so one that nothing can trigger is garbage, and its runs belong to the top level, so
//! aborting its installer leaves them alone. Its seat orders them as children of the installer while that lives.

use super::frame::{FramePtr, Site};
use super::machine::Machine;
use super::trail::TrailPtr;
use super::{group, scheduler};
use crate::dependencies;
use crate::memory::{Global, Ptr, STATE};
use crate::values::Value;
use std::cell::Cell;
use std::cmp::Ordering;

#[repr(C)]
pub struct Seat {
    /// Its record may be in a frame that has since been reused, so it counts only while its birth is the same.
    installer: Cell<Option<TrailPtr>>,
    installer_birth: Cell<u64>,
    birth: Cell<u64>,
    machine: Cell<Option<Ptr<Machine>>>,
}

/// Births start where no pointer, number or count of a frame lies.
static BIRTHS: Global<Cell<u64>> = Global::new(Cell::new(1 << 48));

#[inline]
pub fn next_birth() -> u64 {
    BIRTHS.replace(BIRTHS.get() + 1)
}

/// The births from the top level down to a trail, then a mark that puts it after its descendants.
fn path(trail: TrailPtr) -> Vec<u64> {
    let (mut births, mut next) = (vec![u64::MAX], Some(trail));
    while let Some(trail) = next.filter(|trail| trail.group.get().is_some()) {
        births.push(trail.birth.get());
        next = trail.parent();
        if let Some(seat) = trail.seat.get() {
            births.push(seat.birth.get());
            next = seat.installer.get().filter(|installer| installer.birth.get() == seat.installer_birth.get());
        }
    }
    births.reverse();
    births
}

pub fn order(left: TrailPtr, right: TrailPtr) -> Ordering {
    path(left).cmp(&path(right))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_runs_before(left: Value, right: Value) -> bool {
    TrailPtr::at(left.0).order(right.record()).is_lt()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_new_seat() -> Value {
    let (seat, installer) = (Ptr::<Seat>::allocate(0), scheduler::current());
    seat.installer.set(Some(installer).filter(|installer| installer.group.get().is_some()));
    seat.installer_birth.set(installer.birth.get());
    seat.birth.set(next_birth());
    seat.machine.set(installer.machine.get());
    seat.into()
}

/// Hands the rest of the calling function to a run of a handler, which starts at once or is triggered.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_become_handler(frame: FramePtr, site: Site, seat: Value, at_once: bool) -> Value {
    dependencies::refuse_wait().unwrap_or_else(|| {
        let (seat, trail) =
            (seat.record::<Seat>(), group::hand_over(frame, site, group::sinew_detached_group(), false));
        trail.seat.set(Some(seat));
        trail.is_seated.set(true);
        trail.machine.set(seat.machine.get());
        if at_once {
            scheduler::push(trail);
        } else {
            scheduler::trigger(trail);
            STATE.trigger_serial.update(|serial| serial + 1);
        }
        Value::SUSPENDED
    })
}
