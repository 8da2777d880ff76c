//! The inputs that a program declares, and their delivery from lines of text, a log or a host.
//!
//! Each declared input has a trail in the library that waits in `sinew_next_input`, reads the values of a line as a
//! flat sequence of tokens, and emits the event.

mod feed;
mod lines;
mod values;

pub use values::{Token, flatten};

use super::clock;
use super::reactor::{self, Offer};
use crate::abi::observer::{RECORDER, TIMELINE};
use crate::insight::{self, timeline};
use crate::journal::recorder;
use crate::memory::Global;
use crate::trails::frame::{FramePtr, Site};
use crate::trails::trail::{Status, TrailPtr};
use crate::trails::{scheduler, waits};
use crate::values::Value;
use crate::values::string::Str;
use feed::Feed;
use std::cell::RefCell;
use std::fs::File;
use std::os::fd::AsFd;
use values::{Signature, Values};

struct Declared {
    signature: Signature,
    /// Where the program's trails wait for the event. The serving trail keeps it alive.
    queue: Value,
    /// Whether a monitor handles the event.
    is_listened: bool,
    server: Option<TrailPtr>,
}

struct Arrival {
    input: usize,
    time: Option<u64>,
    values: Values,
}

struct Inputs {
    declared: Vec<Declared>,
    feed: Option<Feed>,
    has_host: bool,
    /// What the library has still to read of the present input, the last first.
    tokens: Vec<Token>,
}

static INPUTS: Global<RefCell<Inputs>> =
    Global::new(RefCell::new(Inputs { declared: Vec::new(), feed: None, has_host: false, tokens: Vec::new() }));

pub fn open_scenario(path: &std::path::Path) -> Result<(), String> {
    let file = File::open(path).and_then(|file| match file.metadata()?.is_dir() {
        true => Err(std::io::ErrorKind::IsADirectory.into()),
        false => Ok(file),
    });
    let file = file.map_err(|problem| format!("cannot read the scenario {}: {problem}", path.display()))?;
    INPUTS.borrow_mut().feed = Some(Feed::new(file, Some(path.display().to_string())));
    Ok(())
}

impl Inputs {
    fn named(&self, name: &str) -> Option<usize> {
        self.declared.iter().position(|input| input.signature.name == name)
    }

    /// `text` has the values, with spaces or commas between them.
    fn replay(&mut self, name: &str, text: &str) -> Option<()> {
        let input = self.named(name)?;
        let values = self.declared[input].signature.read(text.to_owned(), &[' ', '\t', ',']).ok()?;
        self.start(Arrival { input, time: None, values });
        Some(())
    }

    fn start(&mut self, Arrival { input, time, values }: Arrival) {
        clock::advance_to(time.unwrap_or(0));
        if insight::is_observed(RECORDER | TIMELINE) {
            let name = &self.declared[input].signature.name;
            recorder::input(input, name, &values.text, || values.with_commas());
            timeline::input(name, || values.with_commas());
        }
        self.tokens = values.tokens;
        self.declared[input].server.take().into_iter().for_each(scheduler::push);
    }
}

/// For a host, which has a source of its own.
pub fn close_standard_input() {
    INPUTS.borrow_mut().has_host = true;
}

pub fn any_is_awaited() -> bool {
    INPUTS.borrow().declared.iter().any(|input| input.is_listened || waits::sinew_has_waiters(input.queue))
}

/// Starts the instant of an input. One that the program has not declared yet has no effect.
pub fn deliver(name: &str, time: u64, tokens: Vec<Token>) {
    let mut inputs = INPUTS.borrow_mut();
    if let Some(input) = inputs.named(name) {
        inputs.start(Arrival { input, time: Some(time), values: tokens.into() });
    }
}

struct Source;

impl reactor::Source for Source {
    fn is_awaited(&self) -> bool {
        any_is_awaited()
    }

    fn is_scheduled(&self) -> bool {
        INPUTS.borrow().feed.as_ref().is_some_and(|feed| feed.is_scenario)
    }

    fn offer(&self) -> Offer {
        let Inputs { declared, feed, .. } = &mut *INPUTS.borrow_mut();
        feed.as_mut().map_or(Offer::Exhausted, |feed| feed.offer(declared))
    }

    fn deliver(&self) {
        let mut inputs = INPUTS.borrow_mut();
        inputs.feed.as_mut().and_then(|feed| feed.next.take()).into_iter().for_each(|arrival| inputs.start(arrival));
    }

    fn replay(&self, name: &str, values: &str) -> bool {
        INPUTS.borrow_mut().replay(name, values).is_some()
    }
}

/// Declares an input whose value types are the words of `types`, and gives its number.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_declare_input(name: Str, types: Str, queue: Value) -> i64 {
    let mut inputs = INPUTS.borrow_mut();
    if inputs.declared.is_empty() && !inputs.has_host {
        reactor::set_source(&Source);
        if inputs.feed.is_none() {
            inputs.feed = std::io::stdin().as_fd().try_clone_to_owned().ok().map(|stdin| Feed::new(stdin.into(), None));
        }
    }
    let types = types.text().split_whitespace().map(str::to_owned).collect();
    let signature = Signature { name: name.text().to_owned(), types };
    inputs.declared.push(Declared { signature, queue, is_listened: false, server: None });
    inputs.declared.len() as i64 - 1
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_listened(input: i64, is_listened: bool) {
    INPUTS.borrow_mut().declared[input as usize].is_listened = is_listened;
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_next_input(frame: FramePtr, site: Site, input: i64) -> Value {
    let trail = scheduler::suspend(frame, site);
    trail.status.set(Status::Blocked);
    INPUTS.borrow_mut().declared[input as usize].server = Some(trail);
    scheduler::release_all()
}

/// The kind of the next token, which stays to be read.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_input_kind() -> i64 {
    match INPUTS.borrow().tokens.last() {
        None | Some(Token::Null) => 0,
        Some(Token::Boolean(_)) => 1,
        Some(Token::Number(_)) => 2,
        Some(Token::Text(_)) => 3,
        Some(Token::List(_)) => 4,
        Some(Token::Dictionary(_)) => 5,
    }
}

/// Reads a token as a number: its value, its truth or its count.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_input_float() -> f64 {
    match INPUTS.borrow_mut().tokens.pop() {
        Some(Token::Number(number)) => number,
        Some(Token::Boolean(truth)) => u8::from(truth).into(),
        Some(Token::List(count) | Token::Dictionary(count)) => count as f64,
        _ => 0.0,
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_input_string() -> Str {
    match INPUTS.borrow_mut().tokens.pop() {
        Some(Token::Text(text)) => Str::new(&text),
        _ => Str::new(""),
    }
}
