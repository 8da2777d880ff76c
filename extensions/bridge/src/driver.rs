//! How an extension drives a device, or anything else that a trail waits for.
//!
//! The library makes an `IoHandle`, and *attempts* operations on it with `$onDriver`. An entry point of the form
//! `(Value, String, List) -> List` passes its arguments to [`drive`], with a function that makes one attempt. That never
//! blocks: it gives its results, fails, says what to wait for before it is repeated, or leaves its work to a worker.
//!
//! The runtime's own operations on streams work on a handle that has been given a descriptor.

use crate::{List, Reply, Str, Value, bytes};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io::{Error, ErrorKind, Result};
use std::os::fd::{IntoRawFd, OwnedFd};
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

// These are in the runtime's `world/io/drivers.rs`.
unsafe extern "C" {
    safe fn sinew_bridge_state(token: Value) -> *mut ();
    fn sinew_bridge_set_state(token: Value, state: *mut (), release: unsafe extern "C" fn(*mut ())) -> i32;
    fn sinew_bridge_attach(token: Value, descriptor: i32) -> i32;
    safe fn sinew_bridge_take_readiness(token: Value) -> bool;
    fn sinew_bridge_submit(token: Value, work: *mut (), perform: unsafe extern "C" fn(*mut ())) -> i32;
}

/// One result of an operation. The program gets bytes as a string.
#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    Number(f64),
    Bytes(Vec<u8>),
}

impl From<f64> for Field {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Vec<u8>> for Field {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Bytes(bytes)
    }
}

impl From<&str> for Field {
    fn from(text: &str) -> Self {
        Self::Bytes(text.into())
    }
}

type Work = Box<dyn FnOnce() -> Result<Vec<Field>> + Send>;

/// Why an attempt has no results.
pub enum Stop {
    /// It is to be repeated when the handle's descriptor is readable.
    Reading,
    /// The same, but the wait does not keep the program alive.
    IdleReading,
    Writing,
    /// A worker does this, after the handle's earlier work. It is done even if the trail is aborted, the handle is closed
    /// or the program ends. On the virtual clock it is done at once.
    Blocking(Work),
    /// The exception names the operation, this cause and the handle's subject.
    Failed(Error),
}

impl Stop {
    pub fn blocking(work: impl FnOnce() -> Result<Vec<Field>> + Send + 'static) -> Self {
        Self::Blocking(Box::new(work))
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub type Attempt = std::result::Result<Vec<Field>, Stop>;

type Outcome = Arc<Mutex<Option<Result<Vec<Field>>>>>;

/// What a handle keeps for its driver.
#[derive(Default)]
struct State {
    own: RefCell<Option<Rc<dyn Any>>>,
    /// By their tickets, for the trails that wait for a worker.
    outcomes: RefCell<HashMap<u64, Outcome>>,
    tickets: Cell<u64>,
}

fn checked(errno: i32) -> Result<()> {
    if errno == 0 { Ok(()) } else { Err(Error::from_raw_os_error(errno)) }
}

fn closed() -> Error {
    Error::other("it is closed")
}

fn state_of(token: Value) -> Result<Rc<State>> {
    unsafe extern "C" fn release(state: *mut ()) {
        // SAFETY: this is the box from below, and the runtime gives it back once.
        drop(unsafe { Box::from_raw(state.cast::<Rc<State>>()) });
    }
    // SAFETY: only this function sets a handle's state, and a handle belongs to one extension.
    if let Some(state) = unsafe { sinew_bridge_state(token).cast::<Rc<State>>().as_ref() } {
        return Ok(state.clone());
    }
    let state = Rc::<State>::default();
    // SAFETY: `release` fits the box.
    let errno = unsafe { sinew_bridge_set_state(token, Box::into_raw(Box::new(state.clone())).cast(), release) };
    checked(errno).map(|()| state).map_err(|_| closed())
}

/// What the library asks of a handle.
pub struct Request {
    token: Value,
    state: Rc<State>,
    operation: Str,
    arguments: List,
}

impl Request {
    pub fn operation(&self) -> &str {
        self.operation.text()
    }

    pub fn arguments(&self) -> impl ExactSizeIterator<Item = Value> {
        self.arguments.values()
    }

    /// 0 unless that argument is a number.
    pub fn number(&self, position: usize) -> f64 {
        self.arguments.get(position).and_then(Value::number).unwrap_or(0.0)
    }

    /// Empty unless that argument is a string.
    pub fn text(&self, position: usize) -> String {
        self.arguments.get(position).and_then(|value| value.text().map(str::to_owned)).unwrap_or_default()
    }

    pub fn bytes(&self, position: usize) -> Vec<u8> {
        self.arguments.get(position).and_then(Value::bytes).unwrap_or_default()
    }

    /// Keeps something with the handle. It is dropped when that is closed, maybe by the collector, so dropping it must
    /// be quick and make no value of the program.
    pub fn keep(&self, own: impl Any) {
        self.state.own.replace(Some(Rc::new(own)));
    }

    pub fn kept<T: Any>(&self) -> Result<Rc<T>> {
        self.state.own.borrow().clone().and_then(|own| own.downcast().ok()).ok_or_else(closed)
    }

    /// What is kept with another handle, whose token is an argument.
    pub fn kept_by<T: Any>(&self, position: usize) -> Result<Rc<T>> {
        let other = state_of(self.arguments.get(position).ok_or_else(closed)?)?;
        other.own.borrow().clone().and_then(|own| own.downcast().ok()).ok_or_else(closed)
    }

    /// Gives the handle the descriptor to wait for. That, and any duplicate of it, never blocks from now on.
    pub fn attach(&self, descriptor: OwnedFd) -> Result<()> {
        // SAFETY: the runtime takes over the descriptor.
        checked(unsafe { sinew_bridge_attach(self.token, descriptor.into_raw_fd()) })
    }

    /// Whether the descriptor has been found readable since this was last asked. A driver that reads only then lets
    /// timers and other descriptors have their turns, however much arrives.
    pub fn take_readiness(&self) -> bool {
        sinew_bridge_take_readiness(self.token)
    }

    pub fn unknown(&self) -> Attempt {
        Err(Error::other(format!("there is no operation `{}`", self.operation())).into())
    }

    /// Gives the ticket for its outcome.
    fn submit(&self, work: Work) -> Result<u64> {
        unsafe extern "C" fn perform(task: *mut ()) {
            // SAFETY: this is the box from below, and the runtime gives it back once.
            let (work, outcome) = *unsafe { Box::from_raw(task.cast::<(Work, Outcome)>()) };
            let result = work();
            *outcome.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        }
        let outcome = Outcome::default();
        let task: Box<(Work, Outcome)> = Box::new((work, outcome.clone()));
        // SAFETY: `perform` fits the box, whose contents can be sent.
        checked(unsafe { sinew_bridge_submit(self.token, Box::into_raw(task).cast(), perform) })?;
        self.state.tickets.update(|ticket| ticket + 1);
        self.state.outcomes.borrow_mut().insert(self.state.tickets.get(), outcome);
        Ok(self.state.tickets.get())
    }

    fn reply(&self, attempt: impl FnOnce(&Self) -> Attempt) -> Result<(&'static str, Vec<Field>)> {
        let ticket = || self.number(0) as u64;
        let wait = |interest: &str| Ok(("wait", vec![interest.into()]));
        match self.operation() {
            "$outcome" => {
                let outcome = self.state.outcomes.borrow().get(&ticket()).cloned().ok_or_else(closed)?;
                let result = outcome.lock().unwrap_or_else(PoisonError::into_inner).take();
                result.map_or_else(|| wait("task"), |result| Ok(("ok", result?)))
            }
            "$forget" => Ok((self.state.outcomes.borrow_mut().remove(&ticket()), ("ok", Vec::new())).1),
            _ => match attempt(self) {
                Ok(fields) => Ok(("ok", fields)),
                Err(Stop::Reading) => wait("reading"),
                Err(Stop::IdleReading) => wait("idle reading"),
                Err(Stop::Writing) => wait("writing"),
                Err(Stop::Blocking(work)) => Ok(("task", vec![(self.submit(work)? as f64).into()])),
                Err(Stop::Failed(error)) => Err(error),
            },
        }
    }
}

/// Makes an attempt, and gives its reply to the library.
pub fn drive(token: Value, operation: Str, arguments: List, attempt: impl FnOnce(&Request) -> Attempt) -> Reply<List> {
    let reply = state_of(token).and_then(|state| Request { token, state, operation, arguments }.reply(attempt));
    let (verdict, fields) = reply.unwrap_or_else(|error| {
        let verdict = if error.kind() == ErrorKind::InvalidData { "unfit" } else { "error" };
        let mut cause = error.to_string();
        cause.truncate(cause.find(" (os error").unwrap_or(cause.len()));
        cause.get_mut(..1).filter(|_| error.raw_os_error().is_some()).into_iter().for_each(str::make_ascii_lowercase);
        (verdict, vec![cause.as_str().into()])
    });
    let list = List::from_iter([verdict]);
    for field in &fields {
        match field {
            Field::Number(number) => list.push(*number),
            Field::Bytes(given) => list.push(bytes(given)),
        }
    }
    list.into()
}
