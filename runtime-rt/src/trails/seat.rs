//! The place of a monitor in trail order.
//!
//! A monitor is not a trail, so one that nothing can trigger is garbage, and its runs belong to the top level, so
//! aborting its installer leaves them alone. Its seat orders them as children of the installer while that lives.

use super::frame::{FramePtr, Site};
use super::machine::Machine;
use super::trail::TrailPtr;
use super::{group, scheduler};
use crate::abi::bounded::MOST_RUNS;
use crate::dependencies;
use crate::memory::{Global, Ptr, STATE, reserve};
use crate::unwinding::fault;
use crate::values::Value;
use std::cell::Cell;

#[repr(C)]
pub struct Seat {
    /// Its record may be in a frame that has since been reused, so it counts only while its birth is the same.
    installer: Cell<Option<TrailPtr>>,
    installer_birth: Cell<u64>,
    birth: Cell<u64>,
    machine: Cell<Option<Ptr<Machine>>>,
    /// How many of its runs have not ended.
    runs: Cell<u64>,
}

/// Births start where no pointer, number or count of a frame lies.
static BIRTHS: Global<Cell<u64>> = Global::new(Cell::new(1 << 48));

#[inline]
pub fn next_birth() -> u64 {
    BIRTHS.replace(BIRTHS.get() + 1)
}

impl Seat {
    pub fn vacate(&self) {
        self.runs.update(|runs| runs - 1);
    }

    pub fn birth(&self) -> u64 {
        self.birth.get()
    }

    /// The trail that installed the monitor, unless that is the top level or has ended.
    pub fn installer(&self) -> Option<TrailPtr> {
        self.installer.get().filter(|installer| installer.birth.get() == self.installer_birth.get())
    }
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
    seat.machine.set(installer.extras().machine.get());
    seat.into()
}

/// Hands the rest of the calling function to a run of a handler, which starts at once or is triggered.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_become_handler(frame: FramePtr, site: Site, seat: Value, at_once: bool) -> Value {
    let seat = seat.record::<Seat>();
    if reserve::is_open() && seat.runs.get() == MOST_RUNS {
        return fault("Scheduling", &format!("a monitor of a bounded program has at most {MOST_RUNS} runs under way"));
    }
    dependencies::refuse_wait().unwrap_or_else(|| {
        let trail = group::hand_over(frame, site, group::sinew_detached_group(), false, true);
        seat.runs.update(|runs| runs + 1);
        trail.extras_to_change().seat.set(Some(seat));
        trail.is_seated.set(true);
        trail.extras_to_change().machine.set(seat.machine.get());
        if at_once {
            scheduler::push(trail);
        } else {
            scheduler::trigger(trail);
            STATE.trigger_serial.update(|serial| serial + 1);
        }
        Value::SUSPENDED
    })
}
