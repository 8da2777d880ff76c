//! Slots and prototypes, for objects whose layout the compiler did not know at the place of use.

use super::Value;
use super::list::List;
use super::slot_table::SlotTable;
use super::string::{self, Str};
use crate::abi::{Header, Known, Object, OpenObject, ShapeKind, shape};
use crate::hashing::WordMap;
use crate::memory::{Global, Ptr, cards};
use crate::program::{self, Name};
use crate::report::describe;
use crate::unwinding::{fault, sinew_lookup_failed, sinew_redefined};
use std::cell::Cell;

/// A value that can have slots and prototypes of its own.
#[derive(Clone, Copy)]
pub(super) struct Holder {
    object: Ptr<Object>,
    open: bool,
    names: &'static [Name],
}

impl Holder {
    pub fn of(value: Value) -> Option<Self> {
        let shape = value.shape().filter(|shape| matches!(shape.kind, ShapeKind::Closed | ShapeKind::Open))?;
        Some(Self { object: value.record(), open: shape.kind == ShapeKind::Open, names: program::fields(shape) })
    }

    fn as_open(self) -> Option<Ptr<OpenObject>> {
        self.open.then(|| Ptr::at(self.object.address()))
    }

    fn fields<'a>(self) -> &'a [Cell<Value>] {
        match self.as_open() {
            Some(open) => open.trailing(self.names.len()),
            None => self.object.trailing(self.names.len()),
        }
    }

    fn table(self) -> Option<Ptr<SlotTable>> {
        Ptr::at_nonzero(self.as_open()?.table.get())
    }

    /// Where the slot is or once was.
    fn place<'a>(self, name: Name) -> Option<&'a Cell<Value>> {
        match self.position(name) {
            Some(index) => Some(&self.fields()[index]),
            None => self.table()?.find(name),
        }
    }

    /// Which of its fields has the name. The latest answers are remembered.
    #[inline]
    fn position(self, name: Name) -> Option<usize> {
        const REMEMBERED: usize = 512;
        type Answer = Cell<(u64, Option<u32>)>;
        static ANSWERS: Global<[Answer; REMEMBERED]> = Global::new([const { Cell::new((0, None)) }; REMEMBERED]);
        let question = u64::from(self.object.header.shape.get()) << 32 | u64::from(name);
        let answer = &ANSWERS[(question.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % REMEMBERED];
        if answer.get().0 != question {
            answer.set((question, self.names.binary_search(&name).ok().map(|index| index as u32)));
        }
        answer.get().1.map(|index| index as usize)
    }

    pub fn get(self, name: Name) -> Option<Value> {
        self.place(name).map(Cell::get).filter(|&value| value != Value::HOLE)
    }

    pub fn set(self, name: Name, value: Value) {
        match (self.place(name), self.as_open()) {
            (Some(place), _) => {
                place.set(value);
                cards::written(place);
            }
            (None, Some(open)) => {
                open.table.set(Ptr::with(self.table(), name, value).address());
                cards::written(&open.table);
            }
            (None, None) => crate::report::fatal("internal error: an object has no room for a slot"),
        }
    }

    pub fn slots(self) -> impl Iterator<Item = (Name, Value)> {
        let fields = self.names.iter().copied().zip(self.fields().iter().map(Cell::get));
        fields.filter(|&(_, value)| value != Value::HOLE).chain(self.table().into_iter().flat_map(Ptr::slots))
    }

    pub fn protos<'a>(self) -> &'a [Cell<Value>] {
        let protos = Value(self.object.protos.get());
        match protos.header() {
            None => &[],
            Some(header) if header.shape.get() == shape::PROTOS => header.trailing(header.extra.get() as usize),
            Some(_) => Ptr::to(&self.object.header).trailing(1),
        }
    }
}

/// The object at which a lookup starts: the value itself, or the prototype of a plain value.
fn start(value: Value) -> Value {
    program::known(match value {
        Value::TRUE | Value::FALSE => Known::Boolean,
        Value::NIL => Known::Nil,
        Value::VOID => Known::Void,
        _ => match value.shape().map(|shape| shape.kind) {
            None => Known::Float,
            Some(ShapeKind::String) => Known::String,
            Some(ShapeKind::Function) => Known::Code,
            Some(_) => return value,
        },
    })
}

/// Visits a value's prototypes depth first, until `visit` gives something.
fn search<T>(value: Value, mut visit: impl FnMut(Holder) -> Option<T>) -> Option<T> {
    // Most hierarchies are short chains. Only a fork or a possible cycle needs bookkeeping.
    let mut holder = Holder::of(start(value))?;
    for _ in 0..32 {
        if let Some(found) = visit(holder) {
            return Some(found);
        }
        match holder.protos() {
            [] => return None,
            [only] => holder = Holder::of(only.get())?,
            _ => break,
        }
    }
    let mut seen = WordMap::default();
    let mut pending = vec![holder];
    while let Some(holder) = pending.pop() {
        if seen.insert(holder.object.address(), ()).is_none() {
            if let Some(found) = visit(holder) {
                return Some(found);
            }
            pending.extend(holder.protos().iter().rev().filter_map(|proto| Holder::of(proto.get())));
        }
    }
    None
}

/// Looks in the value and its prototypes, and last, if asked to, in `Global`.
pub fn find(value: Value, name: Name, with_global: bool) -> Option<Value> {
    search(value, |holder| holder.get(name))
        .or_else(|| Holder::of(program::known(Known::Global)).filter(|_| with_global && sees_global(value))?.get(name))
}

fn sees_global(value: Value) -> bool {
    value != Value::VOID && Holder::of(value).is_none_or(|it| it.object.protos.get() != program::known(Known::Future).0)
}

/// Visits each object that a lookup reads, and tells it whether the search stops short of any prototype there. Gives whether any has it.
pub fn trace_lookup(value: Value, name: Name, mut visit: impl FnMut(Value, bool)) -> bool {
    let look = |holder: Holder| {
        let found = holder.get(name);
        visit(holder.object.into(), found.is_some() || holder.protos().is_empty());
        found
    };
    search(value, look).is_some()
}

/// How far into the value its own field of this name is, if it has one.
pub fn field_offset(value: Value, name: Name) -> Option<u64> {
    let holder = Holder::of(value)?;
    Some(holder.fields()[holder.position(name)?].as_ptr().addr() as u64 - value.0)
}

/// Looks up a name that the program may never mention. It is slow, and meant for reports.
pub fn find_text(value: Value, name: &str) -> Option<Value> {
    search(value, |holder| holder.slots().find(|&(slot, _)| program::name(slot) == name)).map(|(_, value)| value)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_has(value: Value, name: i64, with_global: bool) -> bool {
    find(value, name as Name, with_global).is_some()
}

/// Whether the value itself has the slot.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_has_named(value: Value, name: Str) -> bool {
    Holder::of(value).is_some_and(|holder| holder.slots().any(|(slot, _)| program::name(slot) == name.text()))
}

/// The slot of the value or its prototypes, or a hole.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_find(value: Value, name: i64) -> Value {
    find(value, name as Name, false).unwrap_or(Value::HOLE)
}

pub(super) fn has_no_slots(value: Value) -> Value {
    fault("Primitive", &format!("{} is a plain value: it has no slots or prototypes of its own", describe(value)))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_define(object: Value, name: i64, value: Value) -> Value {
    let Some(holder) = Holder::of(object) else { return has_no_slots(object) };
    if holder.get(name as Name).is_some() {
        return sinew_redefined(name);
    }
    holder.set(name as Name, value);
    Value::VOID
}

/// Assigns a slot. An inherited one is copied to the object first.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_update(object: Value, name: i64, value: Value) -> Value {
    if find(object, name as Name, true).is_none() {
        return sinew_lookup_failed(object, name);
    }
    let Some(holder) = Holder::of(object) else { return has_no_slots(object) };
    holder.set(name as Name, value);
    Value::VOID
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_remove(object: Value, name: i64) -> Value {
    match Holder::of(object).filter(|holder| holder.get(name as Name).is_some()) {
        Some(holder) => holder.set(name as Name, Value::HOLE),
        None => return sinew_lookup_failed(object, name),
    }
    Value::VOID
}

fn check_proto(proto: Value) -> Value {
    match Holder::of(proto) {
        Some(_) => Value::VOID,
        None => fault("Type", &format!("{} is a plain value: it cannot be a prototype", describe(proto))),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_protos(object: Value, protos: List) -> Value {
    let Some(holder) = Holder::of(object) else { return has_no_slots(object) };
    if protos.values().any(|proto| check_proto(proto) == Value::UNWINDING) {
        return Value::UNWINDING;
    }
    let count = protos.values().len();
    holder.object.protos.set(if count <= 1 {
        protos.values().next().unwrap_or(Value::HOLE).0
    } else {
        let several = Ptr::<Header>::allocate(count);
        several.shape.set(shape::PROTOS);
        several.extra.set(count as u32);
        several.trailing::<Cell<Value>>(count).iter().zip(protos.values()).for_each(|(to, proto)| to.set(proto));
        several.address()
    });
    cards::written(&holder.object.protos);
    Value::VOID
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_protos(value: Value) -> List {
    match Holder::of(value) {
        Some(holder) => List::collect(holder.protos().iter().map(Cell::get)),
        None => List::collect([start(value)]),
    }
}

/// Whether the value can be cloned: it is not plain, a function or a list.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_object(value: Value) -> bool {
    Holder::of(value).is_some() && value.as_list().is_none()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_a(value: Value, proto: Value) -> bool {
    search(value, |holder| (holder.object.address() == proto.0).then_some(())).is_some()
}

/// `===`. Numbers and strings have no identity, so equal ones are the same.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_identical(left: Value, right: Value) -> bool {
    match (left.as_float().zip(right.as_float()), left.as_string().zip(right.as_string())) {
        (Some((left, right)), _) => left == right || (left.is_nan() && right.is_nan()),
        (_, Some((left, right))) => left.text() == right.text(),
        _ => left == right,
    }
}

/// Numbers objects and functions in the order in which they are first asked, so that no address shows.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_uid(value: Value) -> i64 {
    static LAST: Global<Cell<u32>> = Global::new(Cell::new(0));
    let Some(header) = value.header().filter(|_| value.as_string().is_none()) else { return 0 };
    if header.extra.get() == 0 {
        LAST.update(|last| last.checked_add(1).unwrap_or(1));
        header.extra.set(LAST.get());
    }
    header.extra.get().into()
}

/// The sorted names of the value's own slots, without the library's private ones.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_slot_names(value: Value) -> List {
    let slots = Holder::of(value).into_iter().flat_map(Holder::slots);
    let mut names: Vec<&str> =
        slots.map(|(name, _)| program::name(name)).filter(|name| !name.starts_with('$')).collect();
    names.sort_unstable();
    string::list_of(names)
}
