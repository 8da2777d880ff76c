//! Calls as `-O0` makes them: the function, `this` and the arguments travel in the runtime's state.

use super::list::List;
use super::string::{self, Str};
use super::{Value, object};
use crate::abi::{MAX_ARGUMENTS, Role, SendMode, Shape, word};
use crate::memory::STATE;
use crate::program::{self, Name};
use crate::trails::frame::{FramePtr, Site};
use crate::unwinding::{fault, sinew_lookup_failed, wrong_arity};

fn invoke(frame: FramePtr, site: Site, function: &Shape) -> Value {
    let count = STATE.argument_count.get() as i64;
    let (least, most) = (function.min_arguments.into(), function.max_arguments.into());
    match function.entry {
        Some(entry) if (least..=most).contains(&count) => Value(entry(frame.address(), site.0)),
        _ => wrong_arity(program::name(function.name), count, least, most),
    }
}

/// Whether it is a function that can be called with so many arguments.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_accepts(function: Value, count: i64) -> bool {
    function.as_function().is_some_and(|it| (it.min_arguments.into()..=it.max_arguments.into()).contains(&count))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_has_role(function: Value, role: i64) -> bool {
    function.as_function().is_some_and(|it| it.role as i64 == role)
}

/// The names of a function's parameters, but for one that takes the rest.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_parameters(function: Value) -> List {
    string::list_of(function.as_function().map_or("", |it| program::name(it.parameters)).split_terminator('\n'))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_function_text(function: Value) -> Str {
    Str::new(function.as_function().map_or("", |it| program::name(it.source as Name)))
}

/// The object that answers a message, and its slot. `top` is the top level if the name is unqualified, else `nil`.
fn find(receiver: Value, name: Name, top: Value) -> Option<(Value, Value)> {
    let own = (top != Value::NIL).then(|| object::find(receiver, name, false).map(|found| (receiver, found)));
    own.flatten().or_else(|| {
        let owner = if top == Value::NIL { receiver } else { top };
        Some((owner, object::find(owner, name, true)?))
    })
}

fn fallback(receiver: Value, name: Name, top: Value) -> Option<(Value, Value)> {
    let fallback = program::get().fallback.checked_sub(1).filter(|_| !program::name(name).starts_with('$'))?;
    find(receiver, fallback as Name, top)
}

/// Whether a message reaches a function with this role. Only a lazy one counts as a `fallback`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_finds_role(receiver: Value, name: i64, top: Value, role: i64) -> bool {
    let missed = || fallback(receiver, name as Name, top).filter(|_| role == Role::Lazy as i64);
    find(receiver, name as Name, top).or_else(missed).is_some_and(|(_, found)| sinew_has_role(found, role))
}

/// Runs what was found if `runs` says so. Anything else is its own result, and takes no arguments.
fn apply(frame: FramePtr, site: Site, name: &str, mode: SendMode, runs: SendMode) -> Value {
    let (found, count) = (Value(STATE.arguments[0].get()), STATE.argument_count.get() as usize);
    // What is only fetched may be a record of the runtime, which has no header to look at.
    let function = (runs != SendMode::Fetch).then(|| found.as_function()).flatten().filter(|it| runs.runs(it.role));
    let Some(function) = function else {
        return if count == 0 { found } else { wrong_arity(name, count as i64, 0, 0) };
    };
    if function.role.takes_message() {
        // The arguments are kept alive by the state, which the collector scans.
        let name = Value::from(Str::new(name));
        (2..2 + count).rev().for_each(|index| STATE.arguments[index + 2].set(STATE.arguments[index].get()));
        STATE.arguments[2].set(name.0);
        STATE.arguments[3].set(mode.verb().map_or(word::NIL, |calls| word::FALSE + u64::from(calls)));
        STATE.argument_count.set(count as u64 + 2);
    }
    invoke(frame, site, function)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_send(frame: FramePtr, site: Site, name: i64, mode: i64, top: Value) -> Value {
    let (receiver, mode) = (Value(STATE.arguments[1].get()), SendMode::ALL[mode as usize]);
    let missed = || Some((fallback(receiver, name as Name, top).filter(|_| mode != SendMode::Fetch)?, SendMode::Call));
    let Some(((owner, found), runs)) = find(receiver, name as Name, top).map(|it| (it, mode)).or_else(missed) else {
        return sinew_lookup_failed(if top == Value::NIL { receiver } else { top }, name);
    };
    STATE.arguments[0].set(found.0);
    STATE.arguments[1].set(owner.0);
    apply(frame, site, program::name(name as Name), mode, runs)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_call(frame: FramePtr, site: Site, name: Str, mode: i64) -> Value {
    let mode = SendMode::ALL[mode as usize];
    apply(frame, site, name.text(), mode, mode)
}

/// The arguments of the current call from position `first` on.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_rest(first: i64) -> List {
    let arguments = &STATE.arguments[2..2 + STATE.argument_count.get() as usize];
    List::collect(arguments.iter().skip(first as usize).map(|argument| Value(argument.get())))
}

/// Appends a list to the arguments of the next call.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_spread(list: List) -> Value {
    let before = STATE.argument_count.get() as usize;
    if before + list.values().len() > MAX_ARGUMENTS {
        return fault("Arity", &format!("a call cannot have more than {MAX_ARGUMENTS} arguments"));
    }
    STATE.arguments[2 + before..].iter().zip(list.values()).for_each(|(to, value)| to.set(value.0));
    STATE.argument_count.set((before + list.values().len()) as u64);
    Value::VOID
}
