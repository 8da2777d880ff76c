//! Prepares text for the grammar, without moving any byte of it.

use super::suspects::Suspects;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// How deep brackets and the bodies of `if`, `for` and their like may nest.
pub const DEEPEST_NESTING: usize = 1000;
/// Replaces the line end at which a `;` is implied.
pub const IMPLIED_SEMICOLON: u8 = 0x1f;

/// The words whose body or operand needs no brackets, so that they too make the parser recurse.
const NESTING_WORDS: &[&str] = &[
    "if",
    "while",
    "for",
    "loop",
    "return",
    "throw",
    "escape",
    "timeout",
    "watching",
    "traverse",
    "within",
    "dynamic",
    "at",
    "whenever",
    "waituntil",
    "watch",
    "every",
    "stopif",
    "freezeif",
    "class",
];

pub struct Scanned<'a> {
    pub text: String,
    pub suspects: Suspects<'a>,
    /// The offsets at which top-level statements end.
    ends: Vec<usize>,
}

impl Scanned<'_> {
    /// Blanks the top-level statement at `offset`, and tells whether there was anything to blank.
    pub fn blank_statement(&mut self, offset: usize) -> bool {
        let next = self.ends.partition_point(|&end| end < offset);
        let start = next.checked_sub(1).map_or(0, |previous| self.ends[previous] + 1);
        let range = start..self.ends.get(next).copied().unwrap_or(self.text.len());
        let had_text = !self.text[range.clone()].trim().is_empty();
        self.text.replace_range(range.clone(), &" ".repeat(range.len()));
        had_text
    }
}

struct Scanner<'a> {
    bytes: Vec<u8>,
    suspects: Suspects<'a>,
    part: Span,
}

pub fn scan(text: &str, part: Span) -> Result<Scanned<'_>, Diagnostic> {
    let mut scanner = Scanner { bytes: text.as_bytes().to_vec(), suspects: Suspects::new(text, part), part };
    let ends = scanner.blank_comments().and_then(|()| scanner.follow_brackets());
    let ends = ends.map_err(|error| scanner.suspects.explain_pairing(error))?;
    Ok(Scanned { text: String::from_utf8_lossy(&scanner.bytes).into_owned(), suspects: scanner.suspects, ends })
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$')
}

fn leading_word(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().position(|&byte| !is_word_byte(byte)).unwrap_or(bytes.len())]
}

/// Whether a line that starts with `rest` goes on with the construct that a `}` has just closed.
fn continues(rest: &[u8]) -> bool {
    let word = leading_word(rest);
    let after = rest[word.len()..].trim_ascii_start().first();
    match word {
        b"else" | b"catch" | b"finally" | b"onleave" | b"in" | b"and" | b"or" | b"xor" | b"bitand" | b"bitor" => true,
        b"with" | b"actual" => after == Some(&b'{'),
        b"until" => after == Some(&b'('),
        // A `<` that touches what follows opens a vector.
        b"" if let [b'<', b'<', next, ..] | [b'<', next, ..] = rest => next.is_ascii_whitespace() || *next == b'=',
        b"" => rest.starts_with(b"!=") || rest.first().is_none_or(|first| b";,|&.*/%^>=~?:})]".contains(first)),
        _ => false,
    }
}

impl Scanner<'_> {
    fn span(&self, offset: usize, length: usize) -> Span {
        let start = self.part.start as usize + offset;
        Span::new(self.part.file, start..start + length)
    }

    /// The offset after the string or quoted name that starts at `start`.
    fn skip_quoted(&self, start: usize) -> Result<usize, Diagnostic> {
        let quote = self.bytes[start];
        let mut at = start + 1;
        while let Some(&byte) = self.bytes.get(at).filter(|&&byte| quote == b'"' || byte != b'\n') {
            if byte == quote {
                return Ok(at + 1);
            }
            at += if byte == b'\\' { 2 } else { 1 };
        }
        let what = if quote == b'"' { "string" } else { "quoted name" };
        let error = Diagnostic::new(self.span(start, 1), format!("this {what} never ends"));
        Err(error.advise(format!("add the closing `{}`", quote as char)))
    }

    fn skip_block_comment(&self, start: usize) -> Result<usize, Diagnostic> {
        let (mut at, mut depth) = (start + 2, 1);
        while depth > 0 {
            match &self.bytes[at..] {
                [b'/', b'*', ..] => (at, depth) = (at + 2, depth + 1),
                [b'*', b'/', ..] => (at, depth) = (at + 2, depth - 1),
                [_, ..] => at += 1,
                [] => {
                    let error = Diagnostic::new(self.span(start, 2), "this comment never ends");
                    return Err(error.advise("comments nest, so each `/*` needs its own `*/`"));
                }
            }
        }
        Ok(at)
    }

    fn blank_comments(&mut self) -> Result<(), Diagnostic> {
        let mut at = 0;
        while at < self.bytes.len() {
            let rest = &self.bytes[at..];
            let end = match rest {
                [b'/', b'*', ..] => self.skip_block_comment(at)?,
                _ if rest.starts_with(b"//") || (at == 0 && rest.starts_with(b"#!")) => {
                    at + rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len())
                }
                [b'"' | b'\'', ..] => {
                    let end = self.skip_quoted(at);
                    self.suspects.note_quoted(at..*end.as_ref().unwrap_or(&self.bytes.len()));
                    at = end?;
                    continue;
                }
                [IMPLIED_SEMICOLON, ..] => {
                    return Err(Diagnostic::new(self.span(at, 1), "unexpected control character"));
                }
                _ => {
                    self.suspects.note_code(at);
                    at += 1;
                    continue;
                }
            };
            self.bytes[at..end].iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
            at = end;
        }
        Ok(())
    }

    fn imply_semicolon(&mut self, after_brace: usize) {
        let rest = &self.bytes[after_brace..];
        let next = rest.trim_ascii_start();
        let line_end = rest[..rest.len() - next.len()].iter().position(|&byte| byte == b'\n');
        if let Some(line_end) = line_end.filter(|_| !continues(next)) {
            self.bytes[after_brace + line_end] = IMPLIED_SEMICOLON;
        }
    }

    /// Checks that brackets match and nest within the limit. Gives the ends of the top-level statements.
    fn follow_brackets(&mut self) -> Result<Vec<usize>, Diagnostic> {
        // Each open bracket, with the depth just inside it.
        let mut open: Vec<(usize, usize)> = Vec::new();
        let (mut ends, mut at, mut depth) = (Vec::new(), 0, 0);
        // Each open vector, with the number of brackets around it and the depth just inside it.
        let mut vectors: Vec<(usize, usize)> = Vec::new();
        while let Some(&byte) = self.bytes.get(at) {
            let mut length = 1;
            while vectors.pop_if(|&mut (brackets, _)| brackets > open.len()).is_some() {}
            let vector = vectors.last().filter(|&&(brackets, _)| brackets == open.len()).map(|&(_, depth)| depth);
            match byte {
                b'"' | b'\'' => length = self.skip_quoted(at)? - at,
                b'(' | b'[' | b'{' => {
                    depth += 1;
                    open.push((at, depth));
                }
                b')' | b']' | b'}' => {
                    depth = self.close(open.pop(), at)? - 1;
                    if byte == b'}' && open.last().is_none_or(|&(start, _)| self.bytes[start] == b'{') {
                        self.imply_semicolon(at + 1);
                    }
                }
                // After a keyword, these are its flavour.
                b';' | b',' if self.follows_nesting_word(at) => {}
                b';' | b',' if let Some(inside) = vector => depth = inside,
                b'<' if self.opens_vector(at) => {
                    depth += 1;
                    vectors.push((open.len(), depth));
                }
                b'>' if vector.is_some() && self.bytes[at - 1] != b'-' => _ = vectors.pop(),
                b'<' if self.bytes.get(at + 1) == Some(&b'<') => (length, depth) = (2, depth + 1),
                b';' | b',' | IMPLIED_SEMICOLON => {
                    depth = open.last().map_or(0, |&(_, depth)| depth);
                    ends.extend((open.is_empty() && byte != b',').then_some(at));
                }
                b':' | b'<' | b'?' => depth += 1,
                _ if is_word_byte(byte) => {
                    let word = leading_word(&self.bytes[at..]);
                    length = word.len();
                    depth += usize::from(NESTING_WORDS.iter().any(|nesting| nesting.as_bytes() == word));
                }
                _ => {}
            }
            if depth > DEEPEST_NESTING {
                let message = format!("the program nests more than {DEEPEST_NESTING} levels deep");
                return Err(Diagnostic::new(self.span(at, length), message).advise("move a part of it to a function"));
            }
            at += length;
        }
        match open.pop() {
            Some((start, _)) => {
                let message = format!("this `{}` is never closed", self.bytes[start] as char);
                Err(Diagnostic::new(self.span(start, 1), message).advise(format!("add its `{}`", self.closer(start))))
            }
            None => Ok(ends),
        }
    }

    /// Whether the `<` here is sure not to be an operator, since no operand ends before it.
    fn opens_vector(&self, at: usize) -> bool {
        match self.bytes[..at].trim_ascii_end() {
            [.., b'+', b'+'] | [.., b'-', b'-'] => false,
            [.., last] => b"([{,;:=<+-*/%^|&\x1f".contains(last),
            [] => true,
        }
    }

    fn follows_nesting_word(&self, at: usize) -> bool {
        let before = self.bytes[..at].trim_ascii_end();
        let word = &before[before.iter().rposition(|&byte| !is_word_byte(byte)).map_or(0, |last| last + 1)..];
        !matches!(word, b"return" | b"throw" | b"escape")
            && NESTING_WORDS.iter().any(|nesting| nesting.as_bytes() == word)
    }

    fn closer(&self, start: usize) -> char {
        match self.bytes[start] {
            b'(' => ')',
            b'[' => ']',
            _ => '}',
        }
    }

    fn close(&self, open: Option<(usize, usize)>, at: usize) -> Result<usize, Diagnostic> {
        let found = self.bytes[at] as char;
        let error = |message| Diagnostic::new(self.span(at, 1), message);
        match open {
            Some((start, depth)) if self.closer(start) == found => Ok(depth),
            Some((start, _)) => Err(error(format!("expected `{}`, found `{found}`", self.closer(start)))
                .relate(self.span(start, 1), "to close this")),
            None => {
                Err(error(format!("this `{found}` closes nothing"))
                    .advise("remove it, or add the bracket that it closes"))
            }
        }
    }
}
