//! What each monitored condition has read, so that a write finds those to evaluate again.
//!
//! While the library evaluates a condition, its *watcher* is tracked, and generated code notes each read. A write
//! *touches* its place, which makes the watchers there stale. The table does not keep a place alive, and only the
//! places that it has read keep a watcher alive: one that nothing can write to any more is garbage.

use crate::abi::{Known, key};
use crate::memory::{Global, Ptr, heap, reserve};
use crate::program::{self, Name};
use crate::unwinding::fault;
use crate::values::{Value, object};
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// An address, and a slot's name or a [`key`].
type Place = (u64, i64);
type Link = Cell<Option<Ptr<Dependency>>>;

#[repr(C)]
struct Watcher {
    condition: Cell<Value>,
    first: Link,
    next_stale: Cell<Option<Ptr<Watcher>>>,
    is_stale: Cell<bool>,
}

/// One watcher's read of one place.
#[repr(C)]
struct Dependency {
    watcher: Cell<Option<Ptr<Watcher>>>,
    place: Cell<Place>,
    /// Among those of the place.
    newer: Link,
    older: Link,
    /// Among those of the watcher.
    next: Link,
}

#[derive(Default)]
struct PlaceHasher(u64);

impl Hasher for PlaceHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    fn write_i64(&mut self, word: i64) {
        self.write_u64(word as u64);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

type Map = HashMap<Place, Ptr<Dependency>, BuildHasherDefault<PlaceHasher>>;

/// The newest dependency on each place. Most collections need not look at those that an earlier one has seen.
struct Table {
    young: Map,
    old: Map,
}

impl Table {
    fn get(&self, place: &Place) -> Option<&Ptr<Dependency>> {
        self.young.get(place).or_else(|| self.old.get(place))
    }

    fn insert(&mut self, place: Place, newest: Ptr<Dependency>) -> Option<Ptr<Dependency>> {
        self.young.insert(place, newest).or_else(|| self.old.remove(&place))
    }

    fn remove(&mut self, place: &Place) {
        self.young.remove(place).or_else(|| self.old.remove(place));
    }

    fn set_old(&mut self, is_old: bool) {
        let (mut all, mut others) = (std::mem::take(&mut self.old), std::mem::take(&mut self.young));
        if all.len() < others.len() {
            std::mem::swap(&mut all, &mut others);
        }
        all.extend(others);
        *if is_old { &mut self.old } else { &mut self.young } = all;
    }
}

static TABLE: Global<RefCell<Table>> = Global::new(RefCell::new(Table {
    young: Map::with_hasher(BuildHasherDefault::new()),
    old: Map::with_hasher(BuildHasherDefault::new()),
}));
static TRACKED: Global<Cell<Option<Ptr<Watcher>>>> = Global::new(Cell::new(None));
static STALE: Global<Cell<Option<Ptr<Watcher>>>> = Global::new(Cell::new(None));
/// Set while the library is between the writes of one change.
static HUSHED: Global<Cell<bool>> = Global::new(Cell::new(false));

#[inline]
pub fn is_tracking() -> bool {
    TRACKED.get().is_some()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_tracking() -> bool {
    is_tracking()
}

/// The exception for a wait, or for a switch to another trail, in a condition.
#[inline]
pub fn refuse_wait() -> Option<Value> {
    is_tracking().then(|| fault("Scheduling", "a condition must not wait, or start or stop trails"))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_new_watcher(condition: Value) -> Value {
    let attachments = heap::Attachments {
        retain: |keep| TABLE.borrow_mut().young.retain(|place, newest| keep(place.0, newest.address())),
        set_old: |is_old| TABLE.borrow_mut().set_old(is_old),
    };
    if heap::ATTACHMENTS.replace(Some(attachments)).is_none() {
        heap::add_root(&STALE);
    }
    let watcher = Ptr::<Watcher>::allocate(0);
    watcher.condition.set(condition);
    watcher.into()
}

/// Drops a watcher's dependencies.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_forget(watcher: Value) {
    let (mut table, watcher) = (TABLE.borrow_mut(), watcher.record::<Watcher>());
    for dependency in std::iter::successors(watcher.first.take(), |dependency| dependency.next.take()) {
        let (newer, older) = (dependency.newer.take(), dependency.older.take());
        older.inspect(|older| older.newer.set(newer));
        match (newer, older) {
            (Some(newer), _) => newer.older.set(older),
            (None, Some(older)) => _ = table.insert(dependency.place.get(), older),
            (None, None) => table.remove(&dependency.place.get()),
        }
        reserve::let_go(dependency.place.get().0);
        reserve::let_go(dependency.address());
    }
    // Its memory may be reused at once.
    if watcher.is_stale.replace(false) {
        let links = std::iter::successors(Some(Ptr::to(&*STALE)), |link| link.get().map(|it| Ptr::to(&it.next_stale)));
        links.filter(|link| link.get() == Some(watcher)).take(1).for_each(|link| link.set(watcher.next_stale.take()));
    }
}

/// Begins an evaluation. Gives what [`sinew_untrack`] needs to end it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_track(watcher: Value) -> Value {
    sinew_forget(watcher);
    TRACKED.replace(Some(watcher.record())).map_or(Value::NIL, Value::from)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_untrack(outer: Value) {
    TRACKED.set((outer != Value::NIL).then(|| outer.record()));
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_note(holder: Value, key: i64) {
    let (Some(watcher), place) = (TRACKED.get(), (holder.0, key)) else { return };
    if TABLE.borrow().get(&place).is_some_and(|newest| newest.watcher.get() == Some(watcher)) {
        return;
    }
    let dependency = Ptr::<Dependency>::allocate_until_let_go();
    dependency.watcher.set(Some(watcher));
    dependency.place.set(place);
    // Else a bounded program could make another object at this address.
    reserve::sinew_retain(holder);
    dependency.next.set(watcher.first.replace(Some(dependency)));
    dependency
        .older
        .set(TABLE.borrow_mut().insert(place, dependency).inspect(|older| older.newer.set(Some(dependency))));
}

/// Notes each object that a lookup passes through. `top` is the top level if the name is unqualified, else `nil`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_note_lookup(receiver: Value, name: i64, top: Value, protos_change: bool) {
    let note = |holder, stops: bool| {
        sinew_note(holder, name);
        if protos_change && !stops {
            sinew_note(holder, key::PROTOS);
        }
    };
    let finds = |start| object::trace_lookup(start, name as Name, note);
    if is_tracking() && !finds(receiver) && (top == Value::NIL || !finds(top)) {
        sinew_note(program::known(Known::Global), name);
    }
}

fn is_time_to_evaluate() -> bool {
    STALE.get().is_some() && !HUSHED.get() && !is_tracking()
}

/// Follows a write, and tells whether conditions must now be evaluated. `top` is as for [`sinew_note_lookup`].
#[unsafe(no_mangle)]
pub extern "C" fn sinew_touch(mut holder: Value, key: i64, top: Value) -> bool {
    if top != Value::NIL {
        let has_slot = |&owner: &Value| object::find(owner, key as Name, false).is_some();
        holder = [holder, top].into_iter().find(has_slot).unwrap_or_else(|| program::known(Known::Global));
    }
    let newest = TABLE.borrow().get(&(holder.0, key)).copied();
    for watcher in std::iter::successors(newest, |dependency| dependency.older.get()).filter_map(|it| it.watcher.get())
    {
        // A condition that writes what it reads would otherwise never settle.
        if Some(watcher) != TRACKED.get() && !watcher.is_stale.replace(true) {
            watcher.next_stale.set(STALE.replace(Some(watcher)));
        }
    }
    is_time_to_evaluate()
}

/// Puts evaluations off, or ends that and tells whether any is due.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_hush(hushes: bool) -> bool {
    HUSHED.set(hushes);
    is_time_to_evaluate()
}

/// The condition of a stale watcher, or `nil`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_next_stale() -> Value {
    let Some(watcher) = STALE.get().filter(|_| is_time_to_evaluate()) else { return Value::NIL };
    STALE.set(watcher.next_stale.take());
    watcher.is_stale.set(false);
    watcher.condition.get()
}
