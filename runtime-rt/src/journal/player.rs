//! Takes the place of the world: gives a program the causes and the answers of a log, and checks that it does as it did.

use super::entries::{self, Cursor, tag};
use super::mcap::{Reader, Record};
use super::{PRINTED, Question};
use crate::abi::Answer;
use crate::abi::observer::REPLAYER;
use crate::insight;
use crate::memory::{Global, stack};
use crate::trails::{timers, waits};
use crate::values::Value;
use crate::world::reactor::{self, Cause};
use crate::world::{clock, output, process, signals};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::fs::File;
use std::path::Path;

/// Readies the trails that wait for a handle, and tells whether there were any. A program without I/O has none.
type Waker = fn(handle: u64, interests: u8) -> bool;
pub static WAKER: Global<Cell<Option<Waker>>> = Global::new(Cell::new(None));

struct Player {
    name: String,
    reader: Reader,
    is_exhausted: bool,
    topics: Vec<(u16, String)>,
    /// The messages of inputs come before the entries that refer to them.
    inputs: VecDeque<(u16, String)>,
    entries: Cursor,
    time: u64,
}

static ACTIVE: Global<RefCell<Option<Player>>> = Global::new(RefCell::new(None));

/// Tells whether it was recorded on the virtual clock.
pub fn open(path: &Path) -> Result<bool, String> {
    let name = path.display().to_string();
    let reader =
        File::open(path).and_then(Reader::new).map_err(|problem| format!("cannot read the log {name}: {problem}"))?;
    let mut reader = reader.ok_or_else(|| format!("{name} is not a log: it is not an MCAP file"))?;
    let metadata = loop {
        match reader.next() {
            Some(Record::Metadata(kind, pairs)) if kind == entries::METADATA => break pairs,
            Some(Record::Other | Record::Metadata(..)) => {}
            None if !reader.is_whole => return Err(format!("{name} is cut short before instant 0")),
            _ => return Err(format!("{name} is an MCAP file, but not as Sinew has recorded it")),
        }
    };
    let field = |key: &str| metadata.iter().find(|pair| pair.0 == key).map_or("", |pair| &pair.1);
    if field("version") != entries::VERSION {
        let (version, known) = (field("version"), entries::VERSION);
        return Err(format!(
            "{name} has version {version} of the format; this program knows version {known}, so compile it with a later Sinew"
        ));
    } else if field("fingerprint") != entries::fingerprint() {
        let program = field("program");
        return Err(format!(
            "the replay cannot start instant 0: {name} was recorded by another program, or another version of {program}"
        ));
    }
    let (topics, inputs, entries) = Default::default();
    ACTIVE.replace(Some(Player { name, reader, is_exhausted: false, topics, inputs, entries, time: 0 }));
    insight::observe(REPLAYER, true);
    with(|player| player.look_ahead());
    Ok(field("clock") == "virtual")
}

/// Ends the process without any cleanup, since what that would do is not in the log.
fn stop(status: i32, message: &str) -> ! {
    output::error(message);
    insight::finish();
    std::process::exit(status)
}

fn stop_if_asked() {
    if process::heed_signal() || signals::take_interruption() {
        stop(process::ending().unwrap_or(1), "");
    }
}

fn with<T>(act: impl FnOnce(&mut Player) -> T) -> T {
    match &mut *ACTIVE.borrow_mut() {
        Some(player) => act(player),
        None => crate::report::fatal("internal error: there is no log to replay"),
    }
}

impl Player {
    fn diverge(&self, how: &str) -> ! {
        stop(1, &format!("error: the run diverges from {} in {}: {how}\n", self.name, insight::moment()))
    }

    fn give_up(&self) -> ! {
        match self.reader.is_whole {
            true => stop(1, &format!("error: {} is damaged in {}\n", self.name, insight::moment())),
            false => stop(
                0,
                &format!("warning: {} is cut short in {}, so the replay ends there\n", self.name, insight::moment()),
            ),
        }
    }

    fn topic(&self, channel: u16) -> &str {
        self.topics.iter().find(|topic| topic.0 == channel).map_or("", |topic| &topic.1)
    }

    /// Reads on to the next message of the journal.
    fn load(&mut self) -> Option<Cursor> {
        loop {
            match self.reader.next()? {
                Record::Channel(id, topic) => self.topics.push((id, topic)),
                Record::Message(channel, mut body) if self.topic(channel) == entries::JOURNAL_TOPIC => {
                    let (given, sum) = body.bytes[body.at..].split_last_chunk()?;
                    (entries::checksum(given) == *sum).then_some(())?;
                    body.bytes.truncate(body.bytes.len() - 4);
                    return Some(body);
                }
                Record::Message(channel, body) if self.topic(channel).starts_with(entries::INPUT_TOPIC) => {
                    let [start, end] = entries::INPUT_ENDS;
                    let values = str::from_utf8(&body.bytes[body.at..]).ok()?.strip_prefix(start)?.strip_suffix(end)?;
                    self.inputs.push_back((channel, values.to_owned()));
                }
                Record::Chunk => return None,
                _ => {}
            }
        }
    }

    fn peek(&mut self) -> Option<u8> {
        while self.entries.at == self.entries.bytes.len() && !self.is_exhausted {
            match self.load() {
                Some(entries) => self.entries = entries,
                None => self.is_exhausted = true,
            }
        }
        self.entries.bytes.get(self.entries.at).copied()
    }

    /// Has every loop look for an interruption while that is the next entry.
    fn look_ahead(&mut self) {
        signals::keep_checking(self.peek() == Some(tag::INTERRUPTION));
    }

    fn skip(&mut self, tag: u8) -> bool {
        let is_next = self.peek() == Some(tag);
        self.entries.at += usize::from(is_next);
        is_next
    }

    fn whole(&mut self) -> u64 {
        self.entries.whole().unwrap_or_else(|| self.give_up())
    }

    fn expect(&mut self, tag: u8, question: Question) {
        if self.peek().is_none() {
            self.give_up();
        } else if !self.skip(tag) || self.whole() != u64::from(question.0) {
            self.diverge("the program reads or writes something that it did not when it was recorded");
        }
    }

    fn deliver_input(&mut self) {
        let Some((channel, values)) = self.inputs.pop_front() else { self.give_up() };
        let name = self.topic(channel).strip_prefix(entries::INPUT_TOPIC).unwrap_or_else(|| self.give_up());
        if !reactor::replay_input(name, &values) {
            self.diverge(&format!("the program cannot take the input {name} as it is in the log"));
        }
    }

    fn cause(&mut self, limit: Option<u64>) -> Cause {
        if self.skip(tag::FLOOD) {
            let (channel, values) = (self.whole() as u16, self.entries.text().map(str::to_owned));
            let values = values.unwrap_or_else(|| self.give_up());
            self.inputs.push_front((channel, values));
        }
        let Some(tag) = self.peek() else { self.give_up() };
        if !(tag::TIMERS..=tag::NOTHING).contains(&tag) {
            self.diverge("the program waits where it went on when it was recorded");
        }
        self.entries.at += 1;
        self.time = self.time.saturating_add(self.whole());
        if limit.is_some_and(|limit| self.time > limit) && process::ending().is_none() {
            stop(0, "");
        }
        clock::advance_to(self.time);
        match tag {
            tag::TIMERS if waits::any_paused() || timers::next_deadline().is_some_and(|due| due <= self.time) => {
                waits::wake_due();
                Cause::Timers
            }
            tag::TIMERS => self.diverge("no timer is due"),
            tag::INPUT => (self.deliver_input(), Cause::Input).1,
            tag::IO => match (self.whole(), self.whole() as u8, WAKER.get()) {
                (handle, interests, Some(wake)) if wake(handle, interests) => Cause::Io,
                _ => self.diverge("no trail waits for the I/O that has ended"),
            },
            tag::END => (process::end_with(self.whole() as i32), Cause::End).1,
            tag::OUT_OF_INPUTS => Cause::OutOfInputs,
            _ => Cause::Nothing,
        }
    }
}

pub fn answer(question: Question, expected: Answer, may_throw: bool) -> Value {
    with(|player| {
        player.expect(tag::ANSWER, question);
        let value = player.entries.value(expected, may_throw).unwrap_or_else(|| player.give_up());
        player.look_ahead();
        value
    })
}

pub fn memory(question: Question, bytes: &mut [u8]) {
    with(|player| {
        player.expect(tag::MEMORY, question);
        match player.entries.bytes() {
            Some(given) if given.len() == bytes.len() => bytes.copy_from_slice(given),
            _ => player.diverge("C is lent memory of another size"),
        }
        player.look_ahead();
    });
}

/// Whether the computation was cut short at this place, with what it has printed so far. How often it had passed there is not known.
/// If it was, this tells whether a cleanup was too.
pub fn interrupts(location: u32) -> Option<bool> {
    stop_if_asked();
    with(|player| {
        let (is_next, start) = (player.peek() == Some(tag::INTERRUPTION), player.entries.at);
        player.entries.at += 1;
        let is_here = is_next && player.whole() <= PRINTED.get() && player.whole() == entries::hash_of_place(location);
        if !is_here {
            player.entries.at = start;
            return None;
        }
        let status = player.whole();
        process::end_with(status as i32);
        player.look_ahead();
        Some(status & entries::CUTS_CLEANUP != 0)
    })
}

/// Tells whether the cleanups are to be cut short.
pub fn end_instant(printed: Option<u32>) -> bool {
    with(|player| {
        let recorded = if player.skip(tag::PRINTED) { player.entries.array().map(u32::from_le_bytes) } else { None };
        if recorded.is_none() && player.peek().is_none() {
            player.give_up();
        } else if recorded != printed {
            player.diverge("the output differs");
        } else if matches!(player.peek(), Some(tag::ANSWER | tag::MEMORY | tag::INTERRUPTION))
            && process::ending().is_none()
        {
            player.diverge("the program waits where it went on when it was recorded");
        }
        let ending = player.skip(tag::ENDING).then(|| (player.whole(), player.whole()));
        player.look_ahead();
        ending.inspect(|ending| process::end_with(ending.0 as i32)).is_some_and(|ending| ending.1 != 0)
    })
}

/// A replay ends at once when it passes `limit`, unless the program is ending already.
pub fn next(limit: Option<u64>) -> Cause {
    if stack::is_tripped() {
        insight::attend(None);
    }
    stop_if_asked();
    with(|player| (player.cause(limit), player.look_ahead()).0)
}

pub fn finish() {
    with(|player| {
        if player.peek().is_some_and(|next| next != tag::EXIT) {
            player.diverge("the program ends, and the log goes on");
        }
    });
}
