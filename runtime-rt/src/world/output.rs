//! Standard output, buffered until the instant ends, and standard error.

use super::{clock, process, signals};
use crate::abi::bounded::OUTPUT_BYTES;
use crate::abi::bytes;
use crate::abi::observer::TIME_MARKS;
use crate::insight::{self, timeline};
use crate::journal;
use crate::memory::Global;
use crate::values::string::Str;
use std::cell::Cell;
use std::io::{self, ErrorKind, IsTerminal};

/// It is taken out while in use, so that a trail which is abandoned then does not keep it from the others.
static BUFFER: Global<Cell<Vec<u8>>> = Global::new(Cell::new(Vec::new()));
static IS_TERMINAL: Global<Cell<Option<bool>>> = Global::new(Cell::new(None));
static BROKEN: Global<Cell<bool>> = Global::new(Cell::new(false));

fn is_writable(descriptor: i32, milliseconds: i32) -> bool {
    let mut poll = libc::pollfd { fd: descriptor, events: libc::POLLOUT, revents: 0 };
    // SAFETY: one valid `pollfd` is passed.
    unsafe { libc::poll(&mut poll, 1, milliseconds) > 0 }
}

/// Gives how many bytes are written. That is all, unless `is_urgent` comes true and the reader is not ready.
fn write(descriptor: i32, bytes: &[u8], is_urgent: fn() -> bool) -> io::Result<usize> {
    let mut done = 0;
    while done < bytes.len() {
        let mut rest = &bytes[done..];
        if is_urgent() {
            if !is_writable(descriptor, 0) {
                break;
            }
            rest = &rest[..rest.len().min(libc::PIPE_BUF)];
        }
        // SAFETY: the pointer and the length are those of a slice.
        let written = unsafe { libc::write(descriptor, rest.as_ptr().cast(), rest.len()) };
        match usize::try_from(written).map_err(|_| io::Error::last_os_error()) {
            Ok(count) => done += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => _ = is_writable(descriptor, -1),
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}

fn flush_unless(is_urgent: fn() -> bool) {
    let mut buffer = BUFFER.take();
    let written = if BROKEN.get() { Ok(buffer.len()) } else { write(libc::STDOUT_FILENO, &buffer, is_urgent) };
    buffer.drain(..*written.as_ref().unwrap_or(&buffer.len()));
    BUFFER.set(buffer);
    if let Err(problem) = written {
        BROKEN.set(true);
        error(&format!("error: cannot write to standard output: {problem}\n"));
        process::fail();
        signals::interrupt_computation();
    }
}

/// Writes what is buffered. If that fails, the program ends, after its cleanups. Once a signal is overdue, what the
/// reader is not ready for stays in the buffer, so that it holds up no cleanup.
pub fn flush() {
    flush_unless(signals::is_overdue);
}

/// The last flush, which waits for the reader in any case.
pub fn drain() {
    flush_unless(|| false);
}

pub fn error(text: &str) {
    flush();
    // There is nowhere left to say that this failed.
    write(libc::STDERR_FILENO, text.as_bytes(), signals::is_overdue).ok();
}

/// Prints a line on standard error.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_print_error(line: Str) {
    error(line.text());
    error("\n");
}

/// The logical time, between two unit separators.
fn time_mark() -> String {
    format!("\x1f{}\x1f", clock::now())
}

/// Stamps the end of the output, if its lines are stamped.
pub fn mark_time() {
    if insight::is_observed(TIME_MARKS) {
        BUFFER.set([BUFFER.take(), time_mark().into()].concat());
    }
}

/// Prints a line.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_print(line: Str) {
    if insight::is_observed(!0) {
        journal::note_printed(line.text());
        timeline::printed(line.text());
    }
    let is_terminal = IS_TERMINAL.get().unwrap_or_else(|| io::stdout().is_terminal());
    IS_TERMINAL.set(Some(is_terminal));
    let mut buffer = BUFFER.take();
    let mut put = |mark: &str, text: &str| {
        buffer.extend_from_slice(mark.as_bytes());
        bytes::append(text, &mut buffer);
        buffer.push(b'\n');
    };
    match insight::is_observed(TIME_MARKS) {
        true => line.text().split('\n').for_each(|text| put(&time_mark(), text)),
        false => put("", line.text()),
    }
    let is_due = is_terminal || buffer.len() as u64 >= OUTPUT_BYTES;
    BUFFER.set(buffer);
    if is_due {
        flush();
    }
}
