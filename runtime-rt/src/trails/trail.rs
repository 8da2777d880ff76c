//! A trail's record, and its place in the tree.

use super::frame::FramePtr;
use super::group::Group;
use super::machine::Machine;
use super::seat::{self, Seat};
use crate::abi::{TRAIL_WAITS, TRAIL_WORDS};
use crate::memory::reserve::{self, Slab};
use crate::memory::{Global, Ptr};
use crate::unwinding::Record;
use crate::values::Value;
use std::cell::Cell;

pub type TrailPtr = Ptr<Trail>;
pub(super) type Link = Cell<Option<TrailPtr>>;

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
    /// Not a trail, but on a queue as one is, for the trail that `younger` points to. That one is represented.
    Proxy,
    Represented,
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

/// What every trail needs. Its pointers may be written freely while it runs, and otherwise once it is touched.
#[repr(C)]
pub struct Trail {
    pub(super) next: Link,
    /// The link that points to this trail, if it is on a list.
    pub(super) back: Cell<Option<Ptr<Link>>>,

    pub frame: Cell<Option<FramePtr>>,
    /// What the wait gives. `UNWINDING` raises `pending`.
    pub value: Cell<u64>,
    pub ticket: Cell<u64>,

    pub group: Cell<Option<Ptr<Group>>>,
    pub older: Link,
    pub(super) younger: Link,
    /// Orders siblings by their start. It is 0 once the trail has ended.
    pub birth: Cell<u64>,
    extras: Cell<Ptr<Extras>>,

    /// Counts its waits, so that `loop` can tell whether an iteration waited. It never comes back to 0.
    pub waits: Cell<u32>,
    pub site: Cell<u32>,
    pub depth: Cell<u32>,
    pub status: Cell<Status>,
    pub aborted: Cell<bool>,
    /// Whether its group waits for it to end, rather than aborting it.
    pub awaited: Cell<bool>,
    /// Whether it or an ancestor has a seat.
    pub is_seated: Cell<bool>,
}

/// What many trails never need. Those share [`NO_EXTRAS`] until they do.
#[repr(C)]
pub struct Extras {
    youngest_child: Link,
    /// The latest of its proxies.
    pub(super) proxy: Link,
    /// What the trail is to raise, as soon as it is not shielded.
    pub pending: Cell<Option<Record>>,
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
    /// How many `finally` blocks it is in.
    pub shield: Cell<u32>,
    /// Whether none of its temporaries is used after its end.
    pub recycles: Cell<bool>,
    /// Whether it may own any [`wards`](super::wards).
    pub has_wards: Cell<bool>,
}

const _: () = assert!(size_of::<Trail>() + size_of::<Extras>() == TRAIL_WORDS as usize * 8);

const _: () = assert!(std::mem::offset_of!(Trail, waits) == TRAIL_WAITS);

static NO_EXTRAS: Global<[u64; size_of::<Extras>() / 8]> = Global::new([0; _]);

fn no_extras() -> Ptr<Extras> {
    Ptr::at(Ptr::to(&*NO_EXTRAS).address())
}

impl TrailPtr {
    /// A trail that is in no group yet. One that is not `is_whole` gets its extras when it needs them.
    pub fn new(is_whole: bool) -> Self {
        let is_whole = is_whole || reserve::is_open();
        let trail = Self::allocate(if is_whole { size_of::<Extras>() / 8 } else { 0 });
        trail.extras.set(if is_whole { trail.room_for_extras() } else { no_extras() });
        trail
    }

    /// Makes a record of [`TRAIL_WORDS`] in a frame, whatever it held, that of a branch in a group.
    #[inline]
    pub fn renew(self, group: Ptr<Group>) -> Self {
        Ptr::<Cell<[u64; size_of::<Trail>() / 8]>>::at(self.address()).set([0; _]);
        self.extras.set(no_extras());
        self.group.set(Some(group));
        if reserve::is_open() {
            self.give_extras();
        }
        self
    }

    fn room_for_extras(self) -> Ptr<Extras> {
        Ptr::at(self.address() + size_of::<Trail>() as u64)
    }

    #[inline(never)]
    fn give_extras(self) {
        let is_branch = self.group.get().is_some_and(|group| group.has_branches());
        let extras = if is_branch { self.room_for_extras() } else { Ptr::allocate(0) };
        Ptr::<Cell<[u64; size_of::<Extras>() / 8]>>::at(extras.address()).set([0; _]);
        self.touched().extras.set(extras);
    }

    /// For reading, and for changing a field that is not zero to what is no pointer.
    #[inline]
    pub fn extras(self) -> Ptr<Extras> {
        self.extras.get()
    }

    #[inline]
    pub fn has_extras(self) -> bool {
        self.extras() != no_extras()
    }

    /// For any other change. This may allocate.
    #[inline]
    pub fn extras_to_change(self) -> Ptr<Extras> {
        if !self.has_extras() {
            self.give_extras();
        }
        self.extras().touched()
    }

    /// Takes what it is to raise.
    #[inline]
    pub fn take_pending(self) -> Option<Record> {
        self.extras().pending.get().inspect(|_| self.extras().pending.set(None))
    }

    pub fn parent(self) -> Option<Self> {
        self.group.get()?.owner.get()
    }

    /// Whether a child of `parent` that `starter` starts inherits any extras.
    #[inline]
    pub fn inherits(parent: Self, starter: Self) -> bool {
        let (above, from) = (parent.extras(), starter.extras());
        let machine = from.machine.get().map_or(0, Ptr::address);
        from.context.get() | machine | above.shift.get() | u64::from(above.frozen.get()) != 0
    }

    #[inline(never)]
    fn inherit(self, parent: Self, starter: Self) {
        let own = self.extras_to_change();
        own.context.set(starter.extras().context.get());
        own.machine.set(starter.extras().machine.get());
        own.shift.set(parent.extras().shift.get());
        own.frozen.set(parent.extras().frozen.get());
    }

    /// Makes a new trail the youngest child in `group`.
    #[inline(always)]
    pub fn adopt_into(self, group: Ptr<Group>, parent: Self, starter: Self, awaited: bool) {
        if Self::inherits(parent, starter) {
            self.inherit(parent, starter);
        }
        let older = parent.extras_to_change().youngest_child.replace(Some(self));
        self.group.set(Some(group));
        self.older.set(older);
        self.birth.set(seat::next_birth());
        self.is_seated.set(parent.is_seated.get());
        self.depth.set(parent.depth.get() + 1);
        self.awaited.set(awaited);
        // The collector reaches every trail through its parent and its younger siblings.
        if let Some(older) = older {
            older.younger.set(Some(self));
        }
    }

    #[inline(always)]
    pub fn leave_tree(self, parent: Self) {
        self.birth.set(0);
        let (older, younger) = (self.older.take(), self.younger.take());
        if let Some(older) = older {
            older.younger.set(younger);
        }
        match younger {
            Some(younger) => younger.touched().older.set(older),
            None => parent.extras().touched().youngest_child.set(older),
        }
    }

    /// Its children, the latest started first.
    #[inline]
    pub fn children(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.extras().youngest_child.get(), |child| child.older.get())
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
        self.aborted.get() && self.extras().shield.get() == 0
    }

    pub fn count_wait(self) {
        self.waits.update(|waits| waits.wrapping_add(1).max(1));
    }

    pub fn set_value(self, value: Value) {
        self.value.set(value.0);
    }
}
