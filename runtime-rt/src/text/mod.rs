//! Text as other programs write it: its encodings, and XML.

pub mod encoding;
pub mod xml;

/// What is wrong with a text, and on which line, from 1.
pub struct Flaw {
    pub line: usize,
    pub message: String,
}

impl Flaw {
    /// One that comes just after some good text.
    fn after(text: &str, message: String) -> Self {
        Self { line: 1 + with_unix_lines(text).matches('\n').count(), message }
    }

    pub fn describe(&self, file: &str) -> String {
        format!("{file}:{}: {}", self.line, self.message)
    }
}

fn with_unix_lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
