//! Calls as `-O0` makes them: the function, `this` and the arguments travel in the runtime's state.

use super::list::List;
use super::string::Str;
use super::{Value, object};
use crate::abi::{MAX_ARGUMENTS, SendMode, Shape, ShapeKind};
use crate::memory::STATE;
use crate::program;
use crate::trails::frame::{FramePtr, Site};
use crate::unwinding::{fault, wrong_arity};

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

/// Calling what is not a function gives the value itself, and takes no arguments.
fn as_result(name: &str, value: Value) -> Value {
    match STATE.argument_count.get() {
        0 => value,
        count => wrong_arity(name, count as i64, 0, 0),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_send(frame: FramePtr, site: Site, name: i64, mode: i64) -> Value {
    let found = object::lookup(Value(STATE.arguments[1].get()), name);
    let runs = |function: &&Shape| {
        mode == SendMode::Call as i64 || (mode == SendMode::Read as i64 && function.kind == ShapeKind::Getter)
    };
    STATE.arguments[0].set(found.0);
    // What is only fetched may be a record of the runtime, which has no header to look at.
    match (mode != SendMode::Fetch as i64).then(|| found.as_function()).flatten().filter(runs) {
        Some(function) => invoke(frame, site, function),
        None if found == Value::UNWINDING || STATE.argument_count.get() == 0 => found,
        None => as_result(program::name(name as u32), found),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_call(frame: FramePtr, site: Site, name: Str) -> Value {
    let callee = Value(STATE.arguments[0].get());
    callee.as_function().map_or_else(|| as_result(name.text(), callee), |function| invoke(frame, site, function))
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
