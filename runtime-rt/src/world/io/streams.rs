//! Reading and writing, alike for files, pipes and sockets.
//!
//! A descriptor is read only when the poller has reported it, and written only so much before it must be reported
//! again. So a trail with an endless stream lets timers and other streams have their turns.

use super::handle::{Handle, Interest};
use super::inbox::Inbox;
use super::tasks::{self, Kind};
use super::{Attempt, Request, Stop, answer, cause, field, pace, poller, refusal};
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use std::collections::VecDeque;
use std::io::{Error, ErrorKind, Read, Write};
use std::rc::Rc;

pub const PIECE_BYTES: usize = 64 << 10;
/// A write waits to be accepted while so much is unsent.
const MOST_BACKLOG: u64 = 1 << 20;
/// What may be written in one turn. A write counts as at least a page.
const TURN_BYTES: usize = 256 << 10;
const LEAST_WRITE: usize = 4096;

/// What has been accepted for writing. It goes out whole and in order, whatever becomes of the trail that wrote it.
#[derive(Default)]
pub struct Outbox {
    /// For a descriptor that is polled. The bytes for a file are in its tasks.
    unsent: VecDeque<u8>,
    /// Counts of bytes since it was opened.
    accepted: u64,
    sent: u64,
    in_this_turn: usize,
    failure: Option<String>,
}

impl Outbox {
    pub fn is_empty(&self) -> bool {
        self.unsent.is_empty()
    }

    pub fn count_write(&mut self, bytes: usize) {
        self.in_this_turn += bytes.max(LEAST_WRITE);
        pace::stir();
    }

    pub fn check_turn(&self) -> Result<(), Stop> {
        if self.in_this_turn > TURN_BYTES { Err(Stop::Wait(Interest::Writing)) } else { Ok(()) }
    }

    fn fail(&mut self, error: &Error) {
        self.failure.get_or_insert_with(|| cause(error));
        self.unsent = VecDeque::new();
    }
}

/// Lets an attempt read once, if the poller has said that it can.
pub fn check_readable(handle: &Handle) -> Result<(), Stop> {
    if handle.is_readable.take() { Ok(()) } else { Err(Stop::Wait(Interest::Reading)) }
}

/// Adds to the inbox, or says what to wait for.
fn fill(handle: &Rc<Handle>) -> Result<(), Stop> {
    let file = handle.file()?;
    if handle.is_polled.get() {
        check_readable(handle)?;
        let mut piece = [0; PIECE_BYTES];
        handle.inbox.borrow_mut().add((&*file).read(&mut piece).map(|count| &piece[..count]));
        return Ok(());
    } else if handle.is_busy.replace(true) {
        return Err(Stop::Wait(Interest::Task));
    }
    let started = tasks::submit(handle, Kind::Look, move || {
        let mut piece = vec![0; PIECE_BYTES];
        let count = (&*file).read(&mut piece);
        Box::new(move |handle| {
            handle.is_busy.set(false);
            handle.inbox.borrow_mut().add(count.map(|count| &piece[..count]));
        })
    });
    started.inspect_err(|_| handle.is_busy.set(false))?;
    tasks::pause()
}

/// Gives as many bytes as `measure` asks for; at the end, those that are left, and then no field at all.
fn read(handle: &Rc<Handle>, measure: impl Fn(&mut Inbox) -> std::io::Result<Option<usize>>) -> Attempt {
    loop {
        let mut inbox = handle.inbox.borrow_mut();
        if let Some(count) = measure(&mut inbox)? {
            return Ok(vec![inbox.take(count)]);
        }
        let left = inbox.unread().len();
        match inbox.end.take() {
            Some(Ok(())) => {
                // A file may grow, so its end is not for ever.
                inbox.end = (handle.is_polled.get() || left > 0).then_some(Ok(()));
                return Ok(if left > 0 { vec![inbox.take(left)] } else { Vec::new() });
            }
            Some(Err(error)) => return Err(error.into()),
            None => drop(inbox),
        }
        fill(handle)?;
    }
}

fn check_size(inbox: &Inbox, most: usize) -> std::io::Result<()> {
    if inbox.unread().len() > most { Err(Error::other(format!("more than {most} bytes are unread"))) } else { Ok(()) }
}

/// Reads ahead to the end. If the program does not read at all, it is an error to get more than `most` bytes.
fn read_ahead(handle: &Rc<Handle>, most: usize) -> Attempt {
    while handle.inbox.borrow().end.is_none() {
        let inbox = handle.inbox.borrow();
        if let Err(error) = check_size(&inbox, most) {
            return if inbox.has_been_read { Ok(Vec::new()) } else { Err(error.into()) };
        }
        drop(inbox);
        fill(handle)?;
    }
    Ok(Vec::new())
}

fn send(handle: &Handle) {
    let (mut outbox, Ok(file)) = (handle.outbox.borrow_mut(), handle.file()) else { return };
    if outbox.is_empty() {
        return;
    }
    match (&*file).write(outbox.unsent.make_contiguous()) {
        Ok(count) => {
            outbox.sent += count as u64;
            outbox.unsent.drain(..count);
        }
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
        Err(error) => outbox.fail(&error),
    }
    if outbox.is_empty() {
        outbox.unsent.shrink_to(LEAST_WRITE);
    }
}

/// The poller has found room in the descriptor.
pub fn resume_writing(handle: &Handle) {
    handle.outbox.borrow_mut().in_this_turn = 0;
    send(handle);
}

/// Whether the first so many bytes that were accepted have been sent.
fn check_sent(handle: &Handle, count: u64) -> Result<(), Stop> {
    let outbox = handle.outbox.borrow();
    match &outbox.failure {
        _ if outbox.sent >= count => Ok(()),
        Some(cause) => refusal(cause),
        None => Err(Stop::Wait(if handle.is_polled.get() { Interest::Writing } else { Interest::Task })),
    }
}

/// Accepts bytes, and gives the count to ask `sent` for.
fn accept(request: &Request) -> Attempt {
    let (handle, file) = (&request.handle, request.handle.file()?);
    let before = handle.outbox.borrow().accepted;
    handle.outbox.borrow().failure.as_ref().map_or(Ok(()), refusal)?;
    check_sent(handle, before.saturating_sub(MOST_BACKLOG))?;
    let bytes = request.bytes(0);
    let after = before + bytes.len() as u64;
    if handle.is_polled.get() {
        handle.outbox.borrow_mut().unsent.extend(&*bytes);
        handle.outbox.borrow_mut().count_write(bytes.len());
        send(handle);
        poller::arm(handle);
    } else {
        let bytes = bytes.into_owned();
        tasks::submit(handle, Kind::Change, move || {
            let outcome = (&*file).write_all(&bytes);
            Box::new(move |handle| match (outcome, &mut *handle.outbox.borrow_mut()) {
                (Ok(()), outbox) if outbox.failure.is_none() => outbox.sent = after,
                (outcome, outbox) => outcome.unwrap_or_else(|error| outbox.fail(&error)),
            })
        })?;
    }
    handle.outbox.borrow_mut().accepted = after;
    Ok(vec![field(after)])
}

fn attempt(request: &Request) -> Attempt {
    let (handle, count) = (&request.handle, request.number(0) as usize);
    let nothing = |()| Vec::new();
    match request.operation.text() {
        "line" => {
            let mut fields = read(handle, |inbox| inbox.line(count))?;
            if let Some(line) = fields.first_mut()
                && line.pop_if(|last| *last == b'\n').is_some()
            {
                line.pop_if(|last| *last == b'\r');
            }
            Ok(fields)
        }
        "character" => read(handle, |inbox| Ok(inbox.character())),
        "characters" => read(handle, |inbox| Ok(Some(inbox.characters()).filter(|&size| size > 0))),
        "bytes" => read(handle, |inbox| Ok(Some(inbox.unread().len()).filter(|&size| size > 0))),
        "exactly" => read(handle, |inbox| Ok((inbox.unread().len() >= count).then_some(count))),
        "all" => read(handle, |inbox| check_size(inbox, count).map(|()| None)),
        "ahead" => read_ahead(handle, count),
        "hangup" if handle.has_hung_up.get() => Ok(Vec::new()),
        "hangup" => Err(Stop::Wait(Interest::Hangup)),
        "write" => accept(request),
        "sent" => check_sent(handle, request.number(0)).and_then(|()| handle.outbox.borrow().check_turn()).map(nothing),
        "flush" => check_sent(handle, handle.outbox.borrow().accepted).map(nothing),
        _ => request.unknown(),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_stream(token: Value, operation: Str, arguments: List) -> List {
    answer(token, operation, arguments, attempt)
}
