//! Writes the log. It reaches the kernel before the program sleeps, and whenever a buffer has filled.

use super::entries::{self, put_bytes, put_value, put_whole, tag};
use super::mcap::{MAGIC, Writer};
use super::{PRINTED, Question};
use crate::abi::observer::RECORDER;
use crate::insight;
use crate::memory::Global;
use crate::program;
use crate::values::Value;
use crate::world::reactor::Cause;
use crate::world::{clock, output, process};
use std::cell::RefCell;
use std::fs::File;
use std::io::{Error, ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

const BUFFER_BYTES: usize = 1 << 16;
/// A message of the journal holds more instants as the run goes on, so that a cut loses only a small part of it.
const MOST_INSTANTS: u64 = 256;
/// In nanoseconds: how long a busy program keeps what it has noted, and how long the kernel may.
const FLUSH_PERIOD: u64 = 1_000_000;
const SYNC_PERIOD: u64 = 1_000_000_000;
/// After so many inputs without a sleep, the next go in the journal, which takes a third of the time and of the space.
const LONGEST_ROW: u64 = 10_000;
const INPUT_SCHEMA: &str = r#"{"type":"object","properties":{"values":{"type":"array"}}}"#;

struct Recorder {
    path: PathBuf,
    writer: Writer,
    journal: u16,
    /// The channel of each input that has come.
    inputs: Vec<Option<u16>>,
    inputs_in_a_row: u64,
    /// The entries of the next message.
    entries: Vec<u8>,
    instants: u64,
    /// The instant after which that is sent.
    due: u64,
    /// The date of logical time 0.
    origin: u64,
    /// The logical times of the last cause and of the last flush.
    time: u64,
    flushed: u64,
    synced: u64,
    woken: (u64, u8),
}

static ACTIVE: Global<RefCell<Option<Recorder>>> = Global::new(RefCell::new(None));

fn warn(path: &Path, problem: &Error) {
    output::error(&format!("warning: recording has stopped: cannot write {}: {problem}\n", path.display()));
}

fn holds_something_else(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_read = path.is_file() && File::open(path).and_then(|file| file.take(8).read_to_end(&mut start)).is_ok();
    is_read && !MAGIC.starts_with(&start) && path.extension().is_none_or(|it| it != "mcap")
}

pub fn open(path: &Path) -> Result<(), String> {
    if holds_something_else(path) {
        return Err(format!("{} is not a log, so it is not replaced with one", path.display()));
    }
    let file = match File::create(path) {
        Err(problem) if matches!(problem.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => {
            warn(path, &problem);
            return Ok(());
        }
        file => file.map_err(|problem| format!("cannot write the log {}: {problem}", path.display()))?,
    };
    let metadata = [
        ("version", entries::VERSION),
        ("program", program::sources().next().map_or("", |source| source.0)),
        ("fingerprint", &entries::fingerprint()),
        ("clock", if clock::is_virtual() { "virtual" } else { "real" }),
    ];
    let mut writer = Writer::new(file, ["sinew.Input", "jsonschema", INPUT_SCHEMA], entries::METADATA, &metadata);
    let journal = writer.channel(entries::JOURNAL_TOPIC, "sinew.journal", false);
    let date = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64;
    ACTIVE.replace(Some(Recorder {
        path: path.to_owned(),
        writer,
        journal,
        inputs: Vec::new(),
        inputs_in_a_row: 0,
        entries: Vec::new(),
        instants: 0,
        due: 0,
        origin: if clock::is_virtual() { 0 } else { date },
        time: 0,
        flushed: 0,
        synced: 0,
        woken: (0, 0),
    }));
    insight::observe(RECORDER, true);
    flush();
    Ok(())
}

impl Recorder {
    fn send_entries(&mut self) {
        if !self.entries.is_empty() {
            self.entries.extend(entries::checksum(&self.entries));
            self.writer.message(self.journal, self.origin.saturating_add(clock::now()), &self.entries);
            self.entries.clear();
        }
        self.due = self.instants + MOST_INSTANTS.min(self.instants / 64);
    }

    #[inline(always)]
    fn put(&mut self, tag: u8, wholes: &[u64]) {
        self.entries.push(tag);
        wholes.iter().for_each(|&whole| put_whole(&mut self.entries, whole));
    }
}

#[inline]
fn note(write: impl FnOnce(&mut Recorder)) {
    let is_full = ACTIVE.borrow_mut().as_mut().is_some_and(|recorder| {
        write(recorder);
        recorder.writer.buffer.len() + recorder.entries.len() >= BUFFER_BYTES
    });
    if is_full {
        flush();
    }
}

/// If that fails, the program goes on without a log.
pub fn flush() {
    // A fatal error may have come in the middle of an entry.
    let Ok(mut active) = ACTIVE.try_borrow_mut() else { return };
    let Some(recorder) = &mut *active else { return };
    recorder.send_entries();
    recorder.flushed = clock::now();
    if let Err(problem) = recorder.writer.flush() {
        insight::observe(RECORDER, false);
        active.take().inspect(|recorder| warn(&recorder.path, &problem));
    } else if !clock::is_virtual() && recorder.flushed - recorder.synced >= SYNC_PERIOD {
        recorder.synced = recorder.flushed;
        // SAFETY: this only has the kernel start to write the file out.
        unsafe { libc::sync_file_range(recorder.writer.file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
    }
}

pub fn answer(question: Question, value: Value) {
    note(|it| {
        it.put(tag::ANSWER, &[question.0.into()]);
        put_value(&mut it.entries, value);
    });
}

pub fn memory(question: Question, bytes: &[u8]) {
    note(|it| {
        it.put(tag::MEMORY, &[question.0.into()]);
        put_bytes(&mut it.entries, bytes);
    });
}

/// For a program that is about to sleep.
pub fn rest() {
    note(|it| it.inputs_in_a_row = 0);
    flush();
}

/// Takes its values as they were written, and a way to have them with commas.
#[inline]
pub fn input(number: usize, name: &str, values: &str, with_commas: impl FnOnce() -> String) {
    note(|it| {
        if it.inputs.len() <= number {
            it.inputs.resize(number + 1, None);
        }
        let open = || it.writer.channel(&format!("{}{name}", entries::INPUT_TOPIC), "json", true);
        let channel = *it.inputs[number].get_or_insert_with(open);
        it.inputs_in_a_row += 1;
        if it.inputs_in_a_row > LONGEST_ROW {
            it.put(tag::FLOOD, &[channel.into()]);
            put_bytes(&mut it.entries, values.as_bytes());
        } else {
            let message = entries::INPUT_ENDS.join(&with_commas());
            it.writer.message(channel, it.origin.saturating_add(clock::now()), message.as_bytes());
        }
    });
}

/// Tells which handle the next [`Cause::Io`] is about.
pub fn wake(handle: u64, interests: u8) {
    note(|it| it.woken = (handle, interests));
}

fn status() -> u64 {
    (process::ending().unwrap_or(0) as u32).into()
}

pub fn cause(cause: Cause) {
    note(|it| {
        let gap = clock::now() - std::mem::replace(&mut it.time, clock::now());
        match cause {
            Cause::Timers => it.put(tag::TIMERS, &[gap]),
            Cause::Input => it.put(tag::INPUT, &[gap]),
            Cause::Io => it.put(tag::IO, &[gap, it.woken.0, it.woken.1.into()]),
            Cause::End => it.put(tag::END, &[gap, status()]),
            Cause::OutOfInputs => it.put(tag::OUT_OF_INPUTS, &[gap]),
            Cause::Nothing => it.put(tag::NOTHING, &[gap]),
        }
    });
}

pub fn interruption(location: u32, cuts_cleanup: bool) {
    let status = status() | if cuts_cleanup { entries::CUTS_CLEANUP } else { 0 };
    note(|it| it.put(tag::INTERRUPTION, &[PRINTED.get(), entries::hash_of_place(location), status]));
}

pub fn end_instant(printed: Option<u32>, ending: Option<(i32, bool)>) {
    let mut is_stale = false;
    note(|it| {
        if let Some(hash) = printed {
            it.entries.push(tag::PRINTED);
            it.entries.extend_from_slice(&hash.to_le_bytes());
        }
        ending.inspect(|&(status, is_hurried)| it.put(tag::ENDING, &[(status as u32).into(), is_hurried.into()]));
        it.instants += 1;
        if it.instants > it.due {
            it.send_entries();
        }
        is_stale = !clock::is_virtual() && clock::now() - it.flushed >= FLUSH_PERIOD;
    });
    // The instant's output is about to be written, and must not get ahead of the log.
    if is_stale {
        flush();
    }
}

pub fn finish() {
    note(|it| {
        it.put(tag::EXIT, &[]);
        it.send_entries();
        it.writer.close();
    });
    flush();
    insight::observe(RECORDER, false);
    ACTIVE.take();
}
