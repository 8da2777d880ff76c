//! `"x is #{x + 1}".interpolate()`, as a sum of strings.

use super::{Builder, Pair, Parts};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::*;
use crate::syntax::{errors, grammar, literals, scan};
use std::ops::Range;

/// The offset of the `}` that closes a hole, in the source of a string.
fn hole_end(raw: &[u8], start: usize) -> Option<usize> {
    let (mut at, mut depth, mut is_quoted) = (start, 1, false);
    while let Some(&byte) = raw.get(at) {
        match byte {
            b'\\' => (at, is_quoted) = (at + 1, is_quoted != (raw.get(at + 1) == Some(&b'"'))),
            b'"' => return None,
            b'{' if !is_quoted => depth += 1,
            b'}' if !is_quoted && depth == 1 => return Some(at),
            b'}' if !is_quoted => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    None
}

/// The code of a hole, with its quotes unescaped and no byte moved.
fn code_of(raw: &str) -> String {
    let quotes = [" \"", "\" "].into_iter().cycle();
    let mut parts = raw.split("\\\"");
    let first = parts.next().unwrap_or_default();
    [first].into_iter().chain(quotes.zip(parts).flat_map(|(quote, part)| [quote, part])).collect()
}

impl Builder<'_> {
    /// `None` unless this is such a call.
    pub(super) fn interpolation(&mut self, callee: &Expr, arguments: &Pair) -> Option<Kind> {
        let Kind::Slot(literal, method) = &callee.kind else { return None };
        let is_call = method.text == "interpolate" && Parts::of(arguments.clone()).next().is_none();
        if !is_call || !matches!(literal.kind, Kind::Text(_)) {
            return None;
        }
        let (text, base, file) = (self.text, self.part.start as usize, self.part.file);
        let (mut at, end) = (literal.span.start as usize - base, literal.span.end as usize - base);
        let span_of = |range: Range<usize>| Span::new(file, base + range.start..base + range.end);
        let (mut pieces, mut start) = (Vec::new(), None);
        while at < end {
            let (rest, opened) = (&text.as_bytes()[at..end], start);
            let is_hole = rest.starts_with(b"#{");
            if let Some(start) = opened.filter(|_| is_hole || rest[0] == b'"') {
                let plain = literals::unquote(&format!("\"{}\"", &text[start..at])).unwrap_or_default();
                pieces.push(Expr { kind: Kind::Text(plain), span: span_of(start..at) });
            }
            if is_hole {
                let Some(close) = hole_end(&text.as_bytes()[..end], at + 2) else {
                    let error = Diagnostic::new(span_of(at..at + 2), "this `#{` is never closed");
                    self.errors.push(error.advise("add its `}`, and write a quote inside it as `\\\"`"));
                    break;
                };
                pieces.push(self.hole(&code_of(&text[at + 2..close]), span_of(at + 2..close)));
                (at, start) = (close, Some(close + 1));
            } else if rest[0] == b'"' {
                start = opened.xor(Some(at + 1));
            }
            at += if rest[0] == b'\\' { 2 } else { 1 };
        }
        let add = |sum: Expr, piece: Expr| {
            let operator = Word { text: "+".to_owned(), span: piece.span };
            Expr { span: literal.span, kind: Kind::Binary(sum.into(), operator, piece.into()) }
        };
        pieces.into_iter().reduce(add).map(|sum| sum.kind)
    }

    fn hole(&mut self, code: &str, span: Span) -> Expr {
        let body = scan::scan(code, span).and_then(|scanned| {
            let pairs = grammar::read(&scanned.text);
            let mut pairs = pairs.map_err(|error| errors::explain(&error, &scanned.text, span).1)?;
            let (errors, file) = (std::mem::take(&mut self.errors), std::mem::take(&mut self.file));
            let mut inner = Builder { text: &scanned.text, part: span, errors, file, seen: Block::default(), ..*self };
            let body = pairs.next().map(|pair| inner.block(pair)).unwrap_or_default();
            (self.errors, self.file) = (inner.errors, inner.file);
            (self.exits, self.calls, self.supers) = (inner.exits, inner.calls, inner.supers);
            match body.statements.is_empty() {
                true => Err(Diagnostic::new(span, "this `#{}` is empty").advise("put an expression in it")),
                false => Ok(body),
            }
        });
        Expr { kind: Kind::Block(body.map_err(|error| self.errors.push(error)).unwrap_or_default()), span }
    }
}
