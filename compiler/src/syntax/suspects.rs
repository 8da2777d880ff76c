//! Traces an error back to a lookalike. A curly quote upsets the pairing of real quotes and of brackets, so its error
//! shows elsewhere: `echo("a”); echo("b");` fails at the last quote.

use crate::abi::lookalikes::{self, Lookalike};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use std::ops::Range;

/// A lookalike that may be meant to end the string that it is in.
struct FalseEnd {
    at: usize,
    found: Lookalike,
    string: Range<usize>,
}

pub struct Suspects<'a> {
    /// The text of `part`.
    text: &'a str,
    part: Span,
    /// The first lookalike outside strings and comments.
    stray: Option<(usize, Lookalike)>,
    false_ends: Vec<FalseEnd>,
}

pub fn advice_for(lookalike: Lookalike) -> String {
    if lookalike.is_quote() { "strings take straight double quotes".to_owned() } else { lookalike.advice() }
}

impl<'a> Suspects<'a> {
    pub fn new(text: &'a str, part: Span) -> Self {
        Self { text, part, stray: None, false_ends: Vec::new() }
    }

    pub fn note_code(&mut self, at: usize) {
        if self.stray.is_none() && !self.text.as_bytes()[at].is_ascii() {
            self.stray = self.text.get(at..).and_then(|rest| Some((at, Lookalike::of(rest.chars().next()?)?)));
        }
    }

    /// Takes a string or a quoted name, with its quotes.
    pub fn note_quoted(&mut self, string: Range<usize>) {
        let first_line = self.text[string.clone()].lines().next().unwrap_or_default();
        let false_end = first_line.chars().next().and_then(|quote| lookalikes::false_end(first_line, quote));
        self.false_ends.extend(false_end.map(|(offset, found)| FalseEnd { at: string.start + offset, found, string }));
    }

    /// Whether an error is in a string, or after it on the line that it ends on.
    fn follows(&self, error: &Diagnostic, string: &Range<usize>) -> bool {
        let at = (error.span.start - self.part.start) as usize;
        string.start <= at && !self.text.get(string.end..at).is_some_and(|between| between.contains('\n'))
    }

    fn blame(&self, at: usize, found: Lookalike, message: String, error: Diagnostic) -> Diagnostic {
        let start = self.part.start as usize + at;
        let span = Span::new(self.part.file, start..start + found.character.len_utf8());
        Diagnostic::new(span, message).advise(advice_for(found)).relate(error.span, error.message)
    }

    fn blame_false_end(&self, &FalseEnd { at, found, .. }: &FalseEnd, error: Diagnostic) -> Diagnostic {
        self.blame(at, found, format!("{found} does not end a string"), error)
    }

    /// For an error about a quote or a bracket without its partner.
    pub fn explain_pairing(&self, error: Diagnostic) -> Diagnostic {
        let matters = |it: &&FalseEnd| self.text[it.string.clone()].contains('\n') || self.follows(&error, &it.string);
        match (self.stray, self.false_ends.iter().find(matters)) {
            (stray, Some(end)) if stray.is_none_or(|(at, _)| end.at < at) => self.blame_false_end(end, error),
            (Some((at, found)), _) => self.blame(at, found, format!("did not expect {found}"), error),
            _ => error,
        }
    }

    /// For an error of the grammar. What was meant as a string is then code, which fails at its first word.
    pub fn explain_syntax(&self, error: Diagnostic) -> Diagnostic {
        let at = (error.span.start - self.part.start) as usize;
        let latest = self.false_ends[..self.false_ends.partition_point(|it| it.string.end <= at)].last();
        match latest.filter(|it| self.follows(&error, &it.string) && !self.text[it.string.end..at].contains(';')) {
            Some(end) => self.blame_false_end(end, error),
            None => error,
        }
    }
}
