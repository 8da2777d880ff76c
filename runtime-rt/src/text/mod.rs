//! Text as other programs write it: its encodings, and XML.

pub mod encoding;
pub mod xml;

/// What is wrong with a text, and on which line, from 1.
pub struct Flaw {
    pub line: usize,
    pub message: String,
}

impl Flaw {
    pub fn describe(&self, file: &str) -> String {
        format!("{file}:{}: {}", self.line, self.message)
    }
}
