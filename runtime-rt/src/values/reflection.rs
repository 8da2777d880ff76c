//! Slots whose names are strings at run time.

use super::Value;
use super::object::{Holder, find, has_no_slots, trace_lookup};
use super::string::Str;
use crate::abi::Known;
use crate::program::{self, Name};
use crate::unwinding::{fault, sinew_lookup_failed};

/// What `look` finds under a name, or the throw of a failed lookup.
fn require(value: Value, name: Str, look: impl FnOnce(Name) -> Option<Value>) -> Value {
    program::find_name(name.text()).and_then(look).unwrap_or_else(|| match value {
        Value::VOID => sinew_lookup_failed(value, 0),
        _ => fault("Lookup", &format!("lookup failed: {}", name.text())),
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_intern(name: Str) -> i64 {
    program::intern(name.text()).into()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_has_slot(value: Value, name: Str) -> bool {
    program::find_name(name.text()).is_some_and(|name| find(value, name, true).is_some())
}

/// The object in which a lookup finds the slot, or `nil`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_holder(value: Value, name: Str) -> Value {
    let Some(name) = program::find_name(name.text()).filter(|&name| find(value, name, true).is_some()) else {
        return Value::NIL;
    };
    let mut last = Value::NIL;
    if trace_lookup(value, name, |holder, _| last = holder) { last } else { program::known(Known::Global) }
}

/// What a lookup finds, without running it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_slot(value: Value, name: Str) -> Value {
    require(value, name, |name| find(value, name, true))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_own_slot(value: Value, name: Str) -> Value {
    require(value, name, |name| Holder::of(value)?.get(name))
}

/// What a lookup finds in the prototypes alone.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_slot_above(value: Value, name: Str) -> Value {
    require(value, name, |name| Holder::of(value)?.protos().iter().find_map(|proto| find(proto.get(), name, false)))
}

/// Creates or overwrites a slot of the object itself.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_slot(object: Value, name: Str, value: Value) -> Value {
    let Some(holder) = Holder::of(object) else { return has_no_slots(object) };
    holder.set(program::intern(name.text()), value);
    Value::VOID
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_remove_slot(object: Value, name: Str) -> Value {
    require(object, name, |name| {
        Holder::of(object).filter(|holder| holder.get(name).is_some())?.set(name, Value::HOLE);
        Some(Value::VOID)
    })
}

/// Gives one object the slots of another, but for the library's private ones.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_copy_slots(to: Value, from: Value) {
    let Some((to, from)) = Holder::of(to).zip(Holder::of(from)) else { return };
    from.slots()
        .filter(|&(name, _)| !program::name(name).starts_with('$'))
        .for_each(|(name, value)| to.set(name, value));
}
