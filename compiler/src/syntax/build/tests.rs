//! The pairs of `test` blocks.
//!
//! Unless a file is read for its tests, they are dropped before any word of theirs is noted, so they cost it nothing.

use super::{Builder, Pair, Parts, Rule};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::*;

/// The test that is all of a statement.
pub(super) fn alone_in<'a>(statement: &Pair<'a>) -> Option<Pair<'a>> {
    let only = |pair: &Pair<'a>| {
        let mut parts = pair.clone().into_inner();
        parts.next().filter(|_| parts.next().is_none())
    };
    only(&only(statement)?).filter(|pair| pair.as_rule() == Rule::test)
}

impl Builder<'_> {
    pub(super) fn test(&mut self, pair: Pair) {
        if !self.keeps_tests {
            return;
        }
        let (span, mut parts) = (self.span(&pair), Parts::of(pair));
        let title = parts.must();
        let place = self.span(&title);
        let name: String = Parts::of(title).map(|part| self.unquote(&part)).collect();
        if name.is_empty() || name.contains(char::is_control) {
            let error = Diagnostic::new(place, "the name of a test is one line of text");
            self.errors.push(error.advise("say what the test shows"));
        } else if let Some(earlier) = self.file.tests.iter().find(|test| test.name == name) {
            let error = Diagnostic::new(place, "another test has this name").advise("rename one");
            self.errors.push(error.relate(earlier.closure.span, "the other"));
        }
        let function = Function {
            routine: Routine::Closure,
            target: None,
            parameters: Vec::new(),
            span,
            is_lazy: false,
            names_call: false,
            looks_above: false,
            result: None,
            body: self.block(parts.must()),
        };
        self.file.tests.push(Test { name, closure: Expr { kind: Kind::Function(function.into()), span } });
    }

    pub(super) fn misplaced_test(&mut self, span: Span) -> Kind {
        let error = Diagnostic::new(span, "a test is a statement of its own, at the top level");
        self.errors.push(error.advise("move it there"));
        Kind::This
    }
}
