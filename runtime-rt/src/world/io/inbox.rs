//! The bytes that have been read from a descriptor, until the program takes them.

use std::io::{Error, ErrorKind, Result};

#[derive(Default)]
pub struct Inbox {
    buffer: Vec<u8>,
    /// Where the unread bytes start, and how many of them have been searched for the end of a line.
    start: usize,
    searched: usize,
    /// What follows them: nothing more, or an error.
    pub end: Option<Result<()>>,
    pub has_been_read: bool,
}

impl Inbox {
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Adds what one `read` has given.
    pub fn add(&mut self, read: Result<&[u8]>) {
        match read {
            Ok([]) => self.end = Some(Ok(())),
            Ok(bytes) => self.buffer.extend_from_slice(bytes),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => self.end = Some(Err(error)),
        }
    }

    pub fn take(&mut self, count: usize) -> Vec<u8> {
        (self.searched, self.has_been_read) = (0, true);
        if self.start == 0 && count == self.buffer.len() {
            return std::mem::take(&mut self.buffer);
        }
        let taken = self.unread()[..count].to_vec();
        self.start += count;
        if self.start * 2 >= self.buffer.len() {
            self.buffer = self.buffer.split_off(std::mem::take(&mut self.start));
        }
        taken
    }

    /// The size of the first line, with its `\n`.
    pub fn line(&mut self, longest: usize) -> Result<Option<usize>> {
        let found = self.unread()[self.searched..].iter().position(|&byte| byte == b'\n');
        self.searched = found.map_or(self.unread().len(), |offset| self.searched + offset);
        if self.searched > longest {
            return Err(Error::new(ErrorKind::InvalidData, format!("a line is longer than {longest} bytes")));
        }
        Ok(found.map(|_| self.searched + 1))
    }

    /// The size of the first character, or 1 for a byte that starts none.
    pub fn character(&self) -> Option<usize> {
        let start = &self.unread()[..self.unread().len().min(4)];
        let first = start.utf8_chunks().next()?.valid().chars().next();
        match first {
            Some(character) if crate::abi::bytes::stray_byte(character).is_none() => Some(character.len_utf8()),
            None if is_cut_short(start) => None,
            _ => Some(1),
        }
    }

    /// The size of all but a last character that has not wholly arrived.
    pub fn characters(&self) -> usize {
        let unread = self.unread();
        (unread.len().saturating_sub(3)..unread.len()).find(|&at| is_cut_short(&unread[at..])).unwrap_or(unread.len())
    }
}

/// Whether the bytes are the start of one character.
fn is_cut_short(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
}
