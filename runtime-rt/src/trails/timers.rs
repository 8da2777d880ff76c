//! Deadlines, in a binary heap from which a trail can be removed when it is aborted.

use super::trail::{Status, TrailPtr};
use crate::memory::Global;
use std::cell::RefCell;

struct Timers(Vec<(u64, TrailPtr)>);

static TIMERS: Global<RefCell<Timers>> = Global::new(RefCell::new(Timers(Vec::new())));

impl Timers {
    /// Puts `entry` in the vacant place `index`, or wherever from there it belongs.
    fn settle(&mut self, mut index: usize, entry: (u64, TrailPtr)) {
        let deadline = |timers: &Self, index: usize| timers.0.get(index).map_or(u64::MAX, |entry| entry.0);
        while index > 0 && deadline(self, (index - 1) / 2) > entry.0 {
            index = self.fill(index, (index - 1) / 2);
        }
        loop {
            let left = 2 * index + 1;
            let child = left + usize::from(deadline(self, left + 1) < deadline(self, left));
            if deadline(self, child) >= entry.0 {
                break;
            }
            index = self.fill(index, child);
        }
        self.0[index] = entry;
        entry.1.ticket.set(index as u64);
    }

    fn fill(&mut self, vacant: usize, from: usize) -> usize {
        self.0[vacant] = self.0[from];
        self.0[vacant].1.ticket.set(vacant as u64);
        from
    }
}

pub fn add(trail: TrailPtr, deadline: u64) {
    let mut timers = TIMERS.borrow_mut();
    let index = timers.0.len();
    timers.0.push((deadline, trail));
    timers.settle(index, (deadline, trail));
    trail.status.set(Status::Timed);
}

pub fn remove(trail: TrailPtr) {
    let mut timers = TIMERS.borrow_mut();
    let index = trail.ticket.get() as usize;
    if let Some(last) = timers.0.pop().filter(|_| index < timers.0.len()) {
        timers.settle(index, last);
    }
}

/// When the timer of a trail that has one is due.
pub fn deadline(trail: TrailPtr) -> u64 {
    TIMERS.borrow().0[trail.ticket.get() as usize].0
}

pub fn next_deadline() -> Option<u64> {
    TIMERS.borrow().0.first().map(|entry| entry.0)
}

/// Removes a trail whose deadline is `now` or earlier.
pub fn pop_due(now: u64) -> Option<TrailPtr> {
    let (_, trail) = TIMERS.borrow().0.first().copied().filter(|entry| entry.0 <= now)?;
    remove(trail);
    Some(trail)
}
