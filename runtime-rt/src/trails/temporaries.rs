//! What the trails of a bounded program make, and when they give it back to the reserve.
//!
//! Each trail has a stack of temporaries. Where the compiler has proved that an iteration of a loop, a frame of a
//! traversal or a whole trail leaves none in use, it pops them. Payloads that cross to another trail are copied.

use super::group::Group;
use super::scheduler;
use super::trail::TrailPtr;
use crate::abi::GroupKind;
use crate::memory::reserve::{self, Contents, Slab};
use crate::memory::{Global, Ptr};
use crate::unwinding::Record;
use crate::values::Value;
use crate::values::list::List;
use std::cell::Cell;

pub type Link = Cell<Option<Ptr<Slab>>>;

/// For the next trail that is started: the temporary below those that it inherits, and whether it recycles them.
static BEQUEST: Global<Cell<(u64, bool)>> = Global::new(Cell::new((0, false)));

fn push(words: usize, holds: Contents) -> Ptr<Slab> {
    let slab = Slab::new(words);
    slab.holds.set(holds);
    scheduler::current_if_any().inspect(|trail| slab.next.set(trail.extras().temporaries.replace(Some(slab))));
    slab
}

pub fn allocate(words: usize, is_text: bool) -> u64 {
    push(words, if is_text { Contents::Text } else { Contents::Words }).contents()
}

/// Takes the slabs above `mark` off one list, and puts them on another.
fn transfer(from: &Link, mark: u64, to: &Link) {
    let above = std::iter::successors(from.get(), |slab| slab.next.get()).take_while(|slab| slab.address() != mark);
    if let Some(last) = above.last() {
        let first = from.replace(last.next.get());
        last.next.set(to.replace(first));
    }
}

pub fn pop_to(list: &Link, mark: u64) {
    while let Some(slab) = list.get().filter(|slab| slab.address() != mark) {
        list.set(slab.next.get());
        slab.let_go();
    }
}

/// A mark in the current trail's stack.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_temporaries() -> Value {
    Value(scheduler::current().extras().temporaries.get().map_or(0, Ptr::address))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_recycle(mark: Value) {
    pop_to(&scheduler::current().extras().temporaries, mark.0);
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_bequeath(mark: Value, recycles: bool) {
    BEQUEST.set((mark.0, recycles));
}

/// Gives a new trail what has been made for it, its own record included.
#[inline]
pub fn inherit(trail: TrailPtr) {
    if reserve::is_open() {
        let (mark, recycles) = BEQUEST.get();
        transfer(&scheduler::current().extras().temporaries, mark, &trail.extras().temporaries);
        trail.extras().recycles.set(recycles);
    }
}

/// Passes on, or gives back, the temporaries of a trail that has ended.
pub fn settle(trail: TrailPtr, group: Ptr<Group>, kind: GroupKind, failure: Option<Record>) {
    let all = Cell::new(trail.extras().temporaries.take());
    match (kind, group.owner.get(), Slab::around(group.address())) {
        (GroupKind::All | GroupKind::Race, Some(parent), _) => transfer(&all, 0, &parent.extras().temporaries),
        // What is thrown may be among them, so they go to whichever trail catches it.
        (GroupKind::Scope, ..)
            if let Some(exception) = failure.and_then(Record::exception).filter(|_| trail.extras().recycles.get()) =>
        {
            transfer(&all, 0, &exception.legacy);
        }
        (GroupKind::Scope, _, Some(slab)) if failure.is_some() || !trail.extras().recycles.get() => {
            transfer(&all, 0, &slab.next)
        }
        _ if trail.extras().recycles.get() => pop_to(&all, 0),
        _ => {}
    }
}

/// Moves temporaries to the current trail.
pub fn adopt(legacy: &Link) {
    if legacy.get().is_some() {
        transfer(legacy, 0, &scheduler::current().extras().temporaries);
    }
}

/// Keeps a node's memory for as long as a temporary that is made now.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_pin(node: Value) -> Value {
    if let Some(slab) = Slab::around(node.0) {
        slab.retain();
        push(1, Contents::Pin).words()[0].set(node.0);
    }
    node
}

fn copy(slab: Ptr<Slab>, each: impl Fn(Value) -> Value) -> Value {
    let new = push(slab.words().len(), slab.holds.get());
    new.words().iter().zip(slab.words()).for_each(|(to, from)| to.set(each(Value(from.get())).0));
    Value(new.contents())
}

fn own_text(value: Value) -> Value {
    Slab::around(value.0).filter(|slab| slab.holds.get() == Contents::Text).map_or(value, |slab| copy(slab, |it| it))
}

/// A copy of a closure, and of the strings that it has captured.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_duplicate(closure: Value) -> Value {
    Slab::around(closure.0).map_or(closure, |slab| copy(slab, own_text))
}

/// A copy of a payload of `count` values, and of the strings among them.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_carry(payload: Value, count: i64) -> Value {
    let items = |word: Value| {
        let list = Slab::around(word.0).and_then(|_| word.as_list());
        list.map_or(word, |list| List::collect(list.values().map(own_text)).into())
    };
    Slab::around(payload.0).filter(|_| count > 1).map_or_else(|| own_text(payload), |tuple| copy(tuple, items))
}

#[cold]
pub fn carry_to(receiver: TrailPtr, payload: Value, count: i64) -> Value {
    let (mark, copy) = (sinew_temporaries(), sinew_carry(payload, count));
    transfer(&scheduler::current().extras().temporaries, mark.0, &receiver.extras().temporaries);
    copy
}
