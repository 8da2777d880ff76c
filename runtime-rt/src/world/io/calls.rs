//! Calls to C that block, each on a thread of its own.

use super::tasks::{self, Kind};
use super::{Attempt, Request, answer, field};
use crate::abi::c::MOST_PARAMETERS;
use crate::foreign::ERRNO;
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use std::io::Error;

/// Generated code that calls a function with these numbers, and gives its result.
type Stub = unsafe extern "C" fn(&[f64; MOST_PARAMETERS]) -> f64;

/// Takes the address of a stub, then the arguments.
fn call(request: &Request) -> Attempt {
    // SAFETY: the library passes on the address that the compiler has given it.
    let stub = unsafe { std::mem::transmute::<u64, Stub>(request.number(0)) };
    let arguments = std::array::from_fn(|index| request.value(index + 1).as_float().unwrap_or(0.0));
    // SAFETY: the program's declaration vouches for the function.
    let work = move || Ok((unsafe { stub(&arguments) }, Error::last_os_error().raw_os_error().unwrap_or(0)));
    let keep = |_: &_, (result, errno): (f64, i32)| Ok(vec![field(result).to_ascii_lowercase(), field(errno)]);
    let mut fields = tasks::attempt(&request.handle, Kind::Remote, work, keep)?;
    ERRNO.set(fields.pop().and_then(|errno| str::from_utf8(&errno).ok()?.parse().ok()).unwrap_or(0));
    Ok(fields)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_call(token: Value, operation: Str, arguments: List) -> List {
    answer(token, operation, arguments, |request| match request.operation.text() {
        "call" => call(request),
        "has ended" => Ok(vec![field(request.handle.outcome.borrow().is_some())]),
        _ => request.unknown(),
    })
}
