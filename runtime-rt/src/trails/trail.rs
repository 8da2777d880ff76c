//! A trail's record, its place in the tree, and the lists that it waits on.

use super::frame::FramePtr;
use super::group::Group;
use super::machine::Machine;
use super::seat::{self, Seat};
use crate::abi::TRAIL_WORDS;
use crate::memory::Ptr;
use crate::memory::reserve::Slab;
use crate::unwinding::Record;
use crate::values::Value;
use std::cell::Cell;

pub type TrailPtr = Ptr<Trail>;
type Link = Cell<Option<TrailPtr>>;

#[derive(Clone, Copy, PartialEq, Default)]
#[repr(u8)]
pub enum Status {
    #[default]
    Running = 0,
    /// Has been woken, and will run in this instant.
    Ready,
    /// Lets others run, and goes on in this instant. `ticket` is the first serial of the triggers that it holds back.
    Parked,
    /// Triggered by the emission whose serial is `ticket`, which has not been released yet.
    Triggered,
    /// Waits on a queue for a payload of `ticket` values.
    Queued,
    /// Waits for a timer, at index `ticket` in the heap.
    Timed,
    /// Waits for ever.
    Asleep,
    /// Waits for a group of its own, the next instant, the end of a yield, or the outside.
    Blocked,
    /// Was ready, but is frozen.
    Held,
    /// Is frozen with `ticket` nanoseconds left to sleep.
    Stopped,
    /// Has paused in a machine.
    Paused,
    Ended,
}

#[derive(Default)]
#[repr(C)]
pub struct Trail {
    next: Link,
    /// The link that points to this trail, if it is on a list.
    back: Cell<Option<Ptr<Link>>>,

    pub frame: Cell<Option<FramePtr>>,
    /// What the wait gives. `UNWINDING` raises `pending`.
    pub value: Cell<u64>,
    pub ticket: Cell<u64>,
    /// What the trail is to raise, as soon as it is not shielded.
    pub pending: Cell<Option<Record>>,

    pub group: Cell<Option<Ptr<Group>>>,
    pub youngest_child: Link,
    pub older: Link,
    younger: Link,
    /// Orders siblings by their start. It is 0 once the trail has ended.
    pub birth: Cell<u64>,
    /// For the run of a handler, its monitor's place in trail order.
    pub seat: Cell<Option<Ptr<Seat>>>,
    /// The library's record of the tags and the like that the trail is under, or a hole.
    pub context: Cell<u64>,
    pub machine: Cell<Option<Ptr<Machine>>>,
    /// In a bounded program, the latest of what it has made and not given back.
    pub temporaries: Cell<Option<Ptr<Slab>>>,
    /// How long it has been frozen, in nanoseconds. While it is, that less the present time.
    pub shift: Cell<u64>,
    /// How many frozen tags it is under.
    pub frozen: Cell<u32>,
    /// Whether it or an ancestor has a seat.
    pub is_seated: Cell<bool>,
    /// Whether none of its temporaries is used after its end.
    pub recycles: Cell<bool>,

    /// Counts its waits, so that `loop` can tell whether an iteration waited.
    pub waits: Cell<u64>,

    pub site: Cell<u32>,
    pub depth: Cell<u32>,
    /// How many `finally` blocks it is in.
    pub shield: Cell<u32>,
    pub status: Cell<Status>,
    pub aborted: Cell<bool>,
    /// Whether its group waits for it to end, rather than aborting it.
    pub awaited: Cell<bool>,
}

const _: () = assert!(size_of::<Trail>() == TRAIL_WORDS as usize * 8);

impl TrailPtr {
    pub fn parent(self) -> Option<Self> {
        self.group.get()?.owner.get()
    }

    /// Makes the record, whatever it held, that of a new youngest child in `group`.
    pub fn adopt_into(self, group: Ptr<Group>, parent: Self, starter: Self, awaited: bool) {
        let older = parent.youngest_child.replace(Some(self));
        let fresh = Trail {
            group: Cell::new(Some(group)),
            older: Cell::new(older),
            birth: Cell::new(seat::next_birth()),
            context: starter.context.clone(),
            machine: starter.machine.clone(),
            shift: parent.shift.clone(),
            frozen: parent.frozen.clone(),
            is_seated: parent.is_seated.clone(),
            depth: Cell::new(parent.depth.get() + 1),
            awaited: Cell::new(awaited),
            ..Trail::default()
        };
        Ptr::<Cell<Trail>>::at(self.address()).set(fresh);
        if let Some(older) = older {
            older.younger.set(Some(self));
        }
    }

    pub fn leave_tree(self) {
        self.birth.set(0);
        let (older, younger) = (self.older.take(), self.younger.take());
        if let Some(older) = older {
            older.younger.set(younger);
        }
        match (younger, self.parent()) {
            (Some(younger), _) => younger.older.set(older),
            (None, Some(parent)) => parent.youngest_child.set(older),
            (None, None) => {}
        }
    }

    /// Its children, the latest started first.
    pub fn children(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.youngest_child.get(), |child| child.older.get())
    }

    /// The trail and all its descendants, each before its children, in the order they were started.
    pub fn tree(self) -> Vec<Self> {
        let (mut all, mut pending) = (Vec::new(), vec![self]);
        while let Some(trail) = pending.pop() {
            all.push(trail);
            pending.extend(trail.children());
        }
        all
    }

    /// The site where it waits, then those of the calls that led there.
    pub fn sites(self) -> impl Iterator<Item = u32> {
        let innermost = self.frame.get().map(|frame| (frame, self.site.get()));
        let caller =
            |&(frame, _): &(FramePtr, u32)| Some((Ptr::at_nonzero(frame.caller.get())?, frame.caller_site.get()));
        std::iter::successors(innermost, caller).map(|(_, site)| site)
    }

    pub fn must_unwind(self) -> bool {
        self.aborted.get() && self.shield.get() == 0
    }

    pub fn count_wait(self) {
        self.waits.update(|waits| waits + 1);
    }

    pub fn set_value(self, value: Value) {
        self.value.set(value.0);
    }

    /// Takes it off whichever list it is on.
    #[inline]
    pub fn unlink(self) {
        let Some(back) = self.back.take() else { return };
        let next = self.next.take();
        back.set(next);
        if let Some(next) = next {
            next.back.set(Some(back));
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

    #[inline]
    pub fn pop(&self) -> Option<TrailPtr> {
        self.first().inspect(|trail| trail.unlink())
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
