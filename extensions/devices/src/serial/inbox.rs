//! The bytes that a port has received, until the program takes them.

use std::io::{Error, ErrorKind, Result};

#[derive(Default)]
pub struct Inbox {
    buffer: Vec<u8>,
    /// Where the unread bytes start, and how many of them are known not to end a line.
    start: usize,
    searched: usize,
    /// Whether the rest of a line that was too long is still to come.
    is_skipping: bool,
}

impl Inbox {
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    pub fn add(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer.extend_from_slice(bytes);
    }

    pub fn exactly(&mut self, count: usize) -> Option<Vec<u8>> {
        let taken = self.unread().get(..count)?.to_vec();
        (self.start, self.searched, self.is_skipping) = (self.start + count, 0, false);
        Some(taken)
    }

    pub fn bytes(&mut self) -> Option<Vec<u8>> {
        self.some(self.unread().len())
    }

    /// All but a last character that has not wholly arrived.
    pub fn characters(&mut self) -> Option<Vec<u8>> {
        let unread = self.unread();
        let is_cut_short = |&at: &usize| {
            str::from_utf8(&unread[at..]).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
        };
        self.some((unread.len().saturating_sub(3)..unread.len()).find(is_cut_short).unwrap_or(unread.len()))
    }

    fn some(&mut self, count: usize) -> Option<Vec<u8>> {
        if count == 0 { None } else { self.exactly(count) }
    }

    /// The next line without its ending. One that is too long is an error once, and is dropped.
    pub fn line(&mut self, longest: usize) -> Result<Option<Vec<u8>>> {
        loop {
            let unread = self.unread();
            let end = unread[self.searched..].iter().position(|&byte| byte == b'\n').map(|at| self.searched + at);
            let line = &unread[..end.unwrap_or(unread.len())];
            let (size, with_ending) = (line.strip_suffix(b"\r").unwrap_or(line).len(), line.len() + 1);
            let was_skipping = self.is_skipping;
            if !was_skipping && size <= longest {
                self.searched = with_ending - 1;
                return Ok(self.exactly(with_ending).map(|mut line| (line.truncate(size), line).1));
            }
            self.start = self.buffer.len().min(self.start + with_ending);
            (self.searched, self.is_skipping) = (0, end.is_none());
            if !was_skipping {
                return Err(Error::new(ErrorKind::InvalidData, format!("a line is longer than {longest} bytes")));
            } else if self.is_skipping {
                return Ok(None);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Inbox;

    #[test]
    fn lines_are_the_same_however_they_arrive() {
        let sent = b"abcd\r\n\nabcde\nx\ry\nmuch too long\r\nlast\ncut";
        for size in 1..=sent.len() {
            let (mut inbox, mut lines) = (Inbox::default(), Vec::new());
            for piece in sent.chunks(size) {
                inbox.add(piece);
                while let Some(line) = inbox.line(4).transpose() {
                    lines.push(line.map_or("!".into(), |line| String::from_utf8_lossy(&line).into_owned()));
                }
            }
            assert_eq!(lines, ["abcd", "", "!", "x\ry", "!", "last"], "in pieces of {size}");
            assert_eq!(inbox.unread(), b"cut");
        }
    }
}
