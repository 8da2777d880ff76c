//! Standard output, buffered until the instant ends, and standard error.

use super::{clock, process};
use crate::abi::bounded::OUTPUT_BYTES;
use crate::abi::bytes;
use crate::abi::observer::TIME_MARKS;
use crate::insight::{self, timeline};
use crate::journal;
use crate::memory::Global;
use crate::values::string::Str;
use std::cell::{Cell, RefCell};
use std::io::{self, ErrorKind, IsTerminal};

static BUFFER: Global<RefCell<Vec<u8>>> = Global::new(RefCell::new(Vec::new()));
static IS_TERMINAL: Global<Cell<Option<bool>>> = Global::new(Cell::new(None));
static BROKEN: Global<Cell<bool>> = Global::new(Cell::new(false));

fn write_all(descriptor: i32, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length are those of a slice.
        let written = unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) };
        match usize::try_from(written).map_err(|_| io::Error::last_os_error()) {
            Ok(count) => bytes = &bytes[count..],
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                let mut poll = libc::pollfd { fd: descriptor, events: libc::POLLOUT, revents: 0 };
                // SAFETY: one valid `pollfd` is passed.
                unsafe { libc::poll(&mut poll, 1, -1) };
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Writes what is buffered. If that fails, the program ends, after its cleanups.
pub fn flush() {
    let written = if BROKEN.get() { Ok(()) } else { write_all(libc::STDOUT_FILENO, &BUFFER.borrow()) };
    BUFFER.borrow_mut().clear();
    if let Err(problem) = written {
        BROKEN.set(true);
        error(&format!("error: cannot write to standard output: {problem}\n"));
        process::fail();
        super::signals::interrupt_computation();
    }
}

pub fn error(text: &str) {
    flush();
    // There is nowhere left to say that this failed.
    write_all(libc::STDERR_FILENO, text.as_bytes()).ok();
}

/// Prints a line on standard error.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_print_error(line: Str) {
    error(line.text());
    error("\n");
}

/// Stamps the output with the logical time, between two unit separators.
pub fn mark_time() {
    if insight::is_observed(TIME_MARKS) {
        BUFFER.borrow_mut().extend(format!("\x1f{}\x1f", clock::now()).bytes());
    }
}

/// Tells whether it has also put the text in the buffer.
#[inline(never)]
fn observe(text: &str) -> bool {
    journal::note_printed(text);
    timeline::printed(text);
    if !insight::is_observed(TIME_MARKS) {
        return false;
    }
    for (index, line) in text.split('\n').enumerate() {
        BUFFER.borrow_mut().extend((index > 0).then_some(b'\n'));
        mark_time();
        bytes::append(line, &mut BUFFER.borrow_mut());
    }
    true
}

/// Prints a line.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_print(line: Str) {
    let is_terminal = IS_TERMINAL.get().unwrap_or_else(|| io::stdout().is_terminal());
    IS_TERMINAL.set(Some(is_terminal));
    let is_appended = insight::is_observed(!0) && observe(line.text());
    let mut buffer = BUFFER.borrow_mut();
    if !is_appended {
        bytes::append(line.text(), &mut buffer);
    }
    buffer.push(b'\n');
    if is_terminal || buffer.len() as u64 >= OUTPUT_BYTES {
        drop(buffer);
        flush();
    }
}
