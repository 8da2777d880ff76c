//! Inputs: lines of a name and JSON values, checked against the program's declarations.
//!
//! Each declared input has a trail in the library that waits in `sinew_next_input`, reads the values of a line as a
//! flat sequence of tokens, and emits the event.

use super::input_lines::{Line, Lines, longest_line};
use super::reactor::{self, Offer};
use super::{clock, output};
use crate::abi::duration;
use crate::abi::observer::{RECORDER, TIMELINE};
use crate::insight::{self, timeline};
use crate::journal::recorder;
use crate::memory::{Global, reserve};
use crate::trails::frame::{FramePtr, Site};
use crate::trails::trail::{Status, TrailPtr};
use crate::trails::{scheduler, waits};
use crate::values::Value;
use crate::values::string::Str;
use serde_json::Value as Json;
use std::cell::RefCell;
use std::fs::File;
use std::os::fd::AsFd;

struct Declared {
    name: String,
    /// The type of each value: the name of a built-in one, or `Object`.
    types: Vec<String>,
    /// Where the program's trails wait for the event. The serving trail keeps it alive.
    queue: Value,
    /// Whether a monitor handles the event.
    is_listened: bool,
    server: Option<TrailPtr>,
}

/// A JSON value in prefix order. The numbers are those that `Input.$read` in the library expects.
pub enum Token {
    Null,
    Boolean(bool),
    Number(f64),
    Text(String),
    /// Followed by so many values.
    List(usize),
    /// Followed by so many keys, each with its value.
    Dictionary(usize),
}

struct Arrival {
    input: usize,
    time: Option<u64>,
    /// The last first.
    tokens: Vec<Token>,
    /// For a log or a trace: its text, and where the values are in that.
    line: String,
    values: std::ops::Range<usize>,
}

struct Inputs {
    declared: Vec<Declared>,
    lines: Option<Lines>,
    /// The name of the scenario file, whose lines start with a time.
    scenario: Option<String>,
    has_host: bool,
    latest: u64,
    next: Option<Arrival>,
    tokens: Vec<Token>,
}

static INPUTS: Global<RefCell<Inputs>> = Global::new(RefCell::new(Inputs {
    declared: Vec::new(),
    lines: None,
    scenario: None,
    has_host: false,
    latest: 0,
    next: None,
    tokens: Vec::new(),
}));

pub fn open_scenario(path: &std::path::Path) -> Result<(), String> {
    let file = File::open(path).and_then(|file| match file.metadata()?.is_dir() {
        true => Err(std::io::ErrorKind::IsADirectory.into()),
        false => Ok(file),
    });
    let file = file.map_err(|problem| format!("cannot read the scenario {}: {problem}", path.display()))?;
    let mut inputs = INPUTS.borrow_mut();
    (inputs.lines, inputs.scenario) = (Some(Lines::new(file)), Some(path.display().to_string()));
    Ok(())
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(|c: char| c.is_whitespace() || c == '#').unwrap_or(text.len()))
}

/// Where one of these characters first stands outside a string.
fn find_unquoted(text: &str, wanted: &[char]) -> Option<usize> {
    let (mut quoted, mut escaped) = (false, false);
    text.find(|character| {
        quoted ^= character == '"' && !escaped;
        escaped = quoted && character == '\\' && !escaped;
        wanted.contains(&character) && !quoted
    })
}

fn fits(value: &Json, expected: &str) -> bool {
    match expected {
        "Float" => value.is_number(),
        "Integer" => value.as_f64().is_some_and(|number| number.fract() == 0.0 && number.abs() <= 2f64.powi(53)),
        "String" => value.is_string(),
        "Boolean" => value.is_boolean(),
        "List" => value.is_array(),
        "Dictionary" => value.is_object(),
        _ => true,
    }
}

/// The last first.
pub fn flatten(mut pending: Vec<Json>) -> Vec<Token> {
    let mut tokens = Vec::new();
    pending.reverse();
    while let Some(value) = pending.pop() {
        tokens.push(match value {
            Json::Null => Token::Null,
            Json::Bool(truth) => Token::Boolean(truth),
            Json::Number(number) => Token::Number(number.as_f64().unwrap_or(f64::NAN)),
            Json::String(text) => Token::Text(text),
            Json::Array(items) => {
                let count = items.len();
                pending.extend(items.into_iter().rev());
                Token::List(count)
            }
            Json::Object(entries) => {
                let count = entries.len();
                pending.extend(entries.into_iter().rev().flat_map(|(key, value)| [value, Json::String(key)]));
                Token::Dictionary(count)
            }
        });
    }
    tokens.reverse();
    tokens
}

/// The values that a text starts with, each with its own text.
fn values_in(mut text: &str) -> impl Iterator<Item = (Json, &str)> {
    std::iter::from_fn(move || {
        text = text.trim_start_matches([' ', '\t', ',']);
        let mut stream = serde_json::Deserializer::from_str(text).into_iter();
        let (value, written);
        (value, (written, text)) = (stream.next()?.ok()?, text.split_at(stream.byte_offset()));
        Some((value, written))
    })
}

fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}

impl Inputs {
    /// `text` has the values, with spaces or commas between them.
    fn replay(&mut self, name: &str, text: &str) -> Option<()> {
        let input = self.declared.iter().position(|input| input.name == name)?;
        let (values, types) = (Vec::from_iter(values_in(text).map(|it| it.0)), &self.declared[input].types);
        let fit =
            values.len() == types.len() && values.iter().zip(types).all(|(value, expected)| fits(value, expected));
        fit.then(|| {
            self.start(Arrival {
                input,
                time: None,
                tokens: flatten(values),
                line: text.to_owned(),
                values: 0..text.len(),
            })
        })
    }

    /// Gives `None` for a line that is blank or a comment.
    fn parse(&mut self, line: Line) -> Result<Option<Arrival>, String> {
        let line = match line {
            Line::Text(text) => text,
            Line::TooLong if reserve::is_open() => return Err(format!("it is longer than {} bytes", longest_line())),
            Line::TooLong => return Err(format!("it is longer than {} MiB", longest_line() >> 20)),
            Line::NotText => return Err("it is not UTF-8 text".to_owned()),
        };
        let end = find_unquoted(&line, &['#']).unwrap_or(line.len());
        let (mut word, mut rest) = first_word(&line[..end]);
        if word.is_empty() {
            return Ok(None);
        }
        let mut time = None;
        while self.scenario.is_some() && (time.is_none() || word.starts_with(|c: char| c.is_ascii_digit())) {
            let part =
                duration::parse(word).ok_or_else(|| format!("`{}` is not a time such as `1.5s`", excerpt(word)))?;
            time = Some(part.saturating_add(time.unwrap_or(0)));
            (word, rest) = first_word(rest);
        }
        if time.is_some_and(|time| time < self.latest) {
            return Err("its time is earlier than that of the line before".to_owned());
        }
        let input = self.declared.iter().position(|input| input.name == word).ok_or_else(|| {
            let names: Vec<&str> = self.declared.iter().map(|input| input.name.as_str()).collect();
            format!("`{}` is not an input of this program, which has {}", excerpt(word), names.join(", "))
        })?;
        if reserve::is_open() && find_unquoted(rest, &['[', '{']).is_some() {
            return Err("a bounded program takes no list or dictionary".to_owned());
        }
        let values: Result<Vec<Json>, _> = serde_json::Deserializer::from_str(rest).into_iter().collect();
        let values = values.map_err(|_| format!("the values of {word} are not JSON (strings need double quotes)"))?;
        let types = &self.declared[input].types;
        if values.len() != types.len() {
            let noun = if types.len() == 1 { "value" } else { "values" };
            return Err(format!("{word} takes {} {noun}, given {}", types.len(), values.len()));
        }
        if let Some(index) = values.iter().zip(types).position(|(value, expected)| !fits(value, expected)) {
            let given = excerpt(&values[index].to_string());
            return Err(format!("value {} of {word} must be of type {}, given {given}", index + 1, types[index]));
        }
        self.latest = time.unwrap_or(0);
        Ok(Some(Arrival { input, time, tokens: flatten(values), values: end - rest.len()..end, line }))
    }

    fn start(&mut self, arrival: Arrival) {
        clock::advance_to(arrival.time.unwrap_or(0));
        if insight::is_observed(RECORDER | TIMELINE) {
            let (name, text) = (&self.declared[arrival.input].name, &arrival.line[arrival.values]);
            let with_commas = || Vec::from_iter(values_in(text).map(|it| it.1)).join(",");
            recorder::input(arrival.input, name, text, with_commas);
            timeline::input(name, with_commas);
        }
        self.tokens = arrival.tokens;
        self.declared[arrival.input].server.take().into_iter().for_each(scheduler::push);
    }

    fn offer(&mut self) -> Offer {
        let source = |inputs: &Self| inputs.scenario.clone().unwrap_or_else(|| "standard input".to_owned());
        loop {
            if let Some(arrival) = &self.next {
                return arrival.time.map_or(Offer::Now, Offer::At);
            }
            let Some(lines) = &mut self.lines else { return Offer::Exhausted };
            if let Some(line) = lines.take() {
                let number = lines.number;
                self.next = self.parse(line).unwrap_or_else(|problem| {
                    output::error(&format!(
                        "warning: {}:{number}: line {number} is skipped: {problem}\n",
                        source(self)
                    ));
                    None
                });
            } else if lines.at_end {
                return Offer::Exhausted;
            } else if self.scenario.is_none() && !reactor::is_readable(lines.descriptor()) {
                return Offer::Later(lines.descriptor());
            } else if let Some(offer) = self.scenario.as_ref().and_then(|_| reactor::await_scenario(lines.descriptor()))
            {
                return offer;
            } else if let Err(problem) = lines.fill() {
                output::error(&format!("warning: cannot read {}: {problem}\n", source(self)));
            }
        }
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
    if let Some(input) = inputs.declared.iter().position(|input| input.name == name) {
        inputs.start(Arrival { input, time: Some(time), tokens, line: String::new(), values: 0..0 });
    }
}

struct Source;

impl reactor::Source for Source {
    fn is_awaited(&self) -> bool {
        any_is_awaited()
    }

    fn is_scheduled(&self) -> bool {
        INPUTS.borrow().scenario.is_some()
    }

    fn offer(&self) -> Offer {
        INPUTS.borrow_mut().offer()
    }

    fn deliver(&self) {
        let mut inputs = INPUTS.borrow_mut();
        inputs.next.take().into_iter().for_each(|arrival| inputs.start(arrival));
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
        if inputs.scenario.is_none() {
            inputs.lines = std::io::stdin().as_fd().try_clone_to_owned().ok().map(|stdin| Lines::new(stdin.into()));
        }
    }
    let types = types.text().split_whitespace().map(str::to_owned).collect();
    inputs.declared.push(Declared { name: name.text().to_owned(), types, queue, is_listened: false, server: None });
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
