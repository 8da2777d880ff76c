//! Reads lines of text from standard input or a scenario file without ever blocking on half of one.

use crate::abi::bounded::LONGEST_INPUT;
use crate::abi::encoding::{Encoding, Evidence, TELLING_BYTES};
use crate::memory::reserve;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::FileExt;

const PIECE_BYTES: usize = 16 << 10;
const LINE_FEED: u16 = b'\n' as u16;
const CARRIAGE_RETURN: u16 = b'\r' as u16;

/// In bytes of UTF-8.
fn longest_line() -> usize {
    if reserve::is_open() { LONGEST_INPUT as usize } else { 16 << 20 }
}

fn too_long() -> String {
    match reserve::is_open() {
        true => format!("it is longer than {} bytes", longest_line()),
        false => format!("it is longer than {} MiB", longest_line() >> 20),
    }
}

pub struct Lines {
    file: File,
    buffer: Vec<u8>,
    /// Where the next line starts, and how far it has been searched for its end.
    start: usize,
    searched: usize,
    /// Whether the first bytes have come, and what they have said.
    has_begun: bool,
    evident: Option<Encoding>,
    evidence: Evidence,
    is_surveyed: bool,
    /// Whether the rest of a line that was too long is still to come.
    is_skipping: bool,
    after_carriage_return: bool,
    pub at_end: bool,
    /// The number of the last line given.
    pub number: usize,
}

impl Lines {
    pub fn new(file: File) -> Self {
        Self {
            file,
            buffer: Vec::new(),
            start: 0,
            searched: 0,
            has_begun: false,
            evident: None,
            evidence: Evidence::default(),
            is_surveyed: false,
            is_skipping: false,
            after_carriage_return: false,
            at_end: false,
            number: 0,
        }
    }

    pub fn descriptor(&self) -> RawFd {
        self.file.as_raw_fd()
    }

    /// Reads once, which blocks unless the descriptor is ready. Gives how many bytes have come.
    pub fn fill(&mut self) -> std::io::Result<usize> {
        self.buffer.drain(..self.start);
        (self.start, self.searched) = (0, self.searched - self.start);
        let mut piece = [0; PIECE_BYTES];
        let count = match self.file.read(&mut piece[..PIECE_BYTES.min(longest_line())]) {
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => return Ok(0),
            outcome => outcome.inspect_err(|_| self.at_end = true)?,
        };
        self.buffer.extend_from_slice(&piece[..count]);
        self.at_end = count == 0;
        if !self.has_begun {
            // A whole line of ASCII must not wait for more.
            let is_plain = self.buffer.len() > 1 && self.buffer.iter().all(|byte| matches!(byte, 1..0x80));
            self.has_begun = is_plain || self.buffer.len() >= TELLING_BYTES || self.at_end;
            self.evident = Encoding::of_start(&self.buffer);
        }
        match self.evident {
            Some(encoding @ Encoding::Utf32) => {
                self.at_end = true;
                encoding
                    .decode(&std::mem::take(&mut self.buffer))
                    .map_err(|it| std::io::Error::other(it.to_string()))?;
                Ok(0)
            }
            _ => Ok(count),
        }
    }

    /// The next whole line that has been read, or what is wrong with it. It may end in LF, CRLF, CR or the end of the
    /// file. One that is too long is refused as soon as it is.
    pub fn take(&mut self) -> Option<Result<String, String>> {
        let layout = self.has_begun.then(|| self.evident.unwrap_or(Encoding::Utf8))?;
        loop {
            let (start, end) = self.next_extent(layout)?;
            let has_ended = self.start > end || self.at_end;
            if !std::mem::replace(&mut self.is_skipping, !has_ended) {
                self.number += 1;
                return Some(if has_ended { self.decode(start, end) } else { Err(too_long()) });
            }
        }
    }

    /// Moves past a line, or past a part of one that is too long, and gives where that is.
    fn next_extent(&mut self, layout: Encoding) -> Option<(usize, usize)> {
        let width = layout.width();
        if self.start + width <= self.buffer.len()
            && std::mem::take(&mut self.after_carriage_return)
            && layout.unit(&self.buffer[self.start..]) == LINE_FEED
        {
            self.start += width;
            self.searched = self.start;
        }
        let mut units = self.buffer[self.searched..].chunks_exact(width).map(|bytes| layout.unit(bytes));
        let count = units.len();
        let found = units.position(|unit| matches!(unit, LINE_FEED | CARRIAGE_RETURN));
        self.searched += width * found.unwrap_or(count);
        let (start, end) = (self.start, if found.is_none() && self.at_end { self.buffer.len() } else { self.searched });
        // A byte-order mark is no part of the first line.
        let is_over = end - start > width * longest_line() + TELLING_BYTES;
        if found.is_some() {
            self.after_carriage_return = layout.unit(&self.buffer[end..]) == CARRIAGE_RETURN;
        } else if end == start || !(self.at_end || self.is_skipping || is_over) {
            return None;
        }
        self.start = end + found.map_or(0, |_| width);
        self.searched = self.start;
        Some((start, end))
    }

    fn decode(&mut self, start: usize, end: usize) -> Result<String, String> {
        if self.evident.is_none() && !self.buffer[start..end].is_ascii() {
            self.evidence.add(&self.buffer[start..end]);
            if !std::mem::replace(&mut self.is_surveyed, true) {
                self.survey();
            }
        }
        match self.evident.unwrap_or(self.evidence.encoding()).decode(&self.buffer[start..end]) {
            Ok(text) if text.len() > longest_line() => Err(too_long()),
            Ok(text) if text.contains('\0') => Err("it is not text: it has a zero byte".to_owned()),
            text => text.map_err(|flaw| flaw.to_string()),
        }
    }

    /// Lets all of a file tell its encoding. That of a pipe can only be told by the lines so far.
    fn survey(&mut self) {
        let length = self.file.metadata().ok().filter(|it| it.is_file()).map_or(0, |it| it.len());
        let (mut piece, mut offset) = ([0; PIECE_BYTES], 0);
        while offset < length && !self.evidence.is_conclusive() {
            let Ok(count @ 1..) = self.file.read_at(&mut piece, offset) else { return };
            let whole = piece[..count].iter().rposition(u8::is_ascii).map_or(count, |last| last + 1);
            self.evidence.add(&piece[..whole]);
            offset += whole as u64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;
    use std::os::fd::OwnedFd;

    /// The lines of bytes that come through a pipe, one at a time.
    fn trickled(bytes: &[u8]) -> Vec<Result<String, String>> {
        let (reader, mut writer) = std::io::pipe().expect("a pipe");
        let (mut lines, mut all) = (Lines::new(OwnedFd::from(reader).into()), Vec::new());
        let mut read = || {
            lines.fill().expect("the pipe is read");
            all.extend(std::iter::from_fn(|| lines.take()));
        };
        for byte in bytes {
            writer.write_all(&[*byte]).expect("the pipe is written");
            read();
        }
        drop(writer);
        read();
        all
    }

    #[test]
    fn lines_are_the_same_however_their_bytes_are_cut() {
        for text in ["A é\r\n\nĊ🐢\rB", "\u{feff}A é\r\n\nĊ🐢\rB\r\n"] {
            let wide = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
            for bytes in [text.into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                assert_eq!(trickled(&bytes), ["A é", "", "Ċ🐢", "B"].map(|line| Ok(line.to_owned())));
            }
        }
    }

    #[test]
    fn noise_at_the_start_costs_one_line() {
        let lines = trickled(b"\0GO\nGO\n");
        assert!(matches!(&lines[..], [Err(_), Ok(second)] if second == "GO"), "{lines:?}");
    }

    #[test]
    fn a_pipe_is_windows_1252_until_it_shows_utf_8() {
        let lines = trickled(b"\xe9\n\xc3\xa9\n\xe9\n");
        assert!(matches!(&lines[..], [Ok(first), Ok(second), Err(_)] if first == "é" && second == "é"), "{lines:?}");
    }
}
