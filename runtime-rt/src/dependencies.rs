//! What each monitored condition has read, so that a write finds those to evaluate again.
//!
//! While the library evaluates a condition, its *watcher* is tracked, and generated code notes each read. A write
//! *touches* its place, which makes the watchers there stale. The table does not keep a place alive, and only the
//! places that it has read keep a watcher alive: one that nothing can write to any more is garbage.
//!
//! Most evaluations read the same places as the one before, in the same order, and then leave the table as it is.

use crate::abi::{self, Known, key};
use crate::hashing::WordMap;
use crate::memory::{Global, Ptr, STATE, heap, machine, reserve};
use crate::program::{self, Name};
use crate::unwinding::fault;
use crate::values::{Value, object};
use std::cell::{Cell, RefCell};
use std::hash::BuildHasherDefault;
use std::mem::offset_of;

/// An address, and a slot's name or a [`key`].
type Place = (u64, i64);
type Link = Cell<Option<Ptr<Dependency>>>;

/// It starts as an [`abi::Reader`] does.
#[repr(C)]
struct Watcher {
    condition: Cell<Value>,
    /// Its dependencies, in the order of the reads, and the link up to which the evaluation under way is known
    /// to have repeated them.
    first: Link,
    cursor: Cell<Ptr<Link>>,
    /// What was expected of it when another evaluation began within its own.
    expected: Link,
    next_stale: Cell<Option<Ptr<Watcher>>>,
    is_stale: Cell<bool>,
}

/// One watcher's read of one place. It starts as an [`abi::Read`] does, which generated code looks at.
#[repr(C)]
struct Dependency {
    holder: Cell<u64>,
    /// Among those of the watcher.
    next: Link,
    key: Cell<i32>,
    offset: Cell<u16>,
    /// Whether it lies before its watcher's cursor.
    is_passed: Cell<bool>,
    watcher: Cell<Option<Ptr<Watcher>>>,
    /// Among those of the place.
    newer: Link,
    older: Link,
}

const _: () = assert!(offset_of!(Watcher, cursor) == offset_of!(abi::Reader, cursor));
const _: () = assert!(offset_of!(Dependency, offset) == offset_of!(abi::Read, offset));

impl Dependency {
    #[inline]
    fn place(&self) -> Place {
        (self.holder.get(), self.key.get().into())
    }
}

type Map = WordMap<Place, Ptr<Dependency>>;

/// The newest dependency on each place. Most collections need not look at those that an earlier one has seen.
struct Table {
    young: Map,
    old: Map,
    /// What was last found.
    latest: Option<Ptr<Dependency>>,
}

impl Table {
    #[inline(always)]
    fn get(&mut self, place: &Place) -> Option<Ptr<Dependency>> {
        self.latest.filter(|latest| latest.place() == *place).or_else(|| self.search(*place))
    }

    #[inline(never)]
    fn search(&mut self, place: Place) -> Option<Ptr<Dependency>> {
        self.latest = Some(*self.old.get(&place).or_else(|| self.young.get(&place))?);
        self.latest
    }

    fn insert(&mut self, place: Place, newest: Ptr<Dependency>) -> Option<Ptr<Dependency>> {
        self.latest = None;
        self.young.insert(place, newest).or_else(|| self.old.remove(&place))
    }

    fn remove(&mut self, place: &Place) {
        self.latest = None;
        self.young.remove(place).or_else(|| self.old.remove(place));
    }

    fn set_old(&mut self, is_old: bool) {
        self.latest = None;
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
    latest: None,
}));
/// Set while the library is between the writes of one change.
static HUSHED: Global<Cell<bool>> = Global::new(Cell::new(false));

/// A variable of the state that holds an address or 0.
#[inline(always)]
fn link<T>(variable: &'static Cell<u64>) -> Ptr<Cell<Option<Ptr<T>>>> {
    Ptr::at(Ptr::to(variable).address())
}

#[inline(always)]
fn tracked() -> Ptr<Cell<Option<Ptr<Watcher>>>> {
    link(&STATE.tracked)
}

#[inline(always)]
fn expected() -> Ptr<Link> {
    link(&STATE.expected)
}

#[inline(always)]
fn stale() -> Ptr<Cell<Option<Ptr<Watcher>>>> {
    link(&STATE.stale)
}

#[inline]
pub fn is_tracking() -> bool {
    tracked().get().is_some()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_tracking() -> bool {
    is_tracking()
}

/// The exception for a wait, or for a switch to another trail, in a condition.
#[inline]
pub fn refuse_wait() -> Option<Value> {
    is_tracking().then(|| refusal())
}

#[cold]
extern "C" fn refusal() -> Value {
    fault("Scheduling", "a condition must not wait, or start or stop trails")
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_new_watcher(condition: Value) -> Value {
    let attachments = heap::Attachments {
        retain: |keep| TABLE.borrow_mut().young.retain(|place, newest| keep(place.0, newest.address())),
        set_old: |is_old| TABLE.borrow_mut().set_old(is_old),
    };
    if heap::ATTACHMENTS.replace(Some(attachments)).is_none() {
        heap::add_root(&STATE.stale);
    }
    let watcher = Ptr::<Watcher>::allocate(0);
    watcher.condition.set(condition);
    watcher.cursor.set(Ptr::to(&watcher.first));
    watcher.into()
}

/// Drops the dependencies from the cursor on.
#[cold]
fn cut(watcher: Ptr<Watcher>) {
    let mut table = TABLE.borrow_mut();
    for dependency in std::iter::successors(watcher.cursor.get().take(), |dependency| dependency.next.take()) {
        let (newer, older) = (dependency.newer.take(), dependency.older.take());
        older.inspect(|older| older.touched().newer.set(newer));
        match (newer, older) {
            (Some(newer), _) => newer.touched().older.set(older),
            (None, Some(older)) => _ = table.insert(dependency.place(), older),
            (None, None) => table.remove(&dependency.place()),
        }
        reserve::let_go(dependency.holder.get());
        reserve::let_go(dependency.address());
    }
}

/// Drops a watcher's dependencies.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_forget(watcher: Value) {
    let watcher = watcher.record::<Watcher>();
    watcher.cursor.set(Ptr::to(&watcher.first));
    watcher.expected.set(None);
    expected().update(|expected| expected.filter(|_| tracked().get() != Some(watcher)));
    cut(watcher);
    // Its memory may be reused at once.
    if watcher.is_stale.replace(false) {
        let links = std::iter::successors(Some(stale()), |link| link.get().map(|it| Ptr::to(&it.next_stale)));
        links
            .filter(|link| link.get() == Some(watcher))
            .take(1)
            .for_each(|link| link.touched().set(watcher.next_stale.take()));
    }
}

#[cold]
extern "C" fn rewind(watcher: Ptr<Watcher>) {
    watcher.cursor.set(Ptr::to(&watcher.first));
    std::iter::successors(watcher.first.get(), |it| it.next.get()).for_each(|it| it.is_passed.set(false));
}

/// Begins an evaluation. Gives what [`sinew_untrack`] needs to end it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_track(watcher: Value) -> Value {
    let watcher = watcher.record::<Watcher>();
    if watcher.cursor.get() != Ptr::to(&watcher.first) {
        rewind(watcher);
    }
    let of_outer = expected().replace(watcher.first.get());
    tracked().replace(Some(watcher)).inspect(|outer| outer.expected.set(of_outer)).map_or(Value::NIL, Value::from)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_untrack(outer: Value) {
    if expected().get().is_some() || outer != Value::NIL {
        return untrack_slowly(outer);
    }
    tracked().set(None);
}

#[cold]
extern "C" fn untrack_slowly(outer: Value) {
    let outer = (outer != Value::NIL).then(|| outer.record::<Watcher>());
    tracked().replace(outer).map(Ptr::caught_up).into_iter().for_each(cut);
    expected().set(outer.and_then(|outer| outer.expected.take()));
}

impl Ptr<Watcher> {
    /// Moves its cursor over the reads that have been as expected.
    fn caught_up(self) -> Self {
        while let Some(dependency) = self.cursor.get().get().filter(|&it| Some(it) != expected().get()) {
            dependency.is_passed.set(true);
            self.cursor.set(Ptr::to(&dependency.next));
        }
        self
    }

    #[inline(never)]
    fn add(self, holder: Value, key: i64) {
        self.caught_up();
        let is_repeat = |it: Ptr<Dependency>| it.watcher.get() == Some(self) && it.is_passed.get();
        if TABLE.borrow_mut().get(&(holder.0, key)).is_some_and(is_repeat) {
            return;
        }
        cut(self);
        expected().set(None);
        let dependency = Ptr::<Dependency>::allocate_until_let_go();
        dependency.watcher.set(Some(self));
        dependency.holder.set(holder.0);
        dependency.key.set(key as i32);
        let offset = Name::try_from(key).ok().and_then(|name| object::field_offset(holder, name));
        dependency.offset.set(offset.and_then(|offset| offset.try_into().ok()).unwrap_or(0));
        // Else a bounded program could make another object at this address.
        reserve::sinew_retain(holder);
        self.cursor.get().touched().set(Some(dependency));
        let older = TABLE.borrow_mut().insert((holder.0, key), dependency);
        dependency.older.set(older.inspect(|older| older.touched().newer.set(Some(dependency))));
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_note(holder: Value, key: i64) {
    match expected().get().filter(|it| it.place() == (holder.0, key)) {
        Some(dependency) => expected().set(dependency.next.get()),
        None => tracked().get().into_iter().for_each(|watcher| watcher.add(holder, key)),
    }
}

/// Notes each object that a lookup passes through. `top` is the top level if the name is unqualified, else `nil`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_note_lookup(receiver: Value, name: i64, top: Value, protos_change: bool) {
    let has_field = |it: &Ptr<Dependency>| {
        it.offset.get() != 0 && machine::peek(receiver.0 + u64::from(it.offset.get())) != Value::HOLE.0
    };
    match expected().get().filter(|it| it.place() == (receiver.0, name)).filter(has_field) {
        Some(dependency) => expected().set(dependency.next.get()),
        None => note_search(receiver, name, top, protos_change),
    }
}

#[inline(never)]
extern "C" fn note_search(receiver: Value, name: i64, top: Value, protos_change: bool) {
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
    stale().get().is_some() && !HUSHED.get() && !is_tracking()
}

/// Follows a write, and tells whether conditions must now be evaluated.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_touch(holder: Value, key: i64) -> bool {
    let newest = TABLE.borrow_mut().get(&(holder.0, key));
    for watcher in std::iter::successors(newest, |dependency| dependency.older.get()).filter_map(|it| it.watcher.get())
    {
        // A condition that writes what it reads would otherwise never settle.
        if Some(watcher) != tracked().get() && !watcher.is_stale.replace(true) {
            watcher.touched().next_stale.set(stale().replace(Some(watcher)));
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
    let Some(watcher) = stale().get().filter(|_| is_time_to_evaluate()) else { return Value::NIL };
    stale().set(watcher.next_stale.take());
    watcher.is_stale.set(false);
    watcher.condition.get()
}
