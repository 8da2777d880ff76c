//! The lists that trails wait on.

use super::trail::{Link, TrailPtr};
use crate::memory::Ptr;
use std::cell::Cell;

impl TrailPtr {
    /// Takes it off whichever list it is on.
    #[inline]
    pub fn unlink(self) {
        let Some(back) = self.back.take() else { return };
        let next = self.next.take();
        back.set(next);
        if let Some(next) = next {
            // It may now be all that keeps a queue alive.
            next.touched().back.set(Some(back));
        }
    }

    pub fn next_in_list(self) -> Option<Self> {
        self.next.get()
    }
}

/// A last-in, first-out list that a trail can leave without knowing which it is on. It must not move.
#[derive(Default)]
#[repr(transparent)]
pub struct TrailList(Link);

impl TrailList {
    pub const fn new() -> Self {
        Self(Cell::new(None))
    }

    pub fn first(&self) -> Option<TrailPtr> {
        self.0.get()
    }

    #[inline]
    pub fn push(&self, trail: TrailPtr) {
        let next = self.0.replace(Some(trail));
        trail.next.set(next);
        trail.back.set(Some(Ptr::to(&self.0)));
        if let Some(next) = next {
            next.back.set(Some(Ptr::to(&trail.next)));
        }
    }

    /// For a list that something besides its trails keeps alive.
    #[inline]
    pub fn pop(&self) -> Option<TrailPtr> {
        let trail = self.first()?;
        let next = trail.next.take();
        trail.back.set(None);
        self.0.set(next);
        next.inspect(|next| next.back.set(Some(Ptr::to(&self.0))));
        Some(trail)
    }
}

/// A first-in, first-out list. It must not move.
#[repr(C)]
pub struct Turns {
    latest_first: TrailList,
    earliest_first: TrailList,
}

impl Turns {
    pub const fn new() -> Self {
        Self { latest_first: TrailList::new(), earliest_first: TrailList::new() }
    }

    pub fn push(&self, trail: TrailPtr) {
        self.latest_first.push(trail);
    }

    pub fn pop(&self) -> Option<TrailPtr> {
        if self.earliest_first.first().is_none() {
            std::iter::from_fn(|| self.latest_first.pop()).for_each(|trail| self.earliest_first.push(trail));
        }
        self.earliest_first.pop()
    }
}
