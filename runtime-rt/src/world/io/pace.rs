//! When the virtual clock may move on although trails wait for I/O.
//!
//! Files come first, and take no time. For the rest the clock stands still, and keeps an account of what the wait has
//! *spent*: the machine's time that it has slept, and a fixed amount for each wake-up. It jumps to the next deadline
//! once that much is spent, or when all has been quiet for a while. An exchange between two trails never sleeps, so
//! it goes the same way every time.

use super::handle::{self, Handle};
use super::{poller, tasks};
use crate::memory::Global;
use crate::world::clock;
use crate::world::reactor::Step;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

// In nanoseconds.
const WAKE_UP: u64 = 100_000;
const QUIET: u64 = 2_000_000_000;
const GRACE: u64 = 1_000_000_000;
/// So many operations on files in a row are free. Then they are a flood, and count as wake-ups.
const FREE_TASKS: u64 = 100_000;

struct Pace {
    /// The logical time at which `spent` was 0.
    since: Cell<u64>,
    spent: Cell<u64>,
    tasks_in_a_row: Cell<u64>,
    // The rest are times of the machine.
    slept_from: Cell<Option<u64>>,
    quiet_from: Cell<u64>,
    /// Until when a sleep spends nothing, if a trail waits for the handle.
    graces: RefCell<Vec<(Rc<Handle>, u64)>>,
}

static PACE: Global<Pace> = Global::new(Pace {
    since: Cell::new(0),
    spent: Cell::new(0),
    tasks_in_a_row: Cell::new(0),
    slept_from: Cell::new(None),
    quiet_from: Cell::new(0),
    graces: RefCell::new(Vec::new()),
});

/// Notes that something has been opened, sent or received.
pub fn stir() {
    if clock::is_virtual() {
        PACE.quiet_from.set(clock::elapsed() + QUIET);
    }
}

/// Gives a child, or a name server, a moment in which to answer without any logical time passing.
pub fn allow_grace(handle: &Rc<Handle>) {
    if clock::is_virtual() {
        stir();
        PACE.graces.borrow_mut().push((handle.clone(), clock::elapsed() + GRACE));
    }
}

pub fn forget(handle: &Rc<Handle>) {
    PACE.graces.borrow_mut().retain(|(other, _)| !Rc::ptr_eq(handle, other));
}

/// `gap` is the logical time to the next deadline.
pub fn step(gap: Option<u64>) -> Step {
    let real = clock::elapsed();
    PACE.slept_from.take().inspect(|from| PACE.spent.update(|spent| spent + real.saturating_sub(*from)));
    if PACE.since.replace(clock::now()) != clock::now() {
        PACE.spent.set(0);
    }
    let left = gap.map_or(Some(u64::MAX), |gap| gap.checked_sub(PACE.spent.get()));

    let is_flood = PACE.tasks_in_a_row.get() >= FREE_TASKS;
    if !is_flood && tasks::wake_next() {
        PACE.tasks_in_a_row.update(|count| count + 1);
        return Step::Woken;
    } else if !tasks::any_is_done() {
        PACE.tasks_in_a_row.set(0);
    }
    let Some(left) = left else { return Step::Pass };
    if poller::wake_next() {
        PACE.spent.update(|spent| spent + WAKE_UP);
        return Step::Woken;
    } else if !handle::any_is_awaited() || gap.is_none_or(|gap| gap == 0) {
        return Step::Pass;
    }

    let mut graces = PACE.graces.borrow_mut();
    graces.retain(|&(_, end)| end > real);
    if let Some(&(_, end)) = graces.iter().rfind(|(handle, _)| handle.is_awaited()) {
        return Step::Sleep(end);
    } else if real >= PACE.quiet_from.get() {
        return Step::Pass;
    }
    PACE.slept_from.set(Some(real));
    Step::Sleep(real.saturating_add(left).min(PACE.quiet_from.get()))
}
