//! Finds the tests of a source file: its `test` blocks, and the program itself if that expects anything.

use super::{DIRECTIVES, Expectations};
use crate::pipeline::STACK_BYTES;
use crate::source::{Sources, Span};
use crate::syntax::{self, Reading};
use std::ops::Range;

/// The directives outside the blocks that hold for those too.
const INHERITED: [&str; 3] = ["flags", "file", "argument"];

pub struct Block {
    pub name: String,
    pub line: usize,
    pub expectations: Expectations,
}

pub struct Suite {
    /// What the comments outside the blocks say.
    pub outside: Expectations,
    pub blocks: Vec<Block>,
    /// Whether it seems to have blocks, but cannot be parsed.
    pub is_malformed: bool,
}

/// Whether the word `test` stands before a string, outside a line's comment. Most files then need no parse.
fn may_have_blocks(text: &str) -> bool {
    text.match_indices("test").any(|(at, word)| {
        let before = text[..at].trim_end_matches(|it: char| it.is_whitespace() && it != '\n');
        text[at + word.len()..].trim_start().starts_with('"')
            && (before.is_empty() || before.ends_with(['\n', ';', ',', '/']))
    })
}

/// The name and the extent of each block.
fn parse(text: &str) -> Option<Vec<(String, Range<usize>)>> {
    let parse = || {
        let mut sources = Sources::default();
        let whole = Span::new(sources.add("", text.to_owned()), 0..text.len());
        let tests = syntax::parse(&sources, whole, Reading::Tests).ok()?.tests;
        Some(tests.into_iter().map(|test| (test.name, test.closure.span.range())).collect())
    };
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, parse).ok()?.join().ok()?
    })
}

impl Suite {
    pub fn of(text: &str) -> Self {
        let found = if may_have_blocks(text) { parse(text) } else { Some(Vec::new()) };
        let mut suite = Self { outside: Expectations::default(), blocks: Vec::new(), is_malformed: found.is_none() };
        let (mut done, mut line) = (0, 1);
        let mut read_up_to = |end: usize, expectations: &mut Expectations| {
            let (part, first) = (&text[done..end], line);
            expectations.read(part, first);
            (done, line) = (end, first + part.matches('\n').count());
            first
        };
        let mut found = found.into_iter().flatten().peekable();
        while let Some((name, range)) = found.next() {
            read_up_to(range.start, &mut suite.outside);
            // A comment after its closing brace is its own.
            let line_end = text[range.end..].find('\n').map_or(text.len(), |length| range.end + length);
            let end = found.peek().map_or(line_end, |(_, next)| line_end.min(next.start));
            let mut expectations = Expectations::default();
            suite.blocks.push(Block { name, line: read_up_to(end, &mut expectations), expectations });
        }
        read_up_to(text.len(), &mut suite.outside);
        let inherited = suite.outside.directives.iter().filter(|(name, _)| INHERITED.contains(&name.as_str()));
        for block in &mut suite.blocks {
            block.expectations.directives.splice(..0, inherited.clone().cloned());
        }
        suite
    }

    /// Whether the program is a test by itself, without its blocks.
    pub fn has_program(&self) -> bool {
        let is_own = |name: &str| DIRECTIVES.contains(&name) && (self.blocks.is_empty() || !INHERITED.contains(&name));
        !self.outside.output.is_empty()
            || self.outside.directives.iter().any(|(name, _)| is_own(name))
            || self.outside.check_spelling().is_err()
    }
}
