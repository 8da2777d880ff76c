//! Reads lines from standard input or a scenario file without ever blocking on half of one.

use crate::abi::bounded::LONGEST_INPUT;
use crate::memory::reserve;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::fd::{AsRawFd, RawFd};

/// In bytes.
pub fn longest_line() -> usize {
    if reserve::is_open() { LONGEST_INPUT as usize } else { 16 << 20 }
}

pub enum Line {
    Text(String),
    TooLong,
    NotText,
}

pub struct Lines {
    file: File,
    buffer: Vec<u8>,
    /// Where the next line starts, and how far it has been searched for its end.
    start: usize,
    searched: usize,
    overflowed: bool,
    after_carriage_return: bool,
    pub at_end: bool,
    /// The number of the last line given.
    pub number: usize,
}

impl Lines {
    pub fn new(file: File) -> Self {
        let buffer = Vec::new();
        Self {
            file,
            buffer,
            start: 0,
            searched: 0,
            overflowed: false,
            after_carriage_return: false,
            at_end: false,
            number: 0,
        }
    }

    pub fn descriptor(&self) -> RawFd {
        self.file.as_raw_fd()
    }

    /// Reads once, which blocks unless the descriptor is ready.
    pub fn fill(&mut self) -> std::io::Result<()> {
        if self.buffer.len() - self.start > longest_line() {
            (self.overflowed, self.start, self.searched) = (true, self.buffer.len(), self.buffer.len());
        }
        self.buffer.drain(..self.start);
        (self.start, self.searched) = (0, self.searched - self.start);
        let mut piece = [0; 16 << 10];
        let room = piece.len().min(longest_line());
        match self.file.read(&mut piece[..room]) {
            Ok(0) => self.at_end = true,
            Ok(count) => self.buffer.extend_from_slice(&piece[..count]),
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
            Err(error) => {
                self.at_end = true;
                return Err(error);
            }
        }
        Ok(())
    }

    /// The next whole line that has been read. It may end in LF, CRLF, CR or the end of the file.
    pub fn take(&mut self) -> Option<Line> {
        if self.start < self.buffer.len()
            && std::mem::take(&mut self.after_carriage_return)
            && self.buffer[self.start] == b'\n'
        {
            self.start += 1;
            self.searched = self.start;
        }
        let found = self.buffer[self.searched..].iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        let end = found.map_or(self.buffer.len(), |offset| self.searched + offset);
        self.searched = end;
        if found.is_none() && !(self.at_end && (end > self.start || self.overflowed)) {
            return None;
        }
        let line = match std::str::from_utf8(&self.buffer[self.start..end]) {
            _ if std::mem::take(&mut self.overflowed) || end - self.start > longest_line() => Line::TooLong,
            Ok(text) if !text.contains('\0') => Line::Text(text.trim_start_matches('\u{feff}').to_owned()),
            _ => Line::NotText,
        };
        self.after_carriage_return = self.buffer.get(end) == Some(&b'\r');
        self.start = self.buffer.len().min(end + 1);
        self.searched = self.start;
        self.number += 1;
        Some(line)
    }
}
