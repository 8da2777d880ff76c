//! Files, pipes, sockets and child processes.
//!
//! The library makes a [`Handle`], and then *attempts* operations on it. An attempt never blocks. Its reply is a list
//! of strings: `ok` and the results; `error` and a cause, or `unfit` if the cause is in what has arrived; or `wait` and
//! an [`Interest`]. After `wait`, the library waits in `sinew_io_wait` and repeats the attempt. What has been read stays
//! in the handle until an attempt gives it, so a trail that is aborted in its wait loses nothing.
//!
//! All that enters a program here goes through two functions: [`answer`] gives each reply, and `Handle::wake` ends each
//! wait. The [`drivers`] of extensions make their own replies, of the same form.

pub mod calls;
pub mod children;
mod drivers;
pub mod environment;
pub mod files;
pub mod handle;
mod inbox;
pub mod network;
mod pace;
pub mod poller;
pub mod streams;
mod tasks;
mod trees;
pub mod watches;

use crate::abi::bytes;
use crate::journal::{self, Question};
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use handle::{Handle, Interest};
use std::borrow::Cow;
use std::ffi::OsString;
use std::io::{self, Error, ErrorKind};
use std::os::unix::ffi::OsStringExt;
use std::rc::Rc;

/// The results of an operation.
type Fields = Vec<Vec<u8>>;
type Attempt = Result<Fields, Stop>;

/// Why an attempt has no results.
pub enum Stop {
    Wait(Interest),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

fn refusal<T>(cause: impl Into<String>) -> Result<T, Stop> {
    Err(Error::other(cause.into()).into())
}

fn field(value: impl ToString) -> Vec<u8> {
    value.to_string().into_bytes()
}

/// The result of a system call that gives -1 when it fails.
fn checked(result: i32) -> io::Result<i32> {
    if result < 0 { Err(Error::last_os_error()) } else { Ok(result) }
}

/// What the library asks of a handle.
struct Request {
    handle: Rc<Handle>,
    operation: Str,
    arguments: List,
}

impl Request {
    fn count(&self) -> usize {
        self.arguments.values().len()
    }

    fn value(&self, position: usize) -> Value {
        self.arguments.values().nth(position).unwrap_or(Value::NIL)
    }

    fn text(&self, position: usize) -> &str {
        self.value(position).as_string().map_or("", Str::text)
    }

    fn bytes(&self, position: usize) -> Cow<'_, [u8]> {
        bytes::from_text(self.text(position))
    }

    fn name(&self, position: usize) -> OsString {
        OsString::from_vec(self.bytes(position).into_owned())
    }

    fn number(&self, position: usize) -> u64 {
        self.value(position).as_float().unwrap_or(0.0) as u64
    }

    fn other_handle(&self, position: usize) -> io::Result<Rc<Handle>> {
        handle::find(self.value(position))
    }

    fn unknown(&self) -> Attempt {
        refusal(format!("there is no operation `{}`", self.operation.text()))
    }
}

fn cause(error: &Error) -> String {
    let text = error.to_string();
    let mut cause = text.split(" (os error").next().unwrap_or(&text).to_owned();
    if let Some(first) = cause.get_mut(..1) {
        first.make_ascii_lowercase();
    }
    cause
}

/// Gives the reply to an attempt, which a replay does not make.
fn answer(token: Value, operation: Str, arguments: List, attempt: fn(&Request) -> Attempt) -> List {
    // A call to C starts with the address of its code, which differs from run to run.
    let asked = || arguments.values().skip(usize::from(operation.text() == "call")).chain([operation.into()]);
    journal::answer(|| Question::about(asked()), || reply(token, operation, arguments, attempt).into()).record()
}

fn reply(token: Value, operation: Str, arguments: List, attempt: fn(&Request) -> Attempt) -> List {
    let once = || {
        poller::open()?;
        attempt(&Request { handle: handle::find(token)?, operation, arguments })
    };
    let outcome = match once() {
        Err(Stop::Failed(error)) if error.raw_os_error() == Some(libc::EMFILE) && handle::close_garbage() => once(),
        outcome => outcome,
    };
    let (status, fields) = match outcome {
        Ok(fields) => ("ok", fields),
        Err(Stop::Wait(interest)) => ("wait", vec![interest.name().into()]),
        Err(Stop::Failed(error)) if error.kind() == ErrorKind::InvalidData => ("unfit", vec![cause(&error).into()]),
        Err(Stop::Failed(error)) => ("error", vec![cause(&error).into()]),
    };
    let texts = std::iter::once(status.into()).chain(fields.iter().map(|field| bytes::to_text(field)));
    List::collect(texts.map(|text| Str::new(&text).into()))
}
