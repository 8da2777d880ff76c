//! Exceptions, aborts and non-local exits: one record that says why functions return `UNWINDING`.

use crate::abi::bounded::{EXCEPTION_WORDS, LONGEST_FAULT};
use crate::abi::{EXIT_WORDS, MAX_ARGUMENTS};
use crate::memory::{Global, Ptr, heap, reserve};
use crate::program;
use crate::report::{self, describe};
use crate::trails::{scheduler, temporaries};
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use std::cell::Cell;

#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub enum Reason {
    /// `return`, `break` or `continue` out of a trail or a closure. The record's address names the block to leave.
    Exit = 0,
    Abort,
    Exception,
}

#[repr(C)]
pub struct Unwinding {
    pub reason: Cell<Reason>,
    /// How many calls the exception has left.
    calls: Cell<u32>,
    /// What was thrown. For a fault, its message.
    pub thrown: Cell<Value>,
}

const _: () = assert!(size_of::<Unwinding>() == EXIT_WORDS as usize * 8);

const INNERMOST_CALLS: usize = 20;
const OUTERMOST_CALLS: usize = 10;

/// What follows an [`Unwinding`] whose reason is an exception.
#[repr(C)]
pub struct Exception {
    head: Unwinding,
    /// For an error that the runtime found, the name of its class under `Exception`. It becomes an object only
    /// where it is caught, so a program without `catch` needs none of those classes.
    pub fault: Cell<Option<Str>>,
    /// In a bounded program, the temporaries of the trail that it has ended, until another trail takes it.
    pub legacy: temporaries::Link,
    innermost: [Cell<u32>; INNERMOST_CALLS],
    /// A ring.
    outermost: [Cell<u32>; OUTERMOST_CALLS],
}

const _: () = assert!(size_of::<Exception>() == EXCEPTION_WORDS as usize * 8);

pub type Record = Ptr<Unwinding>;

static ABORT: Global<Unwinding> =
    Global::new(Unwinding { reason: Cell::new(Reason::Abort), calls: Cell::new(0), thrown: Cell::new(Value::HOLE) });
static CURRENT: Global<Cell<Option<Record>>> = Global::new(Cell::new(None));

pub fn start() {
    heap::add_root(&CURRENT);
}

impl Record {
    pub fn abort() -> Self {
        Ptr::to(&ABORT)
    }

    pub fn exception(self) -> Option<Ptr<Exception>> {
        (self.reason.get() == Reason::Exception).then(|| Ptr::at(self.address()))
    }

    /// Starts or goes on unwinding with this record.
    pub fn raise(self) -> Value {
        CURRENT.set(Some(self));
        Value::UNWINDING
    }

    /// The record of the unwinding under way, which stops.
    pub fn take() -> Self {
        let record = CURRENT.take().unwrap_or_else(Self::abort);
        record.exception().inspect(|exception| temporaries::adopt(&exception.legacy));
        record
    }

    /// Of two reasons to unwind, the one that prevails: an exception, then an abort, then the earlier. A second
    /// exception is reported, so that none goes unseen.
    pub fn merge(earlier: Option<Self>, later: Option<Self>) -> Option<Self> {
        let (Some(earlier), Some(later)) = (earlier, later) else { return earlier.or(later) };
        if let Some(dropped) = later.exception().filter(|_| earlier.exception().is_some() && earlier != later) {
            report::exception("while another exception was under way: ", later);
            temporaries::pop_to(&Cell::new(dropped.legacy.take()), 0);
        }
        Some(if later.reason.get() as u32 > earlier.reason.get() as u32 { later } else { earlier })
    }
}

impl Exception {
    /// The innermost calls, the number left out, and the outermost calls.
    pub fn calls(&self) -> (Vec<u32>, usize, Vec<u32>) {
        let count = self.head.calls.get() as usize;
        let beyond = count.saturating_sub(INNERMOST_CALLS);
        let omitted = beyond.saturating_sub(OUTERMOST_CALLS);
        let outermost = (omitted..beyond).map(|index| self.outermost[index % OUTERMOST_CALLS].get());
        (self.innermost.iter().take(count).map(Cell::get).collect(), omitted, outermost.collect())
    }
}

fn throw(thrown: Value, fault: Option<Str>) -> Value {
    let exception = Ptr::<Exception>::allocate(0);
    exception.head.reason.set(Reason::Exception);
    exception.head.thrown.set(thrown);
    exception.fault.set(fault);
    Ptr::to(&exception.head).raise()
}

/// Throws `Exception.<kind>`.
#[cold]
pub fn fault(kind: &str, message: &str) -> Value {
    let most = if reserve::is_open() { LONGEST_FAULT as usize } else { usize::MAX };
    throw(Str::new(&message[..message.floor_char_boundary(most)]).into(), Some(Str::new(kind)))
}

pub fn wrong_arity(routine: &str, given: i64, least: i64, most: i64) -> Value {
    let noun = if least == 1 { "argument" } else { "arguments" };
    let expected = match most {
        _ if most == least => format!("{least} {noun}"),
        _ if most >= MAX_ARGUMENTS as i64 => format!("at least {least} {noun}"),
        _ => format!("between {least} and {most} arguments"),
    };
    fault("Arity", &format!("{routine}: expected {expected}, given {given}"))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_throw(thrown: Value) -> Value {
    throw(thrown, None)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_rethrow(record: Value) -> Value {
    record.record::<Unwinding>().raise()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_fault(kind: Str, message: Str) -> Value {
    throw(message.into(), Some(kind))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_too_deep() -> Value {
    fault("StackOverflow", "stack overflow: calls nest too deeply")
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_lookup_failed(receiver: Value, name: i64) -> Value {
    match receiver {
        Value::VOID => fault("UnexpectedVoid", "unexpected void"),
        Value::NIL => fault("Lookup", &format!("lookup failed: {} (on nil)", program::name(name as u32))),
        // What the library keeps in an instance, its class lacks.
        _ if program::name(name as u32).starts_with('$') => {
            fault("Lookup", "this needs an instance of the class: make one with `new`")
        }
        _ => fault("Lookup", &format!("lookup failed: {}", program::name(name as u32))),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_redefined(name: i64) -> Value {
    fault("Redefinition", &format!("slot redefinition: {}", program::name(name as u32)))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_wrong_type(subject: Str, value: Value, expected: Str) -> Value {
    let article = if expected.text().starts_with(['A', 'E', 'I', 'O', 'U']) { "an" } else { "a" };
    let (subject, expected) = (subject.text(), expected.text());
    fault("Type", &format!("{subject}: unexpected {}, expected {article} {expected}", describe(value)))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_wrong_arity(routine: Str, given: i64, least: i64, most: i64) -> Value {
    wrong_arity(routine.text(), given, least, most)
}

/// Notes that the exception under way has left the call at `location`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_trace(location: i64) {
    let Some(exception) = CURRENT.get().and_then(Record::exception) else { return };
    let count = exception.head.calls.get();
    let place = match (count as usize).checked_sub(INNERMOST_CALLS) {
        None => &exception.innermost[count as usize],
        Some(beyond) => &exception.outermost[beyond % OUTERMOST_CALLS],
    };
    place.set(location as u32);
    exception.head.calls.set(count.saturating_add(1));
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_caught() -> Value {
    Record::take().into()
}

/// The same before a cleanup, after which the unwinding goes on.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_interrupting() -> Value {
    sinew_caught()
}

/// An aborted trail must end, so it cannot catch what its cleanups throw.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_catchable(record: Value) -> bool {
    record.record::<Unwinding>().exception().is_some() && !scheduler::current().must_unwind()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_exit(record: Value) -> bool {
    record.record::<Unwinding>().reason.get() == Reason::Exit
}

/// Reports an exception that must harm nothing else.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_report(context: Str, record: Value) {
    report::exception(context.text(), record.record());
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_fault(record: Value) -> bool {
    record.record::<Exception>().fault.get().is_some()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_fault_kind(record: Value) -> Str {
    record.record::<Exception>().fault.get().unwrap_or_else(|| Str::new(""))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_fault_message(record: Value) -> Str {
    sinew_thrown(record).as_string().unwrap_or_else(|| Str::new(""))
}

/// The places of the calls that an exception has left, the innermost first.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_calls_left(record: Value) -> List {
    let (innermost, _, outermost) = record.record::<Exception>().calls();
    let places = innermost.into_iter().chain(outermost).flat_map(program::locations).map(report::place);
    List::collect(places.map(|place| Str::new(&place).into()))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_thrown(record: Value) -> Value {
    record.record::<Unwinding>().thrown.get()
}

/// Replaces what was thrown, and keeps the calls that it has left.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_thrown(record: Value, thrown: Value) {
    let exception = record.record::<Exception>().touched();
    exception.head.thrown.set(thrown);
    exception.fault.set(None);
}

/// A copy of an exception, so that each trail that rethrows it adds its own calls.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_copy_unwinding(record: Value) -> Value {
    let words = size_of::<Exception>() / 8;
    let copy = heap::allocate(words);
    let cells = |address| crate::memory::slice_at::<Cell<u64>>(address, words);
    cells(copy).iter().zip(cells(record.0)).for_each(|(to, from)| to.set(from.get()));
    Value(copy)
}
